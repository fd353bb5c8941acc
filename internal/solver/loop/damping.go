package loop

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
)

// Damper is the share of its previous value that a message keeps.
// V, g, w and the x̂ in R are damped alike, which keeps the Onsager term in step
// with what it cancels; damping x̂ and ν themselves can oscillate for ever.
type Damper float64

// Damp moves a message towards its new value, all the way if there is no damping.
func (keep Damper) Damp(message *float64, next float64) float64 {
	if keep != 0 {
		next = float64(1-keep)*next + float64(keep)*(*message)
	}
	*message = next
	return next
}

// DampComplex is Damp for a complex message.
func (keep Damper) DampComplex(message *complex128, next complex128) complex128 {
	if keep != 0 {
		next = num.Scale(float64(1-keep), next) + num.Scale(float64(keep), *message)
	}
	*message = next
	return next
}

const (
	// window is how many iterations are compared to tell circling from slow progress.
	window = 16

	// MostDamping is as far as a run is damped unasked.
	MostDamping = 0.9
)

// path is the window under way: where it began, the way since, and the last window's.
type path struct {
	start         []complex128
	startVariance []float64
	length, last  float64
}

// adapt raises the damping of a run that goes in circles, and reports whether it should go on.
func (r *Run) adapt() bool {
	if !r.Adaptive {
		return true
	}
	p := r.Progress
	circling := r.path.circling(r.Damping, r.X, p)
	if (circling || p.Iterations > 2 && p.growth > 1) && r.Abandon != nil && r.Abandon() {
		return false
	}
	for _, more := range []float64{0.3, 0.6, 0.8, MostDamping} {
		if circling && more > r.Damping {
			r.Damping = more
			break
		}
	}
	return true
}

// circling reports a window that ends near where it began, with steps that do not shrink.
func (c *path) circling(damping float64, x *Posterior, p Progress) bool {
	c.length += math.Sqrt(p.Moved)
	if p.Iterations%int(window/(1-damping)) != 0 {
		return false
	}
	var net float64
	for i, z := range c.start {
		net += num.Abs2(x.Mean[i]-z) + math.Pow(math.Sqrt(x.Variance[i])-math.Sqrt(c.startVariance[i]), 2)
	}
	// Rounding, too, goes in circles.
	circling := c.start != nil && math.Sqrt(net) < 0.3*c.length && c.length > 0.5*c.last && p.Change > 1e-10
	c.start, c.length, c.last = append(c.start[:0], x.Mean...), 0, c.length
	c.startVariance = append(c.startVariance[:0], x.Variance...)
	return circling
}
