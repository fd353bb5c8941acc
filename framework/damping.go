package framework

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
)

// damper is the share of its previous value that a message keeps.
// V, g, w and the x̂ in R are damped alike, which keeps the Onsager term in step
// with what it cancels; damping x̂ and ν themselves can oscillate for ever.
type damper float64

// damp moves a message towards its new value, all the way if there is no damping.
func (keep damper) damp(message *float64, next float64) float64 {
	if keep != 0 {
		next = float64(1-keep)*next + float64(keep)*(*message)
	}
	*message = next
	return next
}

func (keep damper) dampComplex(message *complex128, next complex128) complex128 {
	if keep != 0 {
		next = num.Scale(float64(1-keep), next) + num.Scale(float64(keep), *message)
	}
	*message = next
	return next
}

const (
	// window is how many iterations are compared to tell circling from slow progress.
	window = 16

	mostDamping = 0.9
)

// dampingControl raises the damping of a run that goes in circles. Its zero value does nothing.
type dampingControl struct {
	adaptive bool

	// abandon, if set, is asked at the first sign of trouble whether another method is better than damping.
	abandon func() bool

	// The window under way: where it began, the length of the path since, and the last window's.
	start          []complex128
	startVariance  []float64
	path, lastPath float64
}

// next returns the damping for the next iteration, and whether there should be one.
func (c *dampingControl) next(damping float64, x *posterior, p progress) (float64, bool) {
	if !c.adaptive {
		return damping, true
	}
	circling := c.circling(damping, x, p)
	if (circling || p.iterations > 2 && p.growth > 1) && c.abandon != nil && c.abandon() {
		return damping, false
	}
	for _, more := range []float64{0.3, 0.6, 0.8, mostDamping} {
		if circling && more > damping {
			return more, true
		}
	}
	return damping, true
}

// circling reports a window that ends near where it began, with steps that do not shrink.
func (c *dampingControl) circling(damping float64, x *posterior, p progress) bool {
	c.path += math.Sqrt(p.Moved)
	if p.iterations%int(window/(1-damping)) != 0 {
		return false
	}
	var net float64
	for i, z := range c.start {
		net += num.Abs2(x.mean[i]-z) + math.Pow(math.Sqrt(x.variance[i])-math.Sqrt(c.startVariance[i]), 2)
	}
	// Rounding, too, goes in circles.
	circling := c.start != nil && math.Sqrt(net) < 0.3*c.path && c.path > 0.5*c.lastPath && p.Change > 1e-10
	c.start, c.path, c.lastPath = append(c.start[:0], x.mean...), 0, c.path
	c.startVariance = append(c.startVariance[:0], x.variance...)
	return circling
}
