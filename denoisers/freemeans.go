package denoisers

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
)

// freeMeans is a mixture whose means are left to be learned. What it learns is an ordinary
// [GaussianMixture], or a [Gaussian] if it was written as one.
type freeMeans struct {
	given  GaussianMixture
	single bool
}

func freeMean(g Gaussian) freeMeans {
	f := freeMeans{GaussianMixture{Parts: 1, Real: g.Real}, true}
	if g.Var != 0 {
		f.given.Vars = []float64{g.Var}
	}
	return f
}

// gaussian returns the first part.
func (g GaussianMixture) gaussian() Gaussian {
	return Gaussian{entry(g.Means, 0, 0), entry(g.Vars, 0, 0), g.Real}
}

func (f freeMeans) written(g GaussianMixture) Prior {
	if f.single {
		return g.gaussian()
	}
	return g
}

func (f freeMeans) key() string {
	if f.single {
		return "mean"
	}
	return "means"
}

func (f freeMeans) Validate() error { return lacking(f.key(), f.written(f.given).(builtin).Validate()) }

func (f freeMeans) String() string {
	return f.written(f.given).(builtin).String() + "," + f.key() + "=" + learn
}

func (f freeMeans) IsReal() bool { return f.given.Real }

func (freeMeans) Moments() (mean complex128, variance float64) { return 0, 0 }

func (f freeMeans) Denoise([]complex128, []float64, []complex128, []float64) error {
	return f.Validate()
}

func (f freeMeans) LogZ([]float64, []complex128, []float64) error { return f.Validate() }

// denoiseBeside is never reached, as f is never valid.
func (freeMeans) denoiseBeside(spike, vectors) float64 { return 0 }

func (f freeMeans) Guess(power, _ float64) (Prior, error) { return guessAlone(f, power) }

func (f freeMeans) Learn(current Prior, mean []complex128, variance []float64, r []complex128, sigma []float64) (Prior, error) {
	return learnAlone(f, current, vectors{mean, variance, r, sigma})
}

// guess gives half the power to means that are spread evenly along the line or round a circle.
func (f freeMeans) guess(power float64) Prior {
	g, n := f.given, f.given.count()
	g.Means = make([]complex128, n)
	for k := 0; n > 1 && k < n; k++ {
		// An angle that no constellation has, since EM cannot leave a place midway between two points.
		if g.Means[k] = cmplx.Rect(math.Sqrt(power/2), 0.4+2*math.Pi*float64(k)/float64(n)); g.Real {
			g.Means[k] = complex(math.Sqrt(1.5*power/float64(n*n-1))*float64(n-1-2*k), 0)
		}
	}
	return f.written(g.guess(power).(GaussianMixture))
}

// improve takes only the part that an entry is of to be hidden. Plain EM, which hides x too,
// hardly moves a part that is narrower than the noise. With w = 1/(T+Σ),
//
//	μ = Σ π w R / Σ π w,   T = Σ π w² (|R−μ|²/d − Σ) / Σ π w²,
//
// of which T goes half the way, and no lower than half its value.
func (f freeMeans) improve(current Prior, s spike, v vectors) (Prior, float64) {
	next, ok := current.(GaussianMixture)
	if g, isOne := current.(Gaussian); f.single {
		next, ok = GaussianMixture{Means: []complex128{g.Mean}, Vars: []float64{g.Var}, Real: g.Real}, isOne
	}
	if !ok || next.count() != f.given.count() || len(next.Means) == 0 {
		return nil, 0
	}
	m, active := next.mixer(nil), 0.0
	sums := make([]struct {
		linear, squared density.Blend // of R, under πw and πw²
		count, noise    float64
	}, len(m.parts))
	least := slices.Min(append([]float64{math.MaxFloat64}, v.sigma...))
	for i, sigma := range v.sigma {
		on, total := m.anyEntry(s, &v, i, false), 0.0
		for _, p := range m.parts {
			total += p.odds
		}
		active += on
		for k, p := range m.parts {
			chance, w, r := on*p.odds/total, (p.width+least)/(p.width+sigma), p.project(v.r[i])
			sums[k].linear.Add(chance*w, r, 0)
			sums[k].squared.Add(chance*w*w, r, 0)
			sums[k].count, sums[k].noise = sums[k].count+chance, sums[k].noise+chance*w*w*sigma
		}
	}
	next.Means, next.Vars, next.Weights = slices.Clone(next.Means), slices.Clone(next.Vars), slices.Clone(next.Weights)
	for k, p := range m.parts {
		sum := &sums[k]
		if len(f.given.Weights) == 0 && len(m.parts) > 1 {
			next.Weights[k] = share(sum.count, active, p.weight, len(v.r))
		}
		// An entry far more precise than the rest can leave them no weight.
		if !(sum.squared.Total > 0 && num.Abs2(sum.linear.Mean) <= hugeVariance) {
			continue
		}
		if next.Means[k] = sum.linear.Mean; len(f.given.Vars) == 0 {
			scatter := sum.squared.Variance() + num.Abs2(sum.squared.Mean-next.Means[k])
			next.Vars[k] = usable((next.Vars[k]+max(scatter-p.extent*sum.noise/sum.squared.Total, 0))/2, next.Vars[k])
		}
	}
	return f.written(next), active
}
