package table

import (
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
)

func (t *Table) draw(rng *rand.Rand) complex128 {
	k := density.Pick(t.cumulative, rng)
	s := t.unit * t.windows[k].draw(rng, t.onLine)
	if t.signed {
		return complex(s*(1-2*num.Indicator(k < t.negative)), 0)
	}
	return num.Scale(s, density.AnyDirection(rng, t.onLine))
}

// draw returns a radius from the window, by rejection.
func (w *window) draw(rng *rand.Rand, onLine bool) float64 {
	if w.half == 0 {
		return w.refRadius
	}
	for {
		t := w.from + (w.to-w.from)*rng.Float64()
		s, chance := w.refRadius+w.half*t, math.Exp(w.shape.At(t)-w.top)
		if !onLine {
			chance *= s / (w.refRadius + w.half*w.to)
		}
		if rng.Float64() < chance {
			return s
		}
	}
}
