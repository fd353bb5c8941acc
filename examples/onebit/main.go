// Onebit estimates a sparse channel from the signs of I and Q, and draws the error of each
// iteration beside its state evolution. The figure goes to onebit.svg and onebit.png.
package main

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/likelihood"
)

const (
	taps, samples, iterations = 512, 1024, 12
	noise                     = 1e-4
)

var prior = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1}

func main() {
	signs, linear, predicted, err := run(context.Background(), 20)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d taps, a tenth of them paths; %d samples of one bit each in I and Q\n", taps, samples)
	fmt.Printf("error of the channel's direction: %.1f dB, predicted %.1f dB; %.1f dB with the signs taken for values\n",
		signs[iterations-1], predicted[iterations-1], linear[iterations-1])
	var steps []float64
	for t := range iterations {
		steps = append(steps, float64(t+1))
	}
	chart := report.Chart{
		Title: "A channel from 1-bit I and Q", XLabel: "iteration", YLabel: "NMSE after scaling, dB",
		Series: []report.Series{
			{Name: "signs taken for values", X: steps, Y: linear, Style: report.Marks, Colour: 1},
			{Name: "likelihood sign", X: steps, Y: signs, Style: report.Marks},
			{Name: "its state evolution", X: steps, Y: predicted},
		},
	}
	if err := atomicfile.Write(chart.Files("onebit")...); err != nil {
		log.Fatal(err)
	}
}

// run returns the errors after each iteration in dB, averaged over some channels.
func run(ctx context.Context, channels int) (signs, linear, predicted []float64, err error) {
	states, err := stateevo.Predict(ctx, stateevo.Model{Prior: prior, Likelihood: likelihood.Sign{}, Alpha: samples / taps, Noise: noise}, iterations)
	if err != nil {
		return nil, nil, nil, err
	}
	for _, state := range states {
		predicted = append(predicted, 10*math.Log10(state.MSE/(prior.Rho*prior.Var)))
	}
	rng, signs, linear := rand.New(rand.NewPCG(1, 2)), make([]float64, iterations), make([]float64, iterations)
	for range channels {
		problem, channel, err := receive(rng)
		if err != nil {
			return nil, nil, nil, err
		}
		trace := func(problem framework.Problem, errors []float64) error {
			_, err := framework.AMP{}.Estimate(ctx, problem, framework.Options{Iterations: iterations, RunAll: true, Observer: func(it framework.Iteration) {
				// Signs do not show the channel's gain, so the estimate gets the best one.
				cosine := real(cmplxs.Dot(it.Mean, channel)) / cmplxs.Norm(it.Mean, 2) / cmplxs.Norm(channel, 2)
				errors[it.Number-1] += 10 * math.Log10(1-cosine*cosine) / float64(channels)
			}})
			return err
		}
		if err := cmp.Or(trace(problem, signs), trace(framework.Problem{A: problem.A, Y: problem.Y, LearnNoise: true}, linear)); err != nil {
			return nil, nil, nil, err
		}
	}
	return signs, linear, predicted, nil
}

// receive draws a channel, and sounds it with a new set of random QPSK pilots, a row of A, for each sample.
func receive(rng *rand.Rand) (problem framework.Problem, channel []complex128, err error) {
	channel = make([]complex128, taps)
	if err := prior.Sample(channel, rng); err != nil {
		return problem, nil, err
	}
	entries, y := make([]complex128, samples*taps), make([]complex128, samples)
	for a := range y {
		y[a] = complex(rng.NormFloat64(), rng.NormFloat64()) * complex(math.Sqrt(noise/2), 0)
		for i, gain := range channel {
			pilot := [...]complex128{1, 1i, -1, -1i}[rng.IntN(4)] * complex(1/math.Sqrt(taps), 0)
			entries[a*taps+i], y[a] = pilot, y[a]+pilot*gain
		}
	}
	problem = framework.Problem{Y: y, Prior: prior, Noise: noise, Likelihood: likelihood.Sign{}}
	problem.A, err = linop.NewDense(samples, taps, entries)
	return problem, channel, cmp.Or(err, likelihood.Sign{}.Sample(y, y, rng))
}
