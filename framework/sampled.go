package framework

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/choice"
	"github.com/cbamp/cbamp/internal/solver/gibbs"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/reduce"
)

// This file holds the cells of Auto's table that sample the posterior, and that standardise the columns.

// cutShort reports settings that ask for an iterate of message passing, rather than for the best answer.
func cutShort(s loop.Settings) bool {
	return s.RunAll || s.Damping > 0 || cmp.Or(s.Iterations, DefaultIterations) < DefaultIterations
}

// quickSampling adds a few hundredths to the squared error, and gives up where x is not sparse.
func quickSampling(nonZeros int, work float64) sampling {
	limits := gibbs.Limits{Work: min(max(work, leastSamplingWork), mostSamplingWork), NonZeros: nonZeros}
	return sampling{Limits: limits, leastRounds: 3, aim: samplingAim, mostError: mostSamplingError}
}

func (s *search) samplingPlan() sampling {
	rows, _ := s.model.A.Dims()
	return quickSampling(int(densestSampled*float64(rows))+1, samplingWorkRatio*s.work)
}

// maySample reports a sparse prior that the sampler takes, after trouble or on a small problem.
func (s *search) maySample() bool {
	if cutShort(s.settings) || s.trouble == "" && !s.small() {
		return false
	}
	p, err := s.samplingPlan().problem(s.model)
	return err == nil && slices.ContainsFunc(p.Components, func(c denoisers.Component) bool { return c.Mean == 0 && c.Var == 0 })
}

// needsSamplingFirst is where full EP would take far longer, and then be in doubt.
func (s *search) needsSamplingFirst() bool {
	return s.work > s.cheapWork && s.work <= s.maxWork && s.maySample() && s.hasLookalikes()
}

// needsSampling reports an answer that is in doubt, or that rests on columns which others resemble.
func (s *search) needsSampling() bool {
	best := s.Best()
	// Only full EP has an evidence. Where it was not needed, A looks random or is evenly spread frequencies.
	inDoubt := !math.IsNaN(best.evidence) && (best.Unconfirmed || best.missedY || !best.fits() || best.Saturated())
	return s.work <= samplingReach*s.maxWork && s.maySample() &&
		(!best.finished() || best.Columns.Coherent() || s.work <= s.maxWork && (inDoubt || s.hasLookalikes()))
}

// hasLookalikes compares with all the others the columns that are most like y, and those that carry most of the estimate.
func (s *search) hasLookalikes() bool {
	norms, err := s.model.Matrix.Norms()
	if err != nil {
		return false
	}
	a := s.model.A
	rows, cols := a.Dims()
	column, unused := make([]complex128, rows), make([]float64, rows)
	products, nu := make([]complex128, cols), make([]float64, cols)
	a.Adjoint(products, nu, s.model.Y.Values, unused)
	count := min(comparedColumns, cols)
	compared := num.Largest(cols, count, func(i int) float64 { return num.Abs2(num.Scale(1/math.Sqrt(cmp.Or(norms.Cols[i], 1)), products[i])) })
	if best := s.Best(); best.finished() {
		compared = append(compared, num.Largest(cols, count, func(i int) float64 { return norms.Cols[i] * num.Abs2(best.result.Mean[i]) })...)
	}
	for _, j := range compared {
		clear(products)
		products[j] = complex(1/math.Sqrt(cmp.Or(norms.Cols[j], 1)), 0)
		a.Forward(column, unused, products, nu)
		a.Adjoint(products, nu, column, unused)
		for i, z := range products {
			if i != j && num.Abs2(z) > lookalikeCosine*lookalikeCosine*norms.Cols[i] {
				return true
			}
		}
	}
	return false
}

// attempt is abandoned on any failure, and where x is not sparse. Its caller must look for a cancellation.
func (plan sampling) attempt(ctx context.Context, m model.Model, s loop.Settings, rounds int) attempt {
	history, observer := &recorder{truth: s.Inside.Truth}, s.Observer
	s.Tolerance, s.Observer = 0, func(number int, a model.Answer, change float64) {
		if history.add(Iteration{number, a.Mean, a.Variance, change}); observer != nil {
			observer(number, a, change)
		}
	}
	if r, err := plan.start(ctx, m, s.Threads); err == nil && r.advance(ctx, s, rounds) == nil && !r.last.Dense {
		r.agreed = r.agreed || r.last.Error <= r.mostError
		if a := r.conclude(s, nil); a.finished() {
			if s.Inside.History {
				history.finish(a.result)
			}
			return a
		}
	}
	return attempt{abandoned: true}
}

// orCanceled ends the choice with the best attempt so far, if the context has ended.
func (a attempt) orCanceled(ctx context.Context, best attempt) attempt {
	if ctx.Err() == nil {
		return a
	}
	if best.err = ctx.Err(); best.result != nil {
		best.result.Status = Canceled
	}
	return best
}

// sample runs the sampler once for a search.
func (s *search) sample() attempt {
	if s.samples == nil {
		s.samples = new(s.samplingPlan().attempt(s.ctx, s.model, s.settings, mostSamplingRounds))
	}
	if s.samples.finished() {
		s.samples.result.Reason = "some columns of A resemble others, and x looks sparse, so the posterior was sampled"
	}
	return s.samples.orCanceled(s.ctx, s.Best())
}

// sampledFirst ends the search if the chains agree, unless the linear estimate is clearly likelier.
func (s *search) sampledFirst() attempt {
	c := choice.Choice[attempt]{Beats: isLikelier, Final: attempt.final}
	c.Try(candidate{Solve: s.sample}, candidate{When: s.needsStandardizing, Solve: s.standardized((*search).sample), Beats: suitsUnits})
	if a := c.Best(); a.finished() && a.result.Status == Converged && a.fits() {
		quiet := s.settings
		quiet.Observer = nil
		linear := runLinear(s.ctx, s.model, quiet)
		if a.decisive = !linear.finished() || a.evidence > linear.evidence-decidingEvidence; a.decisive {
			return a.orCanceled(s.ctx, a)
		}
	}
	return attempt{abandoned: true}.orCanceled(s.ctx, s.Best())
}

// sampled keeps what the best attempt found of y itself.
func (s *search) sampled() attempt {
	best, a := s.Best(), s.sample()
	if a.symptoms = slices.Concat(a.symptoms, best.symptoms); a.finished() && (best.trouble() != "" || best.Unconfirmed) {
		a.result.Reason = fmt.Sprintf("message passing %s, and x looks sparse, so the posterior was sampled", cmp.Or(best.trouble(), "ended elsewhere from each start"))
	}
	return a
}

func isLikelier(next, other attempt) bool {
	return next.finished() && (!other.finished() || predictsBetter(next, other))
}

// suitsUnits settles a close choice for the standardised model, which does not depend on the columns'
// units, if y determines x. Otherwise that model would give the weakest columns huge entries.
func suitsUnits(next, other attempt) bool {
	determined := next.finished() && next.fits() && next.sparse() && next.Rows > float64(next.Model.Unknowns) && next.Uncertain < poorEstimate
	return isLikelier(next, other) || determined && next.evidence > other.evidence-decidingEvidence
}

// samplesBetter prefers the sampler in a close choice, if its chains agree: EP overrates its own evidence where it errs.
func samplesBetter(next, other attempt) bool {
	if !next.finished() || !other.finished() {
		return next.finished()
	}
	agreed := next.result.Status == Converged
	if lead := next.evidence - other.evidence; !math.IsNaN(lead) {
		return lead > decidingEvidence || agreed && lead > -samplingAllowance && other.sparse()
	}
	return agreed && next.fits()
}

// sparse reports an attempt under a prior other than one Gaussian.
func (a attempt) sparse() bool {
	parts, err := capability.Components(a.result.Prior)
	return err != nil || len(parts) > 1
}

// needsStandardizing reports columns whose norms differ widely, where no prior is named.
// Blocks of rows that were sampled, and then did well, have shown that they do not.
func (s *search) needsStandardizing() bool {
	m := s.model
	if s.problem == nil || !m.Grows || cutShort(s.settings) || m.Matrix.Fourier() != nil || s.trouble == "" && m.Matrix.Sampled != nil {
		return false
	}
	powers, err := reduce.ColumnPowers(m.Matrix, m.Y.Intercept)
	return err == nil && (matrix.Norms{Cols: powers}).Imbalance() > standardizedImbalance
}

// standardized solves for A with unit columns.
func (s *search) standardized(solve func(*search) attempt) func() attempt {
	return func() attempt {
		p, cache, norms, err := reduce.Standardize(*s.problem, s.model.Matrix)
		var m model.Model
		if err == nil {
			m, err = model.New(p, cache)
		}
		settings := s.settings
		if m.Back, settings.Inside.Start = norms.Back, norms.Forward(settings.Inside.Start); err == nil {
			if next := solve(newSearch(s.ctx, m, settings, s.budget)); next.finished() {
				// Scaling changes no cosine, and only the methods that have an evidence allow for those.
				if found := s.Best().Columns; math.IsNaN(next.evidence) && found.Coherent() {
					next.Columns = found
				}
				next.result.setStandardized(norms)
				next.result.Reason += "; the norms of A's columns differ widely, so the prior is that of each entry times its column's"
				return next
			}
		}
		return attempt{abandoned: true}.orCanceled(s.ctx, s.Best())
	}
}

// anyMethod is the best attempt of all under the search's own prior.
func (s *search) anyMethod() attempt {
	s.Try(s.firstMethods()...)
	s.Try(s.fallbacks()...)
	s.Try(s.sampling())
	return s.Best()
}
