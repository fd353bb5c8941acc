package denoisers

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
)

// Coupled is a prior under which the entries of x depend on each other. Estimators
// denoise with what Start returns, and never call the prior's own Denoise, which should
// return [ErrCoupled]. They start from its Moments, or, if that variance is 0, from the
// power of the data.
type Coupled interface {
	Prior

	// Start returns a fresh denoiser for one run. A solve may make several runs, on
	// signals of different layouts, and some at the same time.
	Start(layout Layout) (Denoiser, error)
}

// Denoiser is a [Coupled] prior during one run. If it is an [io.Closer], it is closed
// when the run ends.
type Denoiser interface {
	// Denoise sets each entry's posterior mean and variance, given all of r and sigma.
	// Its arguments are as for a [Prior], but always hold the whole layout. It is called
	// once in each iteration, and may keep and learn what it likes between calls.
	Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error
}

// Layout says which entries are neighbours. There are Batch signals, one after the
// other, each an array of the given Shape in row-major order.
type Layout struct {
	Shape []int
	Batch int // at least 1
}

// ErrCoupled is wrapped by the error of whatever needs a separable prior, and is given a [Coupled] one.
var ErrCoupled = errors.New("this needs a separable prior, under which the entries of x are independent")

func errCoupled(prior fmt.Stringer) error {
	return fmt.Errorf("the prior %s couples the entries of x, but %w", prior, ErrCoupled)
}

// size returns the number of entries in one signal.
func (l Layout) size() (int, error) {
	if len(l.Shape) == 0 || slices.Min(l.Shape) < 1 || l.Batch < 1 {
		return 0, fmt.Errorf("a layout needs positive lengths and a positive batch, not the shape %v and a batch of %d", l.Shape, l.Batch)
	}
	return num.Product(l.Shape), nil
}

// direction is one axis of a row-major array: entries that are neighbours along it lie stride apart.
type direction struct{ length, stride int }

// axes leaves out those of length 1.
func (l Layout) axes() (list []direction) {
	for k, length := range l.Shape {
		if length > 1 {
			list = append(list, direction{length, num.Product(l.Shape[k+1:])})
		}
	}
	return list
}

// fits checks that the arguments of a [Denoiser] hold its whole layout.
func (v vectors) fits(n int) error {
	if len(v.mean) != n || len(v.variance) != n || len(v.r) != n || len(v.sigma) != n {
		return fmt.Errorf("the layout has %d entries, but the arguments have %d, %d, %d and %d", n, len(v.mean), len(v.variance), len(v.r), len(v.sigma))
	}
	return nil
}

// scaleMixture is the arithmetic of zero-mean Gaussian parts, each proportional to
// exp(−|x|²/τ). A part's lag is Σ/(τ+Σ), and its posterior mean is (1 − lag)·R.
type scaleMixture struct{ onLine bool }

// power returns |R|², for the part of R that says something of x.
func (m scaleMixture) power(r complex128) float64 {
	if m.onLine {
		return real(r) * real(r)
	}
	return num.Abs2(r)
}

// extent is a part's variance over its τ.
func (m scaleMixture) extent() float64 {
	if m.onLine {
		return 0.5
	}
	return 1
}

// likelihood is that of a part, up to a factor that all share. snr is |R|²/Σ, and least is the widest part's lag.
func (m scaleMixture) likelihood(lag, least, snr float64) float64 {
	if m.onLine {
		return math.Sqrt(lag) * decay(snr*(lag-least))
	}
	return lag * decay(snr*(lag-least))
}

// posterior is given the means of the lag and of its square over the parts.
func (m scaleMixture) posterior(r complex128, sigma, lag, lagSquared float64) (complex128, float64) {
	if m.onLine {
		r = complex(real(r), 0)
	}
	gain := max(1-lag, 0)
	return num.Scale(gain, r), m.extent()*gain*sigma + num.Abs2(r)*max(lagSquared-lag*lag, 0)
}
