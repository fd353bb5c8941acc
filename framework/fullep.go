package framework

import (
	"context"
	"math"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/linear"
)

var _ cachingEstimator = FullEP{}

// FullEP is expectation propagation with all of A as one Gaussian factor. It assumes
// nothing of A, and so suits small problems and coherent columns, but an iteration takes
// O(MN·min(M,N)) time. A Damping of 0 stands for 0.5.
type FullEP struct{}

// Estimate implements [Estimator].
func (e FullEP) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	return estimateAlone(ctx, e, problem, options)
}

func (FullEP) estimate(ctx context.Context, m model, options Options) (*Result, error) {
	return restartBlind(m, options, func(m model) attempt {
		return runFullEP(ctx, m, options, start{sparseBayes: m.learning.active()})
	}).outcome()
}

// widestSite bounds d/Σ. A wider site says no more, and 1/p − d would cancel.
const widestSite = 1e8

// fullState holds a Gaussian site CN(r_i, d_i) in place of each entry's prior.
type fullState struct {
	a      linop.Operator
	y      *measurements
	x      *posterior
	solver *linear.Solver

	siteMean     []complex128 // r
	siteVariance []float64    // d
	noise        []float64    // σ² of each row, or its site's t
	rows         *rowSites    // nil under Gaussian noise
	keep         damper
	logDet       float64 // of C
	started      bool
}

// iterate is one iteration. With C = A diag(d) Aᴴ + σ²I, the solver gives
// h = AᴴC⁻¹(y − Ar) and p = diag(AᴴC⁻¹A), and each row's g and w.
func (s *fullState) iterate(keep damper) (fit, error) {
	if s.started {
		s.updateSites(keep)
	}
	s.started = true
	if err := s.solve(); err != nil {
		return fit{}, err
	}
	h, p := s.x.cavityMean, s.x.cavityVariance
	for i, d := range s.siteVariance {
		h[i] = s.siteMean[i] + num.Scale(1/p[i], h[i]) // R_i = r_i + h_i/p_i
		p[i] = max(1/p[i]-d, d/(100*widestSite))       // Σ_i = 1/p_i − d_i
	}
	s.x.workers.each(s.x.checkCavity)
	return s.fit(), s.x.denoise() // x̂_i = f_a(R_i,Σ_i) and ν_i = f_c(R_i,Σ_i)
}

func (s *fullState) fit() fit {
	if s.rows != nil {
		return s.y.scoredFit()
	}
	return s.y.fit(span{0, len(s.y.g)})
}

// updateSites divides each posterior by its cavity. Where the quotient is no Gaussian, the site stays.
func (s *fullState) updateSites(keep damper) {
	x := s.x
	for i, nu := range x.variance {
		if sigma := x.cavityVariance[i] / x.sigmaScale; nu < sigma {
			ratio := min(nu/(sigma-nu), widestSite)
			keep.damp(&s.siteVariance[i], ratio*sigma)                                              // d_i = ν_iΣ_i/(Σ_i − ν_i)
			keep.dampComplex(&s.siteMean[i], x.mean[i]+num.Scale(ratio, x.mean[i]-x.cavityMean[i])) // r_i = x̂_i + d_i (x̂_i − R_i)/Σ_i
		}
	}
}

// solve leaves h and p where R and Σ belong.
func (s *fullState) solve() (err error) {
	y := s.y
	for a := range s.noise {
		s.noise[a] = y.noiseOf(a)
	}
	values := y.values
	if !y.gaussian() {
		if err := s.updateRowSites(); err != nil {
			return err
		}
		values = s.rows.mean
	}
	s.logDet, err = s.solver.Step(s.x.cavityMean, s.x.cavityVariance, y.g, y.w, s.siteMean, s.siteVariance, values, s.noise)
	if err == nil && y.intercept {
		err = s.takeOutOffset()
	}
	for a, noise := range s.noise {
		if y.fitted[a] = values[a]; noise <= math.MaxFloat64 {
			y.fitted[a] -= num.Scale(noise, y.g[a])
		}
	}
	if err == nil && s.rows != nil {
		return s.scoreRows()
	}
	return err
}
