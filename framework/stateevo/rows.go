package stateevo

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/score"
)

// ErrLikelihood is wrapped by the error for a likelihood that fails, or returns an
// impossible value, in the course of a prediction.
var ErrLikelihood = errors.New("the likelihood failed")

const (
	// The quantiles of Re u and of Re Z's rest form a Fibonacci lattice. Those of the imaginary
	// parts form the same one in another order, whose stride is near (√2 − 1)·rowPoints.
	rowPoints, latticeStride, orderStride = 121393, 75025, 50283

	// fewestRows is how many of the points must share E|g|² for it to be known. Under a
	// quantiser with no noise, only those within √V of a threshold have a score.
	fewestRows = 100

	// nearlyExact is the share of the signal's power under which a matched prediction
	// stops falling, and does not fail, if too few points have a score.
	nearlyExact = 1e-5

	// blind is the c·E|g|² under which the scores say nothing. It is 1 for Gaussian noise.
	blind = 1e-9

	// headStart is the share of the prior's variance that is taken to be known at first if
	// the scores say nothing until something is. A random start gives about 1/N.
	headStart = 1e-3
)

// rows is the measurements' half of an iteration. Its means are over a fixed set of points
// (u, y), with u = Ax + w, so they change smoothly from one iteration to the next.
// Its variances are in the units of u.
type rows struct {
	assumed          score.Scorer
	matched, isReal  bool
	alpha, gammaN    float64
	noise, trueNoise float64
	signal           float64 // E|Ax|²

	u, y, unit []complex128 // unit is independent of u, with variance 1
	z, g       []complex128
	c, w       []float64
}

// scorers returns the assumed and the true likelihood.
func (m Model) scorers() (assumed, truth score.Scorer, err error) {
	if assumed, err = score.Complete(m.Likelihood, m.IsReal()); err != nil || m.TrueLikelihood == nil {
		return assumed, assumed, err
	}
	if truth, err = score.Complete(m.TrueLikelihood, m.IsReal()); err != nil {
		err = fmt.Errorf("the truth: %w", err)
	}
	return assumed, truth, err
}

// newRows returns nil if the noise is Gaussian, and is assumed to be.
func newRows(m Model, power float64) (*rows, error) {
	assumed, truth, err := m.scorers()
	if err != nil || assumed.Gaussian() && truth.Gaussian() {
		return nil, err
	}
	if m.RealAMP && !m.IsReal() {
		return nil, errors.New("real AMP takes only Gaussian noise; under a likelihood, predict the method amp")
	}
	gammaN := cmp.Or(m.GammaN, 1)
	r := &rows{
		assumed: assumed, matched: m.matched(), isReal: m.IsReal(), alpha: m.Alpha, gammaN: gammaN, signal: gammaN * power,
		y: make([]complex128, rowPoints), z: make([]complex128, rowPoints), g: make([]complex128, rowPoints),
		c: make([]float64, rowPoints), w: make([]float64, rowPoints),
	}
	r.noise, r.trueNoise = max(m.Noise, noiseFloor*r.signal), max(m.truth().Noise, noiseFloor*r.signal)
	r.u, r.unit = r.normals(r.signal+r.trueNoise, 1), r.normals(1, latticeStride)
	if err := truth.Measure(r.y, r.u, rand.New(rand.NewPCG(m.Seed, 1))); errors.Is(err, errors.ErrUnsupported) {
		return nil, fmt.Errorf("state evolution needs draws from the true likelihood: %w", err)
	} else if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrLikelihood, err)
	}
	if err := assumed.Validate(r.y); err != nil {
		return nil, fmt.Errorf("the true likelihood measures what the assumed one refuses: %w", err)
	}
	return r, nil
}

// normals returns normal points of exactly that variance, whose quantiles advance by the stride.
func (r *rows) normals(variance float64, stride int) []complex128 {
	points := make([]complex128, rowPoints)
	normal := func(j int) float64 { return math.Erfinv((2*float64(j*stride%rowPoints)+1)/rowPoints - 1) }
	var sum float64
	for j := range points {
		if points[j] = complex(normal(j), 0); !r.isReal {
			points[j] += complex(0, normal(j*orderStride))
		}
		sum += num.Abs2(points[j])
	}
	for j := range points {
		points[j] = num.Scale(math.Sqrt(variance/sum*rowPoints), points[j])
	}
	return points
}

// scores are the means over the rows, in units that make each of them 1 or so.
type scores struct {
	c      float64    // σ² + γN·V
	slope  complex128 // b, where Z = b·u + an independent rest
	power  float64    // c·E|g|²
	weight float64    // c·E w
	pull   complex128 // c·E[g u*]/E|u|²
	rows   float64    // how many points share the power
}

func (r *rows) scores(now moments) (s scores, err error) {
	if r.matched { // V is the more exact of the two where little is known
		now.MSE, now.overlap = now.Variance, complex(-now.Variance, 0)
	}
	total := r.signal + r.trueNoise
	shrink := num.Scale(1/total, num.Scale(r.gammaN, now.overlap)-complex(r.trueNoise, 0))
	rest := math.Sqrt(max(r.gammaN*now.MSE+r.trueNoise-num.Abs2(shrink)*total, 0))
	s.c, s.slope = r.noise+r.gammaN*now.Variance, 1+shrink
	for j, u := range r.u {
		r.z[j], r.c[j] = s.slope*u+num.Scale(rest, r.unit[j]), s.c
	}
	if err := r.assumed.Score(r.g, r.w, r.y, r.z, r.c); err != nil {
		return s, fmt.Errorf("%w: %w", ErrLikelihood, err)
	}
	var squares, weightSquares float64
	for j, g := range r.g {
		g = num.Scale(s.c, g)
		power := num.Abs2(g) / s.c
		s.power, squares = s.power+power/rowPoints, squares+power*power
		weight := s.c * r.w[j]
		s.weight, weightSquares = s.weight+weight/rowPoints, weightSquares+weight*weight
		s.pull += num.Scale(1/total/rowPoints, g*cmplx.Conj(r.u[j]))
	}
	s.rows = s.power * s.power * rowPoints * rowPoints / squares
	if r.matched && weightSquares < squares { // the two have one mean, and the steadier shows it better
		s.power = s.weight
	}
	return s, nil
}

// start returns the state from which to iterate. Magnitudes say nothing while the estimate
// is zero, so the solver starts at random, and the prediction a little way along.
func (r *rows) start(first moments) (moments, error) {
	s, err := r.scores(first)
	if err != nil || s.power > blind {
		return first, err
	}
	if !r.matched {
		return first, errors.New("this likelihood says nothing until x is partly known, so the solver starts at random; its error can be predicted only if all that it assumes is true")
	}
	first.Variance *= 1 - headStart
	return first, nil
}

// errStill says that the state can be followed no further, and stays where it is.
var errStill = errors.New("the state is still")

// cavity returns what the rows say of an entry. By Stein's lemma, E ∂g/∂u = b·E w + E[g u*]/E|u|².
func (r *rows) cavity(now moments) (cavity, error) {
	s, err := r.scores(now)
	unit := s.c / (r.alpha * r.gammaN)
	switch few := !(s.rows >= fewestRows); {
	case err != nil:
		return cavity{}, err
	case r.matched && (few && s.c < nearlyExact*r.signal || !few && s.power <= blind):
		return cavity{}, errStill
	case few:
		return cavity{}, fmt.Errorf("fewer than 1 measurement in %d decides the estimate, which is too rare to predict; raise the noise, or measure the error with a sweep", rowPoints/fewestRows)
	case r.matched:
		return cavity{1, unit / s.power, unit / s.power}, nil
	case !(s.weight > 0):
		return cavity{}, errors.New("the rows' mean weight is not positive, so undamped AMP breaks down; the assumptions are too far from the truth")
	}
	return cavity{s.slope + num.Scale(1/s.weight, s.pull), unit * s.power / (s.weight * s.weight), unit / s.weight}, nil
}
