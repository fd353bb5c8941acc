package loop

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// With no prior named, the mixture starts with one part beside its spike, and grows
// only if the data call for it. Spare parts are not harmless: through orthogonal
// rows, white noise looks like one more faint part of x, and would be learned as one.
const (
	grownParts = 4
	growSteps  = 12

	// growEvidence is the gain in log-likelihood that is asked for. Chance seldom gives it
	// to a sparse signal, and a short record of a compressible one shows little more.
	growEvidence = 1.5

	// A part is at the level of the noise below floorLevel times Σ, and clear of it above gapLevel times.
	floorLevel = 5
	gapLevel   = 40

	// floorEvidence is the log-likelihood, for each entry, that such a part must add to be kept.
	floorEvidence = 0.002

	// The mixture is reviewed when a step falls to this share of the error bars, or
	// failing that after this many iterations.
	growDrift      = 0.005
	growIterations = 80
)

// review reports whether it has changed the prior, so that the run must go on.
func (r *Run) review(settled bool) bool {
	p := r.Progress
	if !r.Model.Grows || r.searching || p.Iterations == r.Rule.Limit() || !settled && p.Drift > growDrift && p.Iterations < growIterations {
		return false
	}
	r.Model.Grows = false
	grown := grow(r.X, r.Model.OrthogonalRows)
	if grown {
		r.Rule.Drift = max(r.Rule.Drift, grownDrift)
	}
	return grown
}

// grow fits the larger mixture to the cavity, and takes it if it explains
// that clearly better. It overwrites NextMean and NextVariance.
func grow(x *Posterior, orthogonalRows func() bool) (grown bool) {
	var widest, level, measured float64
	for i, sigma := range x.CavityVariance {
		if x.CavityVariance[i] < x.vagueSigma()/10 {
			widest, level, measured = max(widest, num.Abs2(x.Mean[i])), level+math.Log(sigma), measured+1
		}
	}
	level = math.Exp(level / measured) // a typical Σ
	narrowest := max(4*level, widest/3000)
	if !(widest > 4*narrowest) {
		return false
	}
	isReal, small := capability.IsReal(x.Prior.Prior()), x.Prior.Prior().(denoisers.Sparse)
	slab := denoisers.GaussianMixture{Real: isReal, Weights: []float64{8, 4, 2, 1}, Vars: floats.LogSpan(make([]float64, grownParts), narrowest, widest/2)}
	learner := model.Mixture(grownParts, isReal)
	var large denoisers.Prior = denoisers.Sparse{Rho: min(1.5*small.Rho, 0.95), Slab: slab}
	for range growSteps {
		var err error
		if large, err = learner.Learn(large, x.NextMean, x.NextVariance, x.CavityMean, x.CavityVariance); err != nil {
			return false
		}
	}
	parts, evidence := grownParts, x.evidence(large)
	enough := x.evidence(small) + growEvidence
	if !(evidence > enough) {
		return false
	}
	if rest, fewer := withoutFloor(large.(denoisers.Sparse), level); fewer < parts {
		if without := x.evidence(rest); without > evidence-measured*floorEvidence && orthogonalRows() {
			large, parts, evidence = rest, fewer, without
		}
	}
	if grown = parts > 1 && evidence > enough; grown {
		x.Prior.Replace(large, model.Mixture(parts, isReal))
	}
	return grown
}

// withoutFloor gives the spike the parts that lie at the level of the noise, if a
// wide gap parts them from the rest. A compressible signal has no such gap.
func withoutFloor(prior denoisers.Sparse, level float64) (rest denoisers.Prior, parts int) {
	slab := prior.Slab.(denoisers.GaussianMixture)
	kept, next := denoisers.GaussianMixture{Real: slab.Real}, math.Inf(1)
	for k, variance := range slab.Vars {
		if variance > floorLevel*level {
			kept.Weights, kept.Vars = append(kept.Weights, slab.Weights[k]), append(kept.Vars, variance)
			next = min(next, variance)
		}
	}
	if len(kept.Vars) == 0 || next < gapLevel*level {
		return prior, len(slab.Vars)
	}
	return denoisers.Sparse{Rho: prior.Rho * floats.Sum(kept.Weights) / floats.Sum(slab.Weights), Slab: kept}, len(kept.Vars)
}

// evidence returns the log-likelihood of the cavity means under a prior. Through
// orthogonal rows they spread somewhat more than Σ says, which is no sign of faint
// parts; so Σ is widened as far as that helps.
func (x *Posterior) evidence(prior denoisers.Prior) float64 {
	best, sigma := math.Inf(-1), make([]float64, len(x.Mean))
	for widening := 1.0; widening < 4; widening *= 1.15 {
		floats.ScaleTo(sigma, widening, x.CavityVariance)
		if prior.(denoisers.Normalizer).LogZ(x.NextVariance, x.CavityMean, sigma) != nil {
			return math.NaN()
		}
		// The density of R is z/Σ on the plane, and z/√Σ on the line.
		next := floats.Sum(x.NextVariance) - float64(len(sigma)-len(x.Unmeasured))*math.Log(widening)/x.SigmaScale
		if next <= best {
			break
		}
		best = next
	}
	return best
}
