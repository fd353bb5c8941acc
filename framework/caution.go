package framework

import (
	"math"

	"github.com/cbamp/cbamp/internal/num"
)

const (
	// window is how many iterations are compared to tell circling from slow progress.
	window = 16

	mostDamping = 0.9
)

// caution watches a run that may be damped. Its zero value lets the run be.
type caution struct {
	active bool

	// giveUp is asked at the first sign of trouble whether a fresh start is better than damping.
	giveUp func() bool

	// The window under way: where it began, the length of the path since, and the last window's.
	start          []complex128
	startVariance  []float64
	path, lastPath float64
}

// proceed reports whether the run should go on, and damps it more if it goes in circles.
func (c *caution) proceed(s *messages, p progress, result *Result) bool {
	if !c.active {
		return true
	}
	if result.Iterations > 2 && p.misfit > s.startMisfit && c.giveUp != nil && c.giveUp() {
		return false
	}
	c.path += math.Sqrt(p.moved)
	if result.Iterations%int(window/(1-result.Damping)) != 0 {
		return true
	}
	var net float64
	for i, z := range c.start {
		net += num.Abs2(s.mean[i]-z) + math.Pow(math.Sqrt(s.variance[i])-math.Sqrt(c.startVariance[i]), 2)
	}
	// Rounding, too, goes in circles.
	circling := c.start != nil && math.Sqrt(net) < 0.3*c.path && c.path > 0.5*c.lastPath && p.change > 1e-10
	c.start, c.path, c.lastPath = append(c.start[:0], s.mean...), 0, c.path
	c.startVariance = append(c.startVariance[:0], s.variance...)
	if !circling {
		return true
	}
	if c.giveUp != nil && c.giveUp() {
		return false
	}
	result.Damping = moreDamping(result.Damping)
	return true
}

func moreDamping(damping float64) float64 {
	for _, next := range []float64{0.3, 0.6, 0.8, mostDamping} {
		if next > damping {
			return next
		}
	}
	return damping
}
