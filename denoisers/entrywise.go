package denoisers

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

var _ interface {
	PerEntry
	SignalSampler
	Learner
	Normalizer
	Splitter
} = Entrywise{}

// Entrywise is [BernoulliGaussian] with parameters of its own for each entry of x. A list holds
// one value for each entry, or one for all. A nil Rho or Var is one number that is left to be learned,
// and a nil Mean is 0. In a long list, 0 is a possible Rho or Var. Its SPEC is that of
// "bernoulli-gaussian" or "gaussian", with an array for some parameter.
type Entrywise struct {
	Rho  []float64
	Mean []complex128
	Var  []float64
	Real bool

	learnsMean bool
	files      files
}

// forEachEntry lets a Gaussian family take arrays.
func forEachEntry(family Family) Family {
	alike, hasRho := family.New, family.Params[0].Name == "rho"
	family.Summary += "; a parameter written @FILE has a value for each entry"
	family.New = func(args *Args) (Prior, error) {
		if hasRho && spec.IsArray(args, "rho") || spec.IsArray(args, "mean") || spec.IsArray(args, "var") {
			return readEntrywise(args, hasRho), nil
		}
		return alike(args)
	}
	return family
}

func readEntrywise(args *Args, hasRho bool) Entrywise {
	e := Entrywise{Rho: []float64{1}, Real: args.Bool("real"), learnsMean: spec.Is(args, "mean", learn), files: filesOf(args, "mean", "var")}
	learnable := func(name string) []float64 {
		if spec.Is(args, name, learn) {
			return nil
		}
		return args.Floats(name)
	}
	if e.Var = learnable("var"); hasRho {
		e.Rho, e.files["rho"] = learnable("rho"), spec.File(args, "rho")
	}
	if !e.learnsMean {
		e.Mean = args.Complexes("mean")
	}
	return e
}

// length is that of x, or 1 if any will do.
func (e Entrywise) length() int { return max(len(e.Rho), len(e.Mean), len(e.Var), 1) }

// cyclic returns the value of entry i, in signals that follow each other.
func cyclic[T any](values []T, i int) (value T) {
	if len(values) > 0 {
		value = values[i%len(values)]
	}
	return value
}

func (e Entrywise) at(i int) BernoulliGaussian {
	return BernoulliGaussian{cyclic(e.Rho, i), cyclic(e.Mean, i), cyclic(e.Var, i), e.Real}
}

// Validate implements [Validator].
func (e Entrywise) Validate() error {
	for k, n := range []int{len(e.Rho), len(e.Mean), len(e.Var)} {
		if n > 1 && n != e.length() {
			return fmt.Errorf("%s has %d values, but another parameter has %d", []string{"rho", "mean", "var"}[k], n, e.length())
		}
	}
	err := cmp.Or(checkEach("rho", e.Rho, 1, "a probability, from 0 to 1"), checkEach("var", e.Var, hugeVariance, "a variance, finite and not negative"), checkPlaces("mean", e.Mean, e.Real))
	if err != nil {
		return err
	}
	if e.Var == nil {
		err = lacking("var", err)
	}
	if e.learnsMean {
		err = lacking("mean", err)
	}
	if e.Rho == nil {
		err = lacking("rho", err)
	}
	return err
}

func checkEach(name string, values []float64, most float64, what string) error {
	if k := slices.IndexFunc(values, func(v float64) bool { return !(v >= 0 && v <= most) }); k >= 0 {
		return fmt.Errorf("%s must be %s, but holds %g at index %d (counting from 0)", name, what, values[k], k)
	}
	if values != nil && sum(values) == 0 {
		return fmt.Errorf("%s must be above 0 for some entry; to have it learned, write %[1]s=learn", name)
	}
	return nil
}

// fits checks the length of one signal, or of some that follow each other.
func (e Entrywise) fits(entries int, several bool) error {
	if n := e.length(); n > 1 && entries != n && (!several || entries%n != 0) {
		return fmt.Errorf("its parameters have values for %d entries, but x has %d", n, entries)
	}
	return nil
}

// Moments implements [Prior].
func (e Entrywise) Moments() (mean complex128, variance float64) {
	return pooled(e.length(), e.moments)
}

func (e Entrywise) moments(i int) (complex128, float64) { return e.at(i).Moments() }

// pooled returns the moments of an entry that is picked at random.
func pooled(n int, moments func(i int) (complex128, float64)) (mean complex128, variance float64) {
	for i := range n {
		m, _ := moments(i)
		mean += num.Scale(1/float64(n), m)
	}
	for i := range n {
		m, v := moments(i)
		variance += (v + num.Abs2(m-mean)) / float64(n)
	}
	return mean, variance
}

// EntryMoments implements [PerEntry].
func (e Entrywise) EntryMoments(mean []complex128, variance []float64) error {
	for i := range mean {
		mean[i], variance[i] = e.moments(i)
	}
	return e.fits(len(mean), false)
}

// IsReal implements [RealValued].
func (e Entrywise) IsReal() bool { return e.Real }

// String returns the SPEC of e.
func (e Entrywise) String() string {
	if slices.Equal(e.Rho, []float64{1}) {
		return gaussianFamily.Name + ":" + e.slabArguments()
	}
	return e.spec(bernoulliGaussianFamily.Name)
}

func (e Entrywise) spec(family string) string {
	return family + ":rho=" + formatArray(e.files, "rho", e.Rho) + "," + e.slabArguments()
}

func (e Entrywise) slabArguments() string {
	text := "var=" + formatArray(e.files, "var", e.Var) + realSuffix(e.Real)
	if e.learnsMean || len(e.Mean) > 1 || cyclic(e.Mean, 0) != 0 {
		text = "mean=" + formatArray(e.files, "mean", e.Mean) + "," + text
	}
	return text
}

// Denoise implements [Prior]. It takes all of x, or several signals one after the other.
func (e Entrywise) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	_, err := e.Learn(e, mean, variance, r, sigma)
	return err
}

// Learn implements [Learner].
func (e Entrywise) Learn(current Prior, mean []complex128, variance []float64, r []complex128, sigma []float64) (Prior, error) {
	now, ok := current.(Entrywise)
	if !ok {
		return nil, errNotCurrent(current)
	}
	if err := cmp.Or(check(now, len(r), len(mean), len(variance), len(sigma)), now.fits(len(r), true)); err != nil {
		return nil, err
	}
	return e.improve(now, vectors{mean, variance, r, sigma}, len(r)), nil
}

// improve denoises under now, and takes a step of expectation maximisation in what e leaves out.
// Entries that lie a multiple of rows apart are zero together.
func (e Entrywise) improve(now Entrywise, v vectors, rows int) Entrywise {
	var active, energy, weight float64
	var weighted complex128
	for i := range rows {
		b := now.at(i)
		s := b.active().slab()
		on, off := s.chances(b.Rho, v, i, rows)
		for k := i; k < len(v.r); k += rows {
			m, spread := s.posterior(s.project(v.r[k]), v.sigma[k])
			v.mean[k], v.variance[k] = num.Scale(on, m), on*spread+dot(num.Scale(on, m), num.Scale(off, m)) // f_a = πm, f_c = πv + π(1−π)|m|²
			active, energy = active+on, energy+on*(spread+num.Abs2(m-b.Mean))
			if e.learnsMean {
				w := on / (s.width + v.sigma[k])
				weight, weighted = weight+w, weighted+num.Scale(w, s.project(v.r[k]))
			}
		}
	}
	if e.Rho == nil {
		now.Rho = []float64{min(share(active, float64(len(v.r)), now.Rho[0], rows), 1)}
	}
	if e.Var == nil {
		now.Var = []float64{usable(energy/active, now.Var[0])}
	}
	if weight > 0 {
		now.Mean = []complex128{num.Scale(1/weight, weighted)}
	}
	return now
}

// chances returns π and 1 − π for the entries first, first + stride and so on, whose log odds are
//
//	L = log(ρ/(1−ρ)) + Σ_k (d·log(Σ_k/(T+Σ_k)) + |R_k|²/Σ_k − |R_k−μ|²/(T+Σ_k)).
func (s slab) chances(rho float64, v vectors, first, stride int) (on, off float64) {
	if rho == 0 || rho == 1 {
		return rho, 1 - rho
	}
	logOdds := math.Log(rho / (1 - rho))
	for k := first; k < len(v.r); k += stride {
		logOdds += s.logShrink(v.sigma[k]) + s.advantage(s.project(v.r[k]), v.sigma[k])
	}
	return logistic(logOdds)
}

// logistic returns the probability of some log odds, and 1 less that.
func logistic(logOdds float64) (p, rest float64) {
	return 1 / (1 + math.Exp(-logOdds)), 1 / (1 + math.Exp(logOdds))
}

// Guess implements [Learner].
func (e Entrywise) Guess(power, rate float64) (Prior, error) {
	if err := e.Validate(); err != nil && !errors.Is(err, ErrIncomplete) {
		return nil, err
	}
	return e.guess(power, rate), nil
}

func (e Entrywise) guess(power, rate float64) Entrywise {
	e.learnsMean = false
	if e.Rho == nil {
		rho := rate / 2
		if e.Var != nil {
			rho = power / (num.Average(e.Var) + num.Power(e.Mean))
		}
		e.Rho = []float64{min(max(rho, 1e-6), 0.9)}
	}
	if e.Var == nil {
		mean, variance := e.Moments() // of the means alone
		e.Var = []float64{usable(max(power-variance-num.Abs2(mean), power/10)/num.Average(e.Rho), 1)}
	}
	return e
}

// LogZ implements [Normalizer].
func (e Entrywise) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	if err := cmp.Or(check(e, len(r), len(logZ), len(sigma)), e.fits(len(r), true)); err != nil {
		return err
	}
	for i := range r {
		b := e.at(i)
		logZ[i] = num.LogAdd(math.Log(b.Rho)+b.active().slab().logZ(r[i], sigma[i]), math.Log1p(-b.Rho)-num.Abs2(r[i])/sigma[i])
	}
	return nil
}

// Marginals implements [Splitter].
func (e Entrywise) Marginals() (re, im Prior, err error) {
	if e.Real {
		return e, origin{}, e.Validate()
	}
	part := func(of func(complex128) complex128) Entrywise {
		return Entrywise{Rho: e.Rho, Mean: num.Map(e.Mean, of), Var: num.Map(e.Var, func(v float64) float64 { return v / 2 }), Real: true}
	}
	return part(func(z complex128) complex128 { return complex(real(z), 0) }), part(func(z complex128) complex128 { return complex(imag(z), 0) }), e.Validate()
}

// SampleSignal implements [SignalSampler].
func (e Entrywise) SampleSignal(x []complex128, layout Layout, rng *rand.Rand) error {
	return e.sample(x, layout, len(x), rng)
}

// sample makes entries that lie a multiple of rows apart zero together.
func (e Entrywise) sample(x []complex128, layout Layout, rows int, rng *rand.Rand) error {
	size, err := layout.holds(len(x))
	if err = cmp.Or(err, e.Validate(), e.fits(size, false)); err != nil {
		return err
	}
	clear(x)
	for i := range rows {
		if b := e.at(i); rng.Float64() < b.Rho {
			for k := i; k < len(x); k += rows {
				x[k] = b.active().draw(rng)
			}
		}
	}
	return nil
}
