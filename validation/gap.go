package validation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

// gapSizes are the multiples of the suite's N at which the gap is measured.
var gapSizes = []float64{0.1, 0.2, 0.4, 0.8, 1.6}

// nextOrder allows for the gap's terms beyond 1/N, which bend the line at the smallest sizes.
// They are larger under a likelihood, whose score is not linear in one entry's term.
const nextOrder, nextOrderOfLikelihood = 0.1, 0.25

// loosest keeps an erratic estimator from widening the limit until no decay would pass.
const loosest = 0.6

// neglected bounds a true gap, times the number of entries that share the error.
const neglected = 10

// logGap returns log(‖a − b‖/‖b − centre‖).
func logGap(a, b []complex128, centre complex128) float64 {
	size := instance.MSE(b, slices.Repeat([]complex128{centre}, len(b)))
	return 0.5 * math.Log(max(instance.MSE(a, b)/max(size, 0x1p-1022), 1e-32))
}

// againstEachOther checks that what CB-AMP neglects of EP vanishes as 1/N.
func (r *runner) againstEachOther(ctx context.Context) error {
	if why := "y does not show the phase of x, so each method starts at random"; r.endsOnly() {
		if r.ownPath {
			why = r.Method + " takes a path of its own"
		}
		r.skip("EP − "+r.methods[0].name+" falls as 1/N", why+", and only where they end is compared")
		r.counter.Add(stageWork)
		return nil
	}
	each := r.Trials / 4
	var settings []instance.Setting
	for _, size := range gapSizes {
		settings = append(settings, slices.Repeat([]instance.Setting{r.setting(int(size * float64(r.N)))}, each)...)
	}
	centre, _ := r.Prior.Moments()
	gaps := make([][2]float64, len(settings))
	err := r.trials(ctx, "gap", settings, func(ctx context.Context, k int, in instance.Instance) error {
		in.Ambiguity = instance.Ambiguity{} // the two start alike, and so share even their scale
		traces, err := r.follow(ctx, in, 2)
		if err == nil {
			for t := range gaps[k] {
				gaps[k][t] = logGap(traces[0].Means[t], traces[1].Means[t], centre)
			}
		}
		return err
	})
	if err != nil {
		return err
	}

	var logN []float64
	for k := range gapSizes {
		logN = append(logN, math.Log(float64(settings[k*each].Cols)))
	}
	bend := nextOrder
	if r.Likelihood != nil {
		bend = nextOrderOfLikelihood
	}
	middle, spread := stat.PopMeanVariance(logN, nil)
	for t := range 2 {
		var slope, slopeVariance float64
		means := make([]stats.Mean, len(logN))
		for k := range gaps {
			means[k/each].Add(gaps[k][t])
		}
		for k, mean := range means {
			leverage := (logN[k] - middle) / (spread * float64(len(logN)))
			slope, slopeVariance = slope+leverage*mean.Value, slopeVariance+math.Pow(leverage*mean.Error(), 2)
		}
		// What CB-AMP neglects is one term of a sum over the uncertain entries. A gap
		// under that share is no fault, even if it has yet to follow its law.
		last, largest := means[len(means)-1], settings[len(settings)-1].Cols
		r.check(fmt.Sprintf("EP − CB-AMP falls as 1/N, iteration %d", t+1), comparison{
			value: math.Abs(slope + 1), limit: min(bend+deviations*math.Sqrt(slopeVariance), loosest),
			certain: slope > -1 && math.Exp(last.Value)*r.entries(t, largest) > neglected,
			advice:  r.raiseSize("the smaller problems have too few uncertain entries to follow the law"),
		}, "distance of the exponent from −1; the gap is %.2g at N = %d and %.2g at N = %d",
			math.Exp(means[0].Value), settings[0].Cols, math.Exp(last.Value), largest)
	}
	return nil
}
