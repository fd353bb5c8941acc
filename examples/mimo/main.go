// Mimo detects the 16-QAM symbols of many users at a base station with as many
// antennas. The symbol times share one channel, and are solved as a batch.
package main

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
)

const (
	antennas, users, times = 128, 128, 50
	snrDecibels            = 22
)

func main() {
	ours, linear, err := run()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d users, %d antennas, 16-QAM, SNR %d dB\n", users, antennas, snrDecibels)
	fmt.Printf("symbol error rate: %.4f by CB-AMP, %.4f by linear MMSE\n", ours, linear)
}

// run returns the symbol error rates under the true prior and under a Gaussian one.
func run() (ours, linear float64, err error) {
	rng, qam := rand.New(rand.NewPCG(5, 6)), denoisers.QAM{Order: 16}
	noise := math.Pow(10, -snrDecibels/10.0)
	draw := func(prior denoisers.Sampler, n int) []complex128 {
		x := make([]complex128, n)
		err = cmp.Or(err, prior.Sample(x, rng))
		return x
	}
	channel := draw(denoisers.Gaussian{Var: 1.0 / users}, antennas*users)
	var sent, received [][]complex128
	for range times {
		x, y := draw(qam, users), draw(denoisers.Gaussian{Var: noise}, antennas)
		for k, gain := range channel {
			y[k/users] += gain * x[k%users]
		}
		sent, received = append(sent, x), append(received, y)
	}
	a, badShape := linop.NewDense(antennas, users, channel)
	points, badPrior := qam.Components()
	if err := cmp.Or(err, badShape, badPrior); err != nil {
		return 0, 0, err
	}

	var rates [2]float64
	for k, prior := range []denoisers.Prior{qam, denoisers.Gaussian{Var: 1}} {
		batch := framework.Batch{Problem: framework.Problem{A: a, Prior: prior, Noise: noise}, Columns: received}
		columns, err := batch.Solve(context.Background(), framework.Options{})
		if err != nil {
			return 0, 0, err
		}
		for time, column := range columns {
			if column.Err != nil {
				return 0, 0, column.Err
			}
			for user, estimate := range column.Mean {
				if cmplx.Abs(nearest(points, estimate)-sent[time][user]) > 0.1 {
					rates[k] += 1.0 / (users * times)
				}
			}
		}
	}
	return rates[0], rates[1], nil
}

func nearest(points []denoisers.Component, z complex128) complex128 {
	return slices.MinFunc(points, func(a, b denoisers.Component) int { return cmp.Compare(cmplx.Abs(a.Mean-z), cmplx.Abs(b.Mean-z)) }).Mean
}
