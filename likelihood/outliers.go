package likelihood

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/spec"
)

var (
	_ builtin = Outliers{}
	_ Learner = Outliers{}
)

// Outliers adds, to a share Rate of the measurements, more Gaussian noise of variance Var.
type Outliers struct {
	Rate float64 // 0 to learn it
	Var  float64 // 0 to learn it
	Real bool    // y is the real part alone, and Var is that of a real number
}

var outliersFamily = Family{
	Name: "outliers", Summary: "a share of the measurements has more noise",
	Params: []Param{
		{Name: "rate", Summary: "the share that is hit", Default: spec.Learn},
		{Name: "var", Summary: "the variance that is added to those", Default: spec.Learn},
	},
	New: func(args *Args) (Likelihood, error) {
		return Outliers{Rate: args.Learnable("rate"), Var: args.Learnable("var"), Real: args.Bool("real")}, nil
	},
}

// posterior returns the residual e, its variance in an outlier, and the log odds that it is one.
func (l Outliers) posterior(y, z complex128, c float64) (e complex128, wide, logOdds float64) {
	e, dimensions := seen(y-z, l.Real)
	wide = c + l.Var/dimensions
	return e, wide, math.Log(l.Rate/(1-l.Rate)) + dimensions*math.Log(c/wide) + num.Abs2(e)/c*(1-c/wide)
}

// ScoreRow implements [RowScorer]. With π the probability of an outlier and τ = Var,
//
//	k = (1−π)/c + π/(c+τ)        g = e·k        w = k − π(1−π)|e|²(1/c − 1/(c+τ))²
func (l Outliers) ScoreRow(y, z complex128, c float64) (complex128, float64) {
	e, wide, logOdds := l.posterior(y, z, c)
	_, dimensions := seen(0, l.Real)
	odds := math.Exp(logOdds)
	hit, spared := 1/(1+1/odds), 1/(1+odds)
	k, gap := spared/c+hit/wide, 1/c-1/wide
	return num.Scale(k, e), dimensions*k - hit*spared*gap*num.Abs2(e)*gap
}

func (l Outliers) logZ(y, z complex128, c float64) float64 {
	_, wide, logOdds := l.posterior(y, z, c)
	likelier := math.Log(l.Rate) + Gaussian{l.Real}.logZ(y, z, wide)
	if logOdds < 0 {
		likelier -= logOdds
	}
	return likelier + math.Log1p(math.Exp(-math.Abs(logOdds)))
}

// Sample implements [Sampler].
func (l Outliers) Sample(y, u []complex128, rng *rand.Rand) error {
	if err := l.Validate(); err != nil {
		return err
	}
	_, dimensions := seen(0, l.Real)
	for a, v := range u {
		if rng.Float64() < l.Rate {
			v += num.Scale(math.Sqrt(l.Var/(2*dimensions)), complex(rng.NormFloat64(), rng.NormFloat64()))
		}
		y[a], _ = seen(v, l.Real)
	}
	return nil
}

// Validate implements [Validator].
func (l Outliers) Validate() error {
	if l.Rate >= 1 {
		return fmt.Errorf("rate is a share of the measurements, so it must be below 1, not %g", l.Rate)
	}
	return worst(positive("rate", l.Rate), positive("var", l.Var))
}

// ValidateData implements [DataValidator].
func (l Outliers) ValidateData(y []complex128) error { return validateReal(y, l.Real) }

// Guess implements [Learner]. It takes the largest measurements for the outliers.
func (l Outliers) Guess(y []complex128) (Likelihood, error) {
	powers := make([]float64, len(y))
	for a := range y {
		powers[a] = num.Abs2(y[a])
	}
	slices.Sort(powers)
	l.Rate = cmp.Or(l.Rate, 0.05)
	if l.Var == 0 {
		largest := powers[int(float64(len(y))*(1-l.Rate)):]
		for _, power := range largest {
			l.Var += power / float64(len(largest))
		}
	}
	if l.Var == 0 {
		return nil, errors.New("y is all zeros, so it does not show the variance of outliers")
	}
	return l, nil
}

// Learn implements [Learner]. The rate stays between a tenth of a measurement and half of them all.
func (l Outliers) Learn(current Likelihood, y, z []complex128, c []float64) (Likelihood, error) {
	next, ok := current.(Outliers)
	if !ok {
		return nil, fmt.Errorf("outliers cannot learn from %v", current)
	}
	_, dimensions := seen(0, next.Real)
	var hits, power float64
	for a := range y {
		e, wide, logOdds := next.posterior(y[a], z[a], c[a])
		hit, gain := 1/(1+math.Exp(-logOdds)), 1-c[a]/wide
		hits, power = hits+hit, power+hit*gain*(gain*num.Abs2(e)+dimensions*c[a])
	}
	if l.Rate == 0 {
		next.Rate = min(max(hits, 0.1)/float64(len(y)), 0.5)
	}
	if l.Var == 0 && power > 0 {
		next.Var = power / hits
	}
	return next, nil
}

// String returns the SPEC.
func (l Outliers) String() string {
	return format("outliers", l.Real, param("rate", l.Rate), param("var", l.Var))
}

// Score implements [Likelihood].
func (l Outliers) Score(g []complex128, w []float64, y, z []complex128, c []float64) error {
	return scoreRows(l, g, w, y, z, c)
}

// LogZ implements [Normalizer].
func (l Outliers) LogZ(logZ []float64, y, z []complex128, c []float64) error {
	return logZRows(l, logZ, y, z, c)
}

// IsReal implements [RealValued].
func (l Outliers) IsReal() bool { return l.Real }

// RealForm implements [RealFormer].
func (l Outliers) RealForm() Likelihood { l.Real = true; return l }
