package stateevo

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/rotation"
)

// Spectrum describes a matrix whose right singular vectors are random, by its singular
// values s. With one, a [Model] predicts VAMP, and so where the unitary method ends:
//
//	a = Σ_k s_k² t/(s_k² t + σ²)/N     Σ = t(1/a − 1)     E = mmse(Σ)     1/t ← 1/E − 1/Σ
type Spectrum struct {
	Values []float64 // zeros may be left out
	N      int       // the number of columns
}

// SpectrumOf finds that of a matrix, in O(MN·min(M,N)) time.
func SpectrumOf(ctx context.Context, a linop.Operator) (*Spectrum, error) {
	rotated, err := rotation.New(ctx, a, 0)
	if err != nil {
		return nil, err
	}
	_, n := a.Dims()
	values, err := matrix.New(ctx, rotated.Operator(), 0).RowNorms() // the rows are orthogonal
	for k, square := range values {
		values[k] = math.Sqrt(square)
	}
	return &Spectrum{values, n}, err
}

func (s *Spectrum) validate() error {
	if k := slices.IndexFunc(s.Values, func(v float64) bool { return !(v >= 0 && v <= 1e125) }); k >= 0 {
		return fmt.Errorf("a singular value must be from 0 to 1e125, not %g", s.Values[k])
	}
	if len(s.Values) == 0 || slices.Max(s.Values) < 1e-125 {
		return errors.New("every singular value of A is zero, or too small for double precision")
	} else if len(s.Values) > s.N {
		return fmt.Errorf("a matrix of %d columns cannot have %d singular values", s.N, len(s.Values))
	}
	return nil
}

// spectral is the linear step of VAMP. It is given q, the estimate with its dependence on R taken out.
type spectral struct {
	squares          []float64
	n                float64
	noise, trueNoise float64
	matched          bool

	t, trueT float64 // the variance of q − x, as assumed and in truth
	last     cavity  // zero before the first iteration
}

func newSpectral(m Model, power float64) *spectral {
	s := &spectral{n: float64(m.Spectrum.N), matched: m.matched() && !m.whole()}
	var total float64
	for _, v := range m.Spectrum.Values {
		s.squares, total = append(s.squares, m.gain()*v*v), total+m.gain()*v*v
	}
	floor := noiseFloor * power * total / float64(len(s.squares))
	s.noise, s.trueNoise = max(m.Noise, floor), max(m.truth().Noise, floor)
	return s
}

func (s *spectral) cavity(now moments) (cavity, error) {
	switch slope := now.Variance / s.last.sigma; {
	case s.last.sigma == 0:
		s.t, s.trueT = now.Variance, now.MSE
	case slope >= 1: // the quotient is no Gaussian, so q stays
		return s.last, nil
	default: // q = (f_a − slope·R)/(1 − slope)
		s.t = max(now.Variance/(1-slope), noiseFloor*s.last.sigma)
		s.trueT = max(now.MSE-slope*slope*s.last.spread, 0) / ((1 - slope) * (1 - slope))
	}
	zeros := s.n - float64(len(s.squares))
	a, rest := 0.0, zeros/s.n // rest is 1 − a, which would cancel
	for _, square := range s.squares {
		total := square*s.t + s.noise
		a, rest = a+square*s.t/total/s.n, rest+s.noise/total/s.n
	}
	s.last = cavity{1, s.t * rest / a, s.t * rest / a}
	if s.matched {
		return s.last, nil
	}
	s.last.spread = zeros * s.trueT / s.n
	for _, square := range s.squares {
		total := square*s.t + s.noise
		left, passed := 1-square*s.t/total/a, s.t/total/a
		s.last.spread += (left*left*s.trueT + square*passed*passed*s.trueNoise) / s.n
	}
	return s.last, nil
}
