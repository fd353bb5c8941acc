package ep

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/cbamp/cbamp/graph"
	"github.com/cbamp/cbamp/internal/solver/stopping"
)

// roundoff is the relative error of a sum, below which a difference means nothing.
const roundoff = 0x1p-50

func times(a float64, z complex128) complex128 { return complex(a*real(z), a*imag(z)) }

func square(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// conjugateTimes returns a* b.
func conjugateTimes(a, b complex128) complex128 {
	return complex(real(a)*real(b)+imag(a)*imag(b), real(a)*imag(b)-imag(a)*real(b))
}

// tally is what some of the factors found in one pass.
type tally struct {
	evidence  []graph.Evidence // Σ_a H_ai and Σ_a P_ai
	misfit    float64          // Σ_a |y_a − Z_a|²
	chiSquare float64          // Σ_a |y_a − Z_a|²/(σ²+V_a)
	kept      int              // edges that kept their old message
}

// pass updates every edge, and returns the total of all factors. Factors do not
// depend on each other, so threads share them.
func (s *state) pass(damping float64) (*tally, error) {
	for i, belief := range s.beliefs {
		precision := 1 / max(belief.Variance, s.leastVariance)
		s.natural[i] = graph.Evidence{Shift: times(precision, belief.Mean), Precision: precision}
	}
	if s.factors != nil {
		return s.passLikelihood(damping)
	}
	factors, _, _ := s.graph.Size()
	s.team.Run(func(share int) {
		t := tally{evidence: s.tallies[share].evidence}
		clear(t.evidence)
		for a, end := s.team.Part(share, factors); a < end; a++ {
			if edges := s.graph.Factor(a); s.live(a) {
				z, v, kept := toFactor(&edges, s.natural)
				residual := s.y[a] - z
				t.misfit, t.chiSquare, t.kept = t.misfit+square(residual), t.chiSquare+square(residual)/(s.noise[a]+v), t.kept+kept
				// V is rounded up, so that taking a term from it cannot leave less than zero.
				toVariables(&edges, t.evidence, residual, s.noise[a]+v*(1+roundoff), damping, damping > 0)
			}
		}
		s.tallies[share] = t
	})
	return s.total(), nil
}

func (s *state) total() *tally {
	total := &s.tallies[0]
	for _, t := range s.tallies[1:] {
		total.misfit, total.chiSquare, total.kept = total.misfit+t.misfit, total.chiSquare+t.chiSquare, total.kept+t.kept
		for i, e := range t.evidence {
			total.evidence[i].Shift += e.Shift
			total.evidence[i].Precision += e.Precision
		}
	}
	return total
}

// toFactor divides each variable's belief by what this factor told it,
//
//	ν_{i→a} = 1/(1/ν_i − P_ai)
//	x̂_{i→a} = ν_{i→a} (x̂_i/ν_i − H_ai)
//
// and returns the sums of the terms, Z_a and V_a. Where the quotient is no Gaussian,
// the edge keeps its message.
func toFactor(edges *graph.Edges, beliefs []graph.Evidence) (z complex128, v float64, kept int) {
	n := len(edges.Variable)
	gains, powers, in, out := edges.Gain[:n], edges.Power[:n], edges.ToVariable[:n], edges.ToFactor[:n]
	for k, i := range edges.Variable {
		belief, told := &beliefs[i], &in[k]
		rest := belief.Precision - told.Precision
		if !(rest > 1024*roundoff*belief.Precision) {
			z, v, kept = z+out[k].Mean, v+out[k].Variance, kept+1
			continue
		}
		variance := 1 / rest
		term := graph.Gaussian{Mean: times(variance, gains[k]*(belief.Shift-told.Shift)), Variance: variance * powers[k]}
		out[k], z, v = term, z+term.Mean, v+term.Variance
	}
	return z, v, kept
}

// toVariables is given y_a − Z_a and σ²+V_a, and adds its messages to the evidence.
// Each sum over j ≠ i is the total less one term.
//
//	Z_{a→i} = Σ_{j≠i} A_aj x̂_{j→a}
//	V_{a→i} = Σ_{j≠i} |A_aj|² ν_{j→a}
//	P_ai = |A_ai|²/(σ²+V_{a→i})
//	H_ai = A*_ai (y_a − Z_{a→i})/(σ²+V_{a→i})
//
// The caller says whether there is damping, or the compiler would compare again at every edge.
func toVariables(edges *graph.Edges, evidence []graph.Evidence, residual complex128, total, damping float64, damped bool) {
	n, fresh := len(edges.Variable), 1-damping
	gains, powers, in, out := edges.Gain[:n], edges.Power[:n], edges.ToFactor[:n], edges.ToVariable[:n]
	for k, i := range edges.Variable {
		sum, gain, term, message := &evidence[i], gains[k], &in[k], &out[k]
		weight := fresh / (total - term.Variance)
		shift, precision := times(weight, conjugateTimes(gain, residual+term.Mean)), powers[k]*weight
		if damped {
			precision += damping * message.Precision
			shift += times(damping, message.Shift)
		}
		message.Shift, message.Precision = shift, precision
		sum.Precision += precision
		sum.Shift += shift
	}
}

// combine multiplies the messages that reach each variable, and reports whether all are finite.
//
//	Σ_i = 1/Σ_a P_ai
//	R_i = Σ_i · Σ_a H_ai
func (s *state) combine(evidence []graph.Evidence) bool {
	s.measured, s.r, s.sigma = s.measured[:0], s.r[:0], s.sigma[:0]
	for i, e := range evidence {
		sigma := 1 / e.Precision
		if math.IsInf(s.widening*sigma, 1) {
			continue
		}
		r := times(sigma, e.Shift)
		if !(sigma > 0) || cmplx.IsNaN(r) || cmplx.IsInf(r) {
			return false
		}
		s.measured, s.r, s.sigma = append(s.measured, i), append(s.r, r), append(s.sigma, s.widening*sigma)
	}
	return true
}

// denoise sets x̂_i = f_a(R_i,Σ_i) and ν_i = f_c(R_i,Σ_i).
func (s *state) denoise() (step stopping.Step, err error) {
	mean, variance := s.posteriorMean[:len(s.r)], s.posteriorVariance[:len(s.r)]
	if err := s.prior.Denoise(mean, variance, s.r, s.sigma); err != nil {
		return step, err
	}
	for k, m := range mean {
		if cmplx.IsNaN(m) || cmplx.IsInf(m) || !(variance[k] >= 0) || math.IsInf(variance[k], 0) {
			return step, fmt.Errorf("at R = %g and Σ = %g it returned the mean %g and variance %g", s.r[k], s.sigma[k], m, variance[k])
		}
	}
	for k, i := range s.measured {
		old := s.beliefs[i]
		step = step.Plus(stopping.NewStep(mean[k:k+1], []complex128{old.Mean}, variance[k:k+1], []float64{old.Variance}, s.sigma[k:k+1], s.start.Mean))
		s.beliefs[i] = graph.Gaussian{Mean: mean[k], Variance: variance[k]}
	}
	return step, nil
}
