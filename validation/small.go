package validation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

const (
	smallCases      = 1 << 12
	smallIterations = 30
)

// againstExact compares both methods with the exact posterior, on problems small
// enough to enumerate. Their noise equals the signal, so that the posterior is
// broad, and its variance a steady yardstick.
func (r *runner) againstExact(ctx context.Context) error {
	components, err := capability.Components(r.Prior)
	n := max(2, int(math.Log2(smallCases)/math.Log2(float64(max(len(components), 2)))))
	if cases := math.Pow(float64(len(components)), float64(n)); cases > 16*smallCases {
		err = fmt.Errorf("the prior's %d components are too many to enumerate: %w", len(components), errors.ErrUnsupported)
	}
	if errors.Is(err, errors.ErrUnsupported) {
		r.report.Checks = append(r.report.Checks, Check{Name: "each against the exact posterior", Detail: err.Error(), Passed: true, Skipped: true})
		r.counter.Add(stageWork)
		return nil
	} else if err != nil {
		return err
	}

	_, variance := r.Prior.Moments()
	setting := instance.Setting{Rows: 2 * n, Cols: n, Prior: r.Prior, Noise: variance}
	type outcome struct {
		exactError, exactVariance float64
		distance                  [2]float64
	}
	outcomes := make([]outcome, 16*r.Trials)
	err = r.trials(ctx, "exact", slices.Repeat([]instance.Setting{setting}, len(outcomes)), func(ctx context.Context, k int, in instance.Instance) error {
		mean, variances, err := ExactPosterior(ctx, in.Problem)
		if err != nil {
			return err
		}
		traces, err := r.follow(ctx, in, smallIterations)
		if err != nil {
			return err
		}
		outcomes[k] = outcome{exactError: instance.MSE(mean, in.X), exactVariance: floats.Sum(variances) / float64(n)}
		for m, trace := range traces {
			outcomes[k].distance[m] = instance.MSE(trace.Means[smallIterations-1], mean)
		}
		return nil
	})
	if err != nil {
		return err
	}

	var mmse, excess stats.Mean
	var distances, capped [2]stats.Mean
	for _, o := range outcomes {
		mmse.Add(o.exactVariance / variance)
		excess.Add((o.exactError - o.exactVariance) / variance)
		for m := range distances {
			distances[m].Add(o.distance[m] / variance)
			capped[m].Add(min(o.distance[m]/variance, 1)) // or an estimator that diverges would excuse itself by its spread
		}
	}
	// As in Bernstein's inequality, one trial's share allows for errors too rare to have shown.
	chance := func(m stats.Mean) float64 { return deviations * (m.Error() + 1/float64(m.Count)) }
	advice := fmt.Sprintf("A few trials hold most of the error; raise --trials, say to %d", 4*r.Trials)
	r.check("exact variance against its error", comparison{
		value: math.Abs(excess.Value) / mmse.Value, limit: deviations * excess.Error() / mmse.Value,
		certain: math.Abs(excess.Value) > chance(excess), advice: advice,
	}, "relative difference, at N = %d", n)
	for m, method := range r.methods {
		r.check(method.name+" against the exact posterior", comparison{
			value: distances[m].Value / mmse.Value, limit: 1/float64(n) + min(deviations*distances[m].Error()/mmse.Value, 0.5),
			certain: capped[m].Value > 1/float64(n)+chance(capped[m]),
			advice:  advice + ". If it stays, the problems that can be enumerated are too small for this prior",
		}, "error beyond the least possible, as a share of it, against 1/N at N = %d", n)
	}
	return nil
}
