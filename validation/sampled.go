package validation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/gibbs"
)

const (
	// One trial is sampled for so many of the others, if that takes at most about a second.
	trialsPerSample = 8
	mostSampleWork  = 2e8

	// samplingError bounds the sampler's own squared distance from the posterior mean, as a share of the variance.
	samplingError = 0.02
)

// againstSampled compares each method with the posterior as sampling finds it, on problems far too large to enumerate.
func (r *runner) againstSampled(ctx context.Context) error {
	const all = "each against the sampled posterior"
	n, last := max(leastSize, r.N/5), len(r.states)-1
	if why := r.cannotSample(n); why != nil {
		r.skip(all, why.Error())
		r.counter.Add(stageWork)
		return nil
	}
	methods := [3]method{r.methods[0], r.methods[1], fullEP}
	distances := make([][]float64, r.Trials/trialsPerSample) // nil where the chains did not agree
	err := r.trials(ctx, "sampled", slices.Repeat([]instance.Setting{r.setting(n)}, len(distances)), func(ctx context.Context, k int, in instance.Instance) error {
		posterior, err := framework.Gibbs{Seed: r.Seed + 1}.Estimate(ctx, in.Problem, framework.Options{Threads: 1, Iterations: 32})
		if err != nil || slices.ContainsFunc(posterior.Diagnostics, func(w framework.Warning) bool { return w.Code == framework.WarnUnsettled }) {
			return err
		}
		variance := max(num.Average(posterior.Variance), r.states[last].Sigma/float64(n)) // as for full EP
		for _, method := range methods {
			trace, err := in.Settle(ctx, method.estimator)
			if err != nil {
				return fmt.Errorf("%s: %w", method.name, err)
			}
			distances[k] = append(distances[k], max(instance.MSE(trace.Means[0], posterior.Mean)/variance, 1e-32))
		}
		return nil
	})
	if err != nil {
		return err
	}
	if distances = slices.DeleteFunc(distances, func(d []float64) bool { return d == nil }); len(distances) == 0 {
		r.skip(all, "the sampler's chains did not agree in any trial; raise --alpha or --noise")
		return nil
	}
	limit := samplingError + 2/max(r.entries(last, n), 1)
	for m, method := range methods {
		var logs stats.Mean
		certain := len(distances) > 1
		for _, d := range distances {
			logs.Add(math.Log(d[m]))
			certain = certain && d[m] > neglected*limit
		}
		r.check(method.name+" against the sampled posterior", comparison{
			value: math.Exp(logs.Value), limit: limit, certain: certain && r.Alpha >= r.safeAlpha, advice: r.raiseSize("message passing may miss a mode of the posterior"),
		}, "squared distance, as a share of the variance, in %d trials at N = %d", len(distances), n)
	}
	return nil
}

func (r *runner) cannotSample(n int) error {
	if r.Likelihood != nil {
		return errors.New("the posterior is sampled under Gaussian noise alone")
	}
	components, err := capability.Components(r.Prior)
	if err != nil {
		return err
	}
	nonZeros := float64(n) * gibbs.NonZeroShare(components)
	if gibbs.CheckSize(r.setting(n).Rows, n) != nil || gibbs.LeastWork(components, n, nonZeros, capability.IsReal(r.Prior)) > mostSampleWork {
		return fmt.Errorf("%.0f non-zero entries among %d would take too long to sample; a sweep with the method gibbs has more patience", nonZeros, n)
	}
	return nil
}
