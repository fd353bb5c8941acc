package denoisers_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
)

// measured draws x from a prior, and measures it by a Gaussian matrix that is real if x is.
func measured(t testing.TB, truth denoisers.Prior, rows, cols int, seed uint64) (framework.Problem, []complex128) {
	rng, isReal := rand.New(rand.NewPCG(seed, 1)), truth.(denoisers.RealValued).IsReal()
	x, y, entries, noise := make([]complex128, cols), make([]complex128, rows), make([]complex128, rows*cols), make([]complex128, rows)
	require.NoError(t, truth.(denoisers.Sampler).Sample(x, rng))
	require.NoError(t, denoisers.Gaussian{Var: 1 / float64(cols), Real: isReal}.Sample(entries, rng))
	require.NoError(t, denoisers.Gaussian{Var: 1e-4, Real: isReal}.Sample(noise, rng))
	a, err := linop.NewDense(rows, cols, entries)
	require.NoError(t, err)
	a.Forward(y, make([]float64, rows), x, make([]float64, cols))
	cmplxs.Add(y, noise)
	return framework.Problem{A: a, Y: y, LearnNoise: true}, x
}

// BenchmarkLearnedFormula reads a SPEC and solves three problems with N = 300, on one thread. It
// reports the time over that of default solves of the same problems, and the mean NMSE.
func BenchmarkLearnedFormula(b *testing.B) {
	const problems = 3
	for _, c := range []struct{ name, formula, truth, learned string }{
		{"radial", `radial:logp="-r^1.5"`, "", ""},
		{"in_r", `formula:logp="-(r/s)^p"`, ",s=1,p=1.5", ",s=learn,p=learn"},
		{"in_x", `formula:logp="-abs((x-m)/s)^p"`, ",m=0.5,s=1,p=1.5", ",m=learn,s=learn,p=learn"},
		{"gamma", `formula:logp="(k-1)*log(x) - x/s",min=0`, ",k=2,s=1", ",k=learn,s=learn"},
		{"plane", `formula:logp="-r/s+k*cos(phase)"`, ",s=1,k=2", ",s=learn,k=learn"},
	} {
		b.Run(c.name, func(b *testing.B) {
			truth := parse(b, c.formula+c.truth+",rho=0.1")
			var ours, usual time.Duration
			var decibels float64
			for b.Loop() {
				decibels = 0
				for seed := range uint64(problems) {
					problem, x := measured(b, truth, 150, 300, seed)
					start := time.Now()
					_, err := framework.Solve(b.Context(), problem, framework.Options{Threads: 1})
					require.NoError(b, err)
					usual, start = usual+time.Since(start), time.Now()
					problem.Prior = parse(b, c.formula+c.learned+",rho=learn")
					result, err := framework.Solve(b.Context(), problem, framework.Options{Threads: 1})
					require.NoError(b, err)
					ours += time.Since(start)
					decibels += 20 * math.Log10(cmplxs.Distance(result.Mean, x, 2)/cmplxs.Norm(x, 2)) / problems
				}
			}
			b.ReportMetric(float64(ours)/float64(usual), "x-default")
			b.ReportMetric(decibels, "dB")
		})
	}
}

// If learning waits for the noise to settle, min stays by the spike, below 0.1.
func TestAnEndOfTheSupportIsLearnedEarly(t *testing.T) {
	problem, _ := measured(t, parse(t, "uniform:min=1,max=2,rho=0.2"), 140, 300, 216)
	for _, spec := range []string{"uniform:rho=learn", `formula:logp="0",min=learn,max=learn,rho=learn`} {
		problem.Prior = parse(t, spec)
		result, err := framework.Solve(t.Context(), problem, framework.Options{Threads: 1})
		require.NoError(t, err)
		require.InDelta(t, 1, numbers(result.Prior)[0], 0.1, "%v", result.Prior)
	}
}
