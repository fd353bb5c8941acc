// Package gibbs samples which component of its prior each entry of x comes from, with x
// itself integrated out, by the tempered Gibbs sampling of Zanella and Roberts (2019).
// The noise is white and Gaussian. A step costs N times the number of Gaussian entries.
package gibbs

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
)

const (
	// Chains is how many are run, on any number of threads.
	Chains = 4

	// noiseFloor is the least σ², as a share of ‖y‖². The products of columns resolve no less.
	noiseFloor = 1e-12

	// A chain is stuck in a poor mode if the log of its mass is behind the best chain's by stuckGap,
	// and stuckSpreads standard deviations of that one's log probability.
	stuckGap     = 6
	stuckSpreads = 3

	// Work is counted in words read by a vector routine. So many take as long as finding
	// an entry's odds under a slab, and weighing one of any components.
	entryWork     = 16
	componentWork = 60
)

// Problem is y = Ax + w, for the A of a [Gram].
type Problem struct {
	Y          []complex128 // 0 in the rows that do not count
	Rows       float64      // that count
	Components []denoisers.Component
	Noise      float64

	// Only a spike and then a Gaussian of mean zero can learn their weights and variance.
	LearnsNoise, LearnsShare, LearnsVariance bool
}

// target is a problem in units in which y and the mean column have norm 1.
type target struct {
	Problem
	diagonal   []float64    // of G
	b          []complex128 // Aᴴy
	power      float64      // ‖y‖²
	components []denoisers.Component
	logWeights []float64
	spike      int // the component that is the point 0, or −1

	k, count               float64 // k is 1 for a complex x and ½ for a real one; M counts numbers of that kind
	givenNoise, leastNoise float64
	mostRatio              float64
	unit, noiseUnit        float64 // of x, and of σ²
}

func newTarget(g *Gram, p Problem) *target {
	t := &target{Problem: p, diagonal: g.diagonal, k: float64(g.a.Width) / 2, count: p.Rows, leastNoise: noiseFloor}
	var priorPower float64
	for _, c := range p.Components {
		priorPower += c.Weight * (c.Var + num.Abs2(c.Mean))
	}
	norm := cmplxs.Norm(p.Y, 2)
	unitY := cmp.Or(norm, g.unit*math.Sqrt(priorPower))
	t.unit, t.noiseUnit, t.power = unitY/g.unit, unitY*unitY, num.Abs2(complex(norm/unitY, 0))
	if g.stacked {
		t.count, t.noiseUnit = 2*t.count, 2*t.noiseUnit
	}
	t.b = g.correlate(num.Map(p.Y, func(z complex128) complex128 { return num.Scale(1/unitY, z) }))
	t.givenNoise = max(p.Noise/t.noiseUnit, t.leastNoise)
	for _, c := range p.Components {
		c.Mean, c.Var = num.Scale(1/t.unit, c.Mean), c.Var/t.unit/t.unit
		t.components, t.logWeights = append(t.components, c), append(t.logWeights, math.Log(c.Weight))
	}
	if p.LearnsVariance {
		t.components[1].Var = 1
	}
	t.spike = slices.IndexFunc(t.components, func(c denoisers.Component) bool { return c.Mean == 0 && c.Var == 0 })
	for _, power := range g.diagonal {
		if power > 0 {
			t.mostRatio = max(t.mostRatio, min(widestRatio/power, widestRatio*widestRatio))
		}
	}
	return t
}

// IsSlab reports a spike and then a Gaussian of mean zero.
func IsSlab(c []denoisers.Component) bool {
	return len(c) == 2 && c[0].Mean == 0 && c[0].Var == 0 && c[1].Mean == 0 && c[1].Var > 0
}

func (t *target) isSlab() bool { return IsSlab(t.components) }

func (t *target) integratesNoise() bool { return t.LearnsNoise && t.LearnsVariance }

// freedom divides the residual to give the posterior mean of σ².
func (t *target) freedom() float64 { return max(t.count-1/t.k, 1) }

// Limits end a chain's round early. The zero value has none.
type Limits struct {
	Work     float64 // words read by each chain
	NonZeros int
}

// NonZeroShare is the weight outside the spike.
func NonZeroShare(components []denoisers.Component) (share float64) {
	for _, c := range components {
		share += c.Weight * num.Indicator(c.Var > 0 || c.Mean != 0)
	}
	return share
}

// LeastWork is about what a chain needs for a first estimate, if x has so many entries that are not zero.
func LeastWork(components []denoisers.Component, cols int, nonZeros float64, isReal bool) float64 {
	var gaussian float64
	for _, c := range components {
		gaussian += c.Weight * num.Indicator(c.Var > 0)
	}
	perEntry, steps := nonZeros*gaussian/NonZeroShare(components), 2000+100*nonZeros
	if !isReal {
		perEntry *= 2
	}
	if len(components) == 1 {
		steps = nonZeros
	} else if !IsSlab(components) {
		perEntry += float64(componentWork * len(components))
	}
	return steps * float64(cols) * (perEntry + entryWork)
}

// Sampler is several chains on one problem.
type Sampler struct {
	target *target
	chains []*chain
	limits Limits
	rounds int
}

// New returns a sampler whose results depend on the seed, and not on the threads.
func New(g *Gram, p Problem, seed uint64, limits Limits) *Sampler {
	s := &Sampler{target: newTarget(g, p), limits: limits}
	for number := range uint64(Chains) {
		s.chains = append(s.chains, newChain(g, s.target, seed, number))
	}
	return s
}

// Estimate pools the chains that are not stuck.
type Estimate struct {
	Mean     []complex128
	Variance []float64
	Activity []float64

	// Error is the squared distance from the posterior mean that the chains' disagreement
	// implies, as a share of the variance. It is infinite if all but one are stuck.
	Error  float64
	Pooled int
	Steps  int // of all the chains

	// Posterior means; that of the slab's variance, if it is learned, is geometric.
	Noise, SlabVariance, NonZeros float64

	Spent     float64 // the measurements that x takes up
	ChiSquare float64 // the residual's power over what the model predicts

	// Evidence is roughly log p(y), at the likeliest ρ if that is learned.
	Evidence float64

	// Every chain that was pooled has met a limit; and that on the non-zeros.
	Limited, Dense bool
}

func (s *Sampler) limited(c *chain) bool {
	return s.limits.Work > 0 && c.work > s.limits.Work || s.limits.NonZeros > 0 && c.uncertain() > s.limits.NonZeros
}

// Round advances each chain by enough steps to move every non-zero entry several times.
// The estimate leaves out the first quarter to half of each chain's rounds. The error is the context's.
func (s *Sampler) Round(ctx context.Context, threads int) (Estimate, error) {
	stopped := func(c *chain) bool { return ctx.Err() != nil || s.limited(c) }
	_, stuck := s.survey()
	s.rounds++
	err := parallel.Each(ctx, threads, Chains, func(_ context.Context, _ *struct{}, k int) error {
		c := s.chains[k]
		if s.rounds == 1 || stuck[k] && c.age >= max(s.rounds/2, 4) && !(s.limits.Work > 0 && c.work > s.limits.Work) {
			c.start(stopped)
		}
		if c.age++; stopped(c) {
			return nil
		}
		if c.age == 1 {
			c.recent.reset()
		} else if bits.OnesCount(uint(c.age-1)) == 1 {
			c.older, c.recent = c.recent, c.older
			c.recent.reset()
		}
		c.run(256+12*c.uncertain(), stopped)
		return nil
	})
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return Estimate{}, err
	}
	return s.estimate(), nil
}

// survey returns each chain's moments, and whether it is stuck.
func (s *Sampler) survey() (each [Chains]moments, stuck [Chains]bool) {
	best := 0
	for k, c := range s.chains {
		each[k] = newMoments(len(c.b))
		each[k].add(c.older)
		if each[k].add(c.recent); each[k].logMass() > each[best].logMass() {
			best = k
		}
	}
	f := each[best].figures
	spread := math.Sqrt(max(f[logJointSquared]-f[logJoint]*f[logJoint], 0))
	for k := range each {
		stuck[k] = each[k].logMass() < each[best].logMass()-stuckGap-stuckSpreads*spread
	}
	return each, stuck
}

func (s *Sampler) estimate() Estimate {
	t := s.target
	each, stuck := s.survey()
	all, e := newMoments(len(t.b)), Estimate{Error: math.Inf(1), Limited: true, Dense: s.limits.NonZeros > 0}
	for k, m := range each {
		if m.weight, e.Steps = 1, e.Steps+s.chains[k].steps; !stuck[k] {
			all.add(m)
			e.Pooled, e.Limited = e.Pooled+1, e.Limited && s.limited(s.chains[k])
			e.Dense = e.Dense && s.chains[k].uncertain() > s.limits.NonZeros
		}
	}
	if e.Pooled > 1 {
		var scatter float64
		for k, m := range each {
			if !stuck[k] {
				scatter += math.Pow(cmplxs.Distance(m.whole, all.whole, 2), 2)
			}
		}
		rounding := 1e-24 * math.Pow(cmplxs.Norm(all.mean, 2), 2)
		e.Error = scatter / float64(e.Pooled*(e.Pooled-1)) / cmp.Or(floats.Sum(all.variance)+rounding, 1)
	}
	e.Mean = num.Map(all.whole, func(z complex128) complex128 { return num.Scale(t.unit, z) })
	e.Variance = num.Map(all.variance, func(v float64) float64 { return v * t.unit * t.unit })
	f := all.figures
	e.Activity = all.activity
	e.Noise, e.SlabVariance, e.NonZeros = f[noiseFigure]*t.noiseUnit, math.Exp(f[logSlab])*t.unit*t.unit, f[nonZeros]
	e.Spent, e.ChiSquare = f[spent]*t.Rows/t.count, f[chiSquare]
	e.Evidence = all.logMass() - t.k*t.count*math.Log(t.noiseUnit*t.Rows/t.count)
	if n := float64(len(t.b)); t.LearnsShare {
		e.Evidence += math.Log(n+1) - math.Log1p(2*math.Pi*e.NonZeros*(1-e.NonZeros/n))/2
	}
	return e
}
