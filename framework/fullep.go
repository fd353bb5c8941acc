package framework

import (
	"context"
	"math"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/linear"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/model"
)

var _ Estimator = FullEP{}

// FullEP is expectation propagation with all of A as one Gaussian factor. It assumes
// nothing of A, and so suits small problems and coherent columns, but an iteration takes
// O(MN·min(M,N)) time. A Damping of 0 stands for 0.5.
type FullEP struct{}

// Abilities implements [Declarer].
func (FullEP) Abilities() Abilities {
	return Abilities{Learns: true, Likelihoods: true, Intercept: true, Coupled: true, DependentColumns: true}
}

// Estimate implements [Estimator].
func (FullEP) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	return runner(func(ctx context.Context, m model.Model, s loop.Settings) attempt {
		return runFullEP(ctx, m, s, start{sparseBayes: m.Learns()})
	}).restartingBlind().estimate(ctx, problem, options)
}

// widestSite bounds d/Σ. A wider site says no more, and 1/p − d would cancel.
const widestSite = 1e8

// fullState holds a Gaussian site CN(r_i, d_i) in place of each entry's prior.
type fullState struct {
	a      linop.Operator
	y      *loop.Measurements
	x      *loop.Posterior
	solver *linear.Solver

	columnNorms  []float64
	siteMean     []complex128 // r
	siteVariance []float64    // d
	noise        []float64    // σ² of each row, or its site's t
	rows         *rowSites    // nil under Gaussian noise
	keep         loop.Damper
	logDet       float64 // of C
	started      bool
	refusals     []refusals // of each site's update; nil unless the prior is learned
}

// Iterate is one iteration. With C = A diag(d) Aᴴ + σ²I, the solver gives
// h = AᴴC⁻¹(y − Ar) and p = diag(AᴴC⁻¹A), and each row's g and w.
func (s *fullState) Iterate(keep loop.Damper) (loop.Fit, error) {
	if s.started {
		s.updateSites(keep)
	}
	s.started = true
	if err := s.solve(); err != nil {
		return loop.Fit{}, err
	}
	h, p := s.x.CavityMean, s.x.CavityVariance
	for i, d := range s.siteVariance {
		h[i] = s.siteMean[i] + num.Scale(1/p[i], h[i]) // R_i = r_i + h_i/p_i
		p[i] = max(1/p[i]-d, d/(100*widestSite))       // Σ_i = 1/p_i − d_i
	}
	s.x.Workers.Each(s.x.CheckCavity)
	if s.refusals != nil {
		return s.fit(), s.denoiseAndLearn()
	}
	return s.fit(), s.x.Denoise() // x̂_i = f_a(R_i,Σ_i) and ν_i = f_c(R_i,Σ_i)
}

func (s *fullState) fit() loop.Fit {
	if s.rows != nil {
		return s.y.ScoredFit()
	}
	return s.y.Fit(loop.Span{To: len(s.y.G)})
}

// updateSites divides each posterior by its cavity. Where the quotient is no Gaussian, the site stays.
func (s *fullState) updateSites(keep loop.Damper) {
	x := s.x
	var bound siteBound
	if s.refusals != nil {
		bound = s.siteBound()
	}
	for i, nu := range x.Variance {
		sigma := x.CavityVariance[i] / x.SigmaScale
		ratio, gaussian := min(nu/(sigma-nu), widestSite), nu < sigma
		d := ratio * sigma                                           // d_i = ν_iΣ_i/(Σ_i − ν_i)
		r := x.Mean[i] + num.Scale(ratio, x.Mean[i]-x.CavityMean[i]) // r_i = x̂_i + d_i (x̂_i − R_i)/Σ_i
		if s.refusals != nil {
			r, d, gaussian = s.boundSite(i, r, d, gaussian, bound)
		}
		if gaussian {
			keep.Damp(&s.siteVariance[i], d)
			keep.DampComplex(&s.siteMean[i], r)
		}
	}
}

// solve leaves h and p where R and Σ belong.
func (s *fullState) solve() (err error) {
	y := s.y
	for a := range s.noise {
		s.noise[a] = y.NoiseOf(a)
	}
	values := y.Values
	if !y.Gaussian() {
		if err := s.updateRowSites(); err != nil {
			return err
		}
		values = s.rows.mean
	}
	s.logDet, err = s.solver.Step(s.x.CavityMean, s.x.CavityVariance, y.G, y.W, s.siteMean, s.siteVariance, values, s.noise)
	if err == nil && y.Intercept {
		err = s.takeOutOffset()
	}
	for a, noise := range s.noise {
		if y.Fitted[a] = values[a]; noise <= math.MaxFloat64 {
			y.Fitted[a] -= num.Scale(noise, y.G[a])
		}
	}
	if err == nil && s.rows != nil {
		return s.scoreRows()
	}
	return err
}
