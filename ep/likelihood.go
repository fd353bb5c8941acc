package ep

import (
	"cmp"
	"math"
	"slices"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/graph"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/likelihood"
)

// mostStarts bounds the random starts of a phase-blind problem.
const mostStarts = 16

// factors is what the factors need when y is more than Ax plus the noise.
type factors struct {
	score.Survey
	scorer     score.Scorer
	powerRatio float64 // of the x that y implies to the prior's; 1 if y does not show it
	chiSquare  float64 // of the last pass

	// Each live factor's number, y_a, Z_a and σ²+V_a, and the score and weight there.
	live    []int
	y, z, g []complex128
	c, w    []float64
}

func (s *state) setFactors(l likelihood.Likelihood, rowPowers []float64, priorPower float64) error {
	scorer, err := score.New(l, s.widening == 2)
	if err != nil || scorer.Gaussian() {
		return err
	}
	n := s.liveFactors
	f := &factors{scorer: scorer, z: make([]complex128, n), g: make([]complex128, n), c: make([]float64, n), w: make([]float64, n)}
	if f.Survey, err = scorer.Survey(score.Rows{Y: s.y, Power: rowPowers, Noise: func(a int) float64 { return s.noise[a] }}, false); err != nil {
		return err
	}
	for a, y := range s.y {
		if s.live(a) {
			f.y, f.live = append(f.y, y), append(f.live, a)
		}
	}
	s.factors, f.powerRatio = f, cmp.Or(f.Power/priorPower, 1)
	return nil
}

// passLikelihood is pass with one call of the likelihood between its two halves.
func (s *state) passLikelihood(damping float64) (*tally, error) {
	f, gain := s.factors, s.gain()
	s.team.Run(func(share int) {
		t := tally{evidence: s.tallies[share].evidence}
		clear(t.evidence)
		for k, end := s.team.Part(share, len(f.live)); k < end; k++ {
			edges := s.graph.Factor(f.live[k])
			z, v, kept := toFactor(&edges, s.natural)
			f.z[k], f.c[k] = times(gain, z), s.noise[f.live[k]]+gain*gain*v*(1+roundoff)
			t.misfit, t.kept = t.misfit+square(z), t.kept+kept // y has no value to compare with Z
		}
		s.tallies[share] = t
	})
	if slices.ContainsFunc(s.tallies, func(t tally) bool { return !(t.misfit <= math.MaxFloat64) }) {
		return s.total(), nil
	}
	if err := f.scorer.Score(f.g, f.w, f.y, f.z, f.c); err != nil {
		return nil, err
	}
	var seen, expected float64 // E|g|² = E w if the model is true
	for k, c := range f.c {
		seen, expected = seen+c*square(f.g[k]), expected+c*f.w[k]
	}
	f.chiSquare = seen / max(expected, 1)
	s.team.Run(func(share int) {
		for k, end := s.team.Part(share, len(f.live)); k < end; k++ {
			edges, w := s.graph.Factor(f.live[k]), f.w[k]
			if f.PhaseBlind { // the rows' own weights diverge, so each takes their mean
				w = seen / float64(len(f.live)) / f.c[k]
			}
			send(&edges, s.tallies[share].evidence, times(gain, f.g[k]), gain*gain*min(w, 1/f.c[k]), damping)
		}
	})
	total := s.total()
	total.chiSquare = f.chiSquare * float64(len(f.live))
	s.floor(total.evidence)
	return total, nil
}

// send is toVariables under a likelihood. The factor moves x̂_{i→a} by ν_{i→a} A*_ai g and takes
// ν²_{i→a} |A_ai|² w from ν_{i→a}. Dividing that Gaussian by the one that came in leaves
//
//	P_ai = |A_ai|² w/k        H_ai = A*_ai (g + w A_ai x̂_{i→a})/k        k = 1 − w |A_ai|² ν_{i→a}
//
// Under Gaussian noise this is the message of toVariables. It is better than g and w at
// Z_{a→i}, which expands about x_i = 0, and fails once one term of Z_a exceeds √(σ²+V_a).
func send(edges *graph.Edges, evidence []graph.Evidence, g complex128, w, damping float64) {
	for k, i := range edges.Variable {
		term, message := edges.ToFactor[k], &edges.ToVariable[k]
		fresh := (1 - damping) / max(1-w*term.Variance, roundoff)
		message.Precision = fresh*edges.Power[k]*w + damping*message.Precision
		message.Shift = times(fresh, conjugateTimes(edges.Gain[k], g+times(w, term.Mean))) + times(damping, message.Shift)
		evidence[i].Precision += message.Precision
		evidence[i].Shift += message.Shift
	}
}

// floor keeps negative weights from cancelling a variable's precision. What it adds is centred on x̂_i.
func (s *state) floor(evidence []graph.Evidence) {
	sizes := make([]float64, len(evidence))
	for _, a := range s.factors.live {
		edges := s.graph.Factor(a)
		for k, i := range edges.Variable {
			sizes[i] += math.Abs(edges.ToVariable[k].Precision)
		}
	}
	for i, e := range evidence {
		if lack := sizes[i]/20 - e.Precision; lack > 0 {
			evidence[i] = graph.Evidence{Shift: e.Shift + times(lack, s.beliefs[i].Mean), Precision: e.Precision + lack}
		}
	}
}

func (s *state) gain() float64 {
	if !s.factors.PhaseBlind {
		return 1
	}
	var variance float64
	for _, belief := range s.beliefs {
		variance += belief.Variance / float64(len(s.beliefs))
	}
	return score.Gain(s.factors.powerRatio, variance/s.start.Variance)
}

// startAtRandom forgets any earlier start.
func (s *state) startAtRandom(start int) {
	mean := slices.Repeat([]complex128{s.start.Mean}, len(s.beliefs))
	score.Disturb(mean, s.start.Variance, s.widening == 2, start)
	for i := range mean {
		s.beliefs[i] = graph.Gaussian{Mean: mean[i], Variance: s.start.Variance}
	}
	for _, a := range s.factors.live {
		clear(s.graph.Factor(a).ToVariable)
	}
}

// lost reports a phase-blind run that another start may improve on.
func (s *state) lost(result *framework.Result) bool {
	if !result.UpToPhase || result.Status == framework.Canceled || result.Status == framework.Failed {
		return false
	}
	var known, unknown float64
	for i, z := range result.Mean {
		known, unknown = known+square(z), unknown+result.Variance[i]
	}
	return result.Status != framework.Converged || s.factors.chiSquare > 2 || unknown > known
}
