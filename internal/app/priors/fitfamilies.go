package priors

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
)

// examples are non-zero entries, as a learner takes them: each is an R under next to no noise.
type examples struct {
	x, mean         []complex128
	sigma, variance []float64
	isReal          bool
	power, spread   float64
	centre          complex128
	lo, hi          float64 // of the real parts of all entries, used or not
	count           int     // of them all
}

func newExamples(all []complex128, isReal bool) *examples {
	e := &examples{isReal: isReal, lo: math.Inf(1), hi: math.Inf(-1), count: len(all)}
	for _, z := range all {
		e.lo, e.hi = min(e.lo, real(z)), max(e.hi, real(z))
	}
	// Even steps through the entries, in order of size, keep the tails in proportion.
	slices.SortFunc(all, func(a, b complex128) int { return cmp.Compare(num.Abs2(a), num.Abs2(b)) })
	n := min(len(all), mostExamples)
	for k := range n {
		z := all[int((float64(k)+0.5)*float64(len(all))/float64(n))]
		e.x, e.centre, e.power = append(e.x, z), e.centre+num.Scale(1/float64(n), z), e.power+num.Abs2(z)/float64(n)
	}
	for _, z := range e.x {
		e.spread += num.Abs2(z-e.centre) / float64(n)
	}
	e.spread = max(e.spread, rounding*rounding*e.power)
	e.sigma = slices.Repeat([]float64{1e-10 * min(e.spread, num.Abs2(e.x[n/2]))}, n)
	e.mean, e.variance = make([]complex128, n), make([]float64, n)
	return e
}

// logLikelihood leaves out a constant that all priors share.
func (e *examples) logLikelihood(prior denoisers.Prior) float64 {
	if prior == nil || prior.(denoisers.Normalizer).LogZ(e.variance, e.x, e.sigma) != nil {
		return math.Inf(-1)
	}
	return floats.Sum(e.variance)
}

// learn fits what a SPEC leaves out, from its own guess if there is no other start. It returns nil if it cannot.
func (e *examples) learn(ctx context.Context, spec string, from denoisers.Prior) denoisers.Prior {
	const mostRounds, stepsInRound, leastGain = 15, 5, 0.3
	parsed, err := denoisers.Parse(fmt.Sprintf("%s,real=%t", spec, e.isReal))
	learner, ok := parsed.(denoisers.Learner)
	if ok && from == nil {
		from, err = learner.Guess(e.power, 1)
	}
	for round, last := 0, math.Inf(-1); err == nil && round < mostRounds; round++ {
		for step := 0; step < stepsInRound && err == nil; step++ {
			before := from
			if from, err = learner.Learn(from, e.mean, e.variance, e.x, e.sigma); fmt.Sprint(from) == fmt.Sprint(before) {
				break
			}
		}
		now := e.logLikelihood(from)
		if err = cmp.Or(err, ctx.Err()); !(now > last+leastGain) {
			break
		}
		last = now
	}
	if err != nil {
		return nil
	}
	return from
}

// scored is a candidate with its log-likelihood, less half the log of the number of examples for each parameter.
type scored struct {
	prior      denoisers.Prior
	parameters int
	score      float64
}

func (e *examples) score(prior denoisers.Prior, parameters int) scored {
	return scored{prior, parameters, e.logLikelihood(prior) - float64(parameters)/2*math.Log(float64(len(e.x)))}
}

func (e *examples) rank(ctx context.Context) (list []Candidate, err error) {
	perMean := 2
	if e.isReal {
		perMean = 1
	}
	all := []scored{
		e.score(denoisers.Gaussian{Var: e.power, Real: e.isReal}, 1),
		e.score(denoisers.Gaussian{Mean: e.centre, Var: e.spread, Real: e.isReal}, 1+perMean),
		e.bestMixture(ctx, 0), e.bestMixture(ctx, perMean),
	}
	add := func(spec string, parameters int) { all = append(all, e.score(e.learn(ctx, spec, nil), parameters)) }
	add("laplace:scale=learn", 1)
	add("student:dof=learn", 2)
	add(`formula:logp="-(r/s)^p",s=learn,p=learn`, 2)
	switch {
	case !e.isReal:
		add(`formula:logp="-(r-m)^2/v",m=learn,v=learn`, 2)
	case e.lo > 0:
		add("exponential:scale=learn", 1)
		add(`formula:logp="(k-1)*log(x)-x/s",k=learn,s=learn,min=0`, 2)
	}
	gap := (e.hi - e.lo) / float64(e.count-1) // how far each end is expected to lie beyond the examples
	if flat, err := denoisers.Parse(fmt.Sprintf("uniform:min=%g,max=%g", e.lo-gap, e.hi+gap)); e.isReal && err == nil {
		all = append(all, e.score(flat, 2))
	}

	all = slices.DeleteFunc(all, func(s scored) bool { return !(s.score > math.Inf(-1)) })
	if ctx.Err() != nil || len(all) == 0 {
		return nil, cmp.Or(ctx.Err(), errors.New("no family of priors fits it"))
	}
	slices.SortStableFunc(all, func(a, b scored) int { return cmp.Compare(b.score, a.score) })
	return num.Map(all, func(s scored) Candidate { return Candidate{e.shorten(s.prior), s.parameters, all[0].score - s.score} }), nil
}

// bestMixture adds parts until that has failed to pay twice running. With no parameters for a mean, the means are zero.
func (e *examples) bestMixture(ctx context.Context, perMean int) scored {
	const mostParts = 16
	best, means := scored{score: math.Inf(-1)}, "0"
	if perMean > 0 {
		means = "learn"
	}
	for parts, failures := 2, 0; parts <= mostParts && failures < 2; parts++ {
		failures++
		for _, from := range e.mixtureStarts(parts, perMean > 0) {
			g, ok := e.learn(ctx, fmt.Sprintf("gaussian-mixture:parts=%d,means=%s", parts, means), from).(denoisers.GaussianMixture)
			// A part with a mean of its own can shrink onto an entry or two, and gain without limit.
			if !ok || perMean > 0 && slices.Min(g.Weights)*float64(len(e.x)) < leastExamples-0.5 {
				continue
			}
			if s := e.score(g, parts*(2+perMean)-1); s.score > best.score {
				best, failures = s, 0
			}
		}
	}
	return best
}

// mixtureStarts returns parts of many widths about one mean and, if means are learned, parts at entries far apart.
func (e *examples) mixtureStarts(parts int, withMeans bool) []denoisers.Prior {
	nested := denoisers.GaussianMixture{Weights: slices.Repeat([]float64{1}, parts), Real: e.isReal}
	var centre complex128
	if withMeans {
		centre, nested.Means = e.centre, slices.Repeat([]complex128{e.centre}, parts)
	}
	distances := num.Map(e.x, func(z complex128) float64 { return num.Abs2(z-centre) + e.sigma[0] })
	slices.Sort(distances)
	nested.Vars = floats.LogSpan(make([]float64, parts), distances[len(distances)/4], distances[len(distances)*99/100])
	if !withMeans {
		return []denoisers.Prior{nested}
	}

	// As in k-means++, each mean is the best of a few entries, drawn in proportion to their squared distance from the others.
	apart, rng := nested, rand.New(rand.NewPCG(uint64(parts), 0))
	apart.Means, distances = nil, slices.Repeat([]float64{4 * e.spread}, len(e.x))
	for range parts {
		sums := floats.CumSum(make([]float64, len(distances)), distances)
		var chosen complex128
		var nearest []float64
		for range 8 {
			k, _ := slices.BinarySearch(sums, rng.Float64()*sums[len(sums)-1])
			next := slices.Clone(distances)
			for i, z := range e.x {
				next[i] = min(next[i], num.Abs2(z-e.x[k]))
			}
			if nearest == nil || floats.Sum(next) < floats.Sum(nearest) {
				chosen, nearest = e.x[k], next
			}
		}
		apart.Means, distances = append(apart.Means, chosen), nearest
	}
	apart.Vars = slices.Repeat([]float64{floats.Sum(distances)/float64(len(e.x)) + e.sigma[0]}, parts)
	return []denoisers.Prior{nested, apart}
}

var decimal = regexp.MustCompile(`\d+\.\d+(e[-+]\d+)?`)

// shorten writes a prior with as few digits as leave its likelihood all but unchanged.
func (e *examples) shorten(prior denoisers.Prior) string {
	full, least := fmt.Sprint(prior), e.logLikelihood(prior)-0.05
	for digits := 4; digits < 16; digits += 2 {
		short := decimal.ReplaceAllStringFunc(full, func(number string) string {
			value, _ := strconv.ParseFloat(number, 64)
			return strconv.FormatFloat(value, 'g', digits, 64)
		})
		if rounded, err := denoisers.Parse(short); err == nil && e.logLikelihood(rounded) > least {
			return short
		}
	}
	return full
}
