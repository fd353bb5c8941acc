package denoisers

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
)

var (
	_ builtin = (*parametric)(nil)
	_ Learner = (*parametric)(nil)
)

// shape is a family of densities with a few real parameters.
type shape interface {
	names() []string
	onLine() bool
	spec(values []float64) string

	// density refuses values that are impossible.
	density(values []float64) (density.Density, error)

	// start fills in the values that are NaN, so that E|x|² is near power.
	start(values []float64, power float64) ([]float64, error)
}

// quickShape is a shape with a quicker density, for the many that learning tries.
type quickShape interface {
	Trial(values []float64) (density.Density, error)
}

// edgedShape is a shape whose support may end where its free values say. Learning must not
// wait then: an end that lies by the spike moves off only while the noise blurs the two.
type edgedShape interface {
	movesEdge(given []float64) bool
}

// parametric is the prior of a shape. It learns any of its values; see [ascent].
type parametric struct {
	shape   shape
	values  []float64       // NaN if left to be learned
	density density.Density // nil if any is

	// trial makes the densities that learning tries.
	trial func(values []float64) (density.Density, error)

	logSigma *float64                     // the mean of log Σ when learning made this prior, if it did
	slopes   atomic.Pointer[[]difference] // kept from one step of learning to the next

	split    sync.Once
	parts    [2]Prior
	partsErr error
}

func newParametric(s shape, values []float64) (p *parametric, err error) {
	p = &parametric{shape: s, values: values, trial: s.density}
	if len(density.LeftOut(values)) == 0 {
		p.density, err = s.density(values)
	} else if values, err = s.start(values, 1); err == nil {
		err = p.chooseTrial(values)
	}
	return p, err
}

// chooseTrial checks the values at which learning may start, and takes the quicker density
// if it misses nothing there.
func (p *parametric) chooseTrial(values []float64) error {
	whole, err := p.shape.density(values)
	if s, ok := p.shape.(quickShape); ok && err == nil {
		if quick, err := s.Trial(values); err == nil {
			_, want := whole.Moments()
			if _, got := quick.Moments(); math.Abs(got-want) <= 1e-8*want {
				p.trial = s.Trial
			}
		}
	}
	return err
}

// with returns the prior of other values, on the way to those that are learned.
func (p *parametric) with(values []float64) (*parametric, error) {
	d, err := p.trial(values)
	return &parametric{shape: p.shape, values: values, density: d, trial: p.trial}, err
}

func formatFree(value float64) string {
	if math.IsNaN(value) {
		return learn
	}
	return fmt.Sprintf("%g", value)
}

func (p *parametric) Validate() error {
	if p.density != nil {
		return nil
	}
	var names leftOut
	for _, k := range density.LeftOut(p.values) {
		names = append(names, p.shape.names()[k])
	}
	return names
}

func (p *parametric) Moments() (mean complex128, variance float64) {
	if p.density == nil {
		return 0, 0
	}
	return p.density.Moments()
}

func (p *parametric) IsReal() bool { return p.shape.onLine() }

func (p *parametric) String() string { return p.shape.spec(p.values) }

func (p *parametric) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	return denoiseAlone(p, vectors{mean, variance, r, sigma})
}

func (p *parametric) denoiseBeside(s spike, v vectors) (active float64) {
	for i, r := range v.r {
		active += s.store(&v, i, p.density.Posterior(r, v.sigma[i]))
	}
	return active
}

func (p *parametric) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	if err := check(p, len(r), len(logZ), len(sigma)); err != nil {
		return err
	}
	for i := range r {
		if logZ[i] = p.density.Posterior(r[i], sigma[i]).LogZ; p.IsReal() {
			logZ[i] -= offLine(r[i], sigma[i])
		}
	}
	return nil
}

func (p *parametric) Sample(x []complex128, rng *rand.Rand) error {
	if err := p.Validate(); err != nil {
		return err
	}
	for i := range x {
		x[i] = p.density.Draw(rng)
	}
	return nil
}

// Marginals tabulates the densities of Re x and Im x on its first call.
func (p *parametric) Marginals() (re, im Prior, err error) {
	if err := p.Validate(); err != nil || p.IsReal() {
		return p, origin{}, err
	}
	p.split.Do(func() {
		re, im, err := p.density.(density.Divisible).Marginals()
		if err != nil {
			p.partsErr = fmt.Errorf("the real and imaginary parts of %v: %w", p, err)
			return
		}
		p.parts[0] = &parametric{shape: partShape{p.shape, "the real part of " + p.String()}, density: re}
		if p.parts[1] = p.parts[0]; im != re {
			p.parts[1] = &parametric{shape: partShape{p.shape, "the imaginary part of " + p.String()}, density: im}
		}
	})
	return p.parts[0], p.parts[1], p.partsErr
}

// partShape is that of a marginal, which has no values of its own.
type partShape struct {
	shape
	description string
}

func (partShape) onLine() bool            { return true }
func (s partShape) spec([]float64) string { return s.description }

func (p *parametric) Guess(power, _ float64) (Prior, error) { return guessAlone(p, power) }

func (p *parametric) Learn(current Prior, mean []complex128, variance []float64, r []complex128, sigma []float64) (Prior, error) {
	return learnAlone(p, current, vectors{mean, variance, r, sigma})
}

// guess falls back on a power of 1, at which [newParametric] found a start.
func (p *parametric) guess(power float64) Prior {
	for _, power := range []float64{power, 1} {
		if p.density != nil {
			break
		}
		if values, err := p.shape.start(p.values, power); err == nil {
			if next, err := p.with(values); err == nil {
				return next
			}
		}
	}
	return p
}

func (p *parametric) improve(current Prior, s spike, v vectors) (Prior, float64) {
	now, ok := current.(*parametric)
	if !ok || !slices.Equal(now.shape.names(), p.shape.names()) {
		return nil, 0
	}
	if p.density != nil {
		return now, now.denoiseBeside(s, v)
	}
	a := ascent{from: now, free: density.LeftOut(p.values), spike: s, data: v}
	active := a.denoise()
	logSigma := num.Average(num.Map(v.sigma, math.Log))
	if edged, ok := p.shape.(edgedShape); (!ok || !edged.movesEdge(p.values)) && now.isEarly(logSigma) {
		return &parametric{shape: now.shape, values: now.values, density: now.density, trial: now.trial, logSigma: &logSigma}, active
	}
	next := a.step()
	if next != now {
		next.logSigma = &logSigma
	}
	return next, active
}

// isEarly reports whether a solve is still gaining quickly on a noise that hides the density's
// shape. A step would then fit what the next iteration changes, and take many more to undo.
func (p *parametric) isEarly(logSigma float64) bool {
	const quickFall, resolved = 0.1, 1e-4 // of log Σ; of Σ over the variance
	_, variance := p.density.Moments()
	return p.logSigma != nil && logSigma < *p.logSigma-quickFall && logSigma > math.Log(resolved*variance)
}
