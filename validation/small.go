package validation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

const (
	smallCases      = 1 << 12
	smallIterations = 30
)

// againstExact compares each method with the exact posterior, on problems small
// enough to enumerate. Their noise equals the signal, so that the posterior is
// broad, and its variance a steady yardstick.
func (r *runner) againstExact(ctx context.Context) error {
	components, err := capability.Components(r.Prior)
	n := max(2, int(math.Log2(smallCases)/math.Log2(float64(max(len(components), 2)))))
	if cases := math.Pow(float64(len(components)), float64(n)); cases > 16*smallCases {
		err = fmt.Errorf("the prior's %d components are too many to enumerate: %w", len(components), errors.ErrUnsupported)
	}
	if r.Likelihood != nil {
		err = fmt.Errorf("the posterior is enumerated under Gaussian noise alone: %w", errors.ErrUnsupported)
	}
	if errors.Is(err, errors.ErrUnsupported) {
		r.skip("each against the exact posterior", strings.TrimSuffix(err.Error(), ": "+errors.ErrUnsupported.Error()))
		r.counter.Add(stageWork)
		return nil
	} else if err != nil {
		return err
	}

	_, variance := r.Prior.Moments()
	setting := instance.Setting{Rows: 2 * n, Cols: n, Prior: r.Prior, Noise: variance, Matrix: r.matrix}
	if !r.matrix.Independent() { // its shape is part of its character: all the rows of a DFT are orthogonal
		setting.Rows = instance.Rows(min(r.Alpha, 2), n)
	}
	methods := [3]method{r.methods[0], r.methods[1], fullEP}
	type outcome struct {
		exactError, exactVariance float64
		distance                  [3]float64
	}
	outcomes := make([]outcome, 16*r.Trials)
	err = r.trials(ctx, "exact", slices.Repeat([]instance.Setting{setting}, len(outcomes)), func(ctx context.Context, k int, in instance.Instance) error {
		mean, variances, err := ExactPosterior(ctx, in.Problem)
		if err != nil {
			return err
		}
		outcomes[k] = outcome{exactError: instance.MSE(mean, in.X), exactVariance: floats.Sum(variances) / float64(n)}
		for m, method := range methods {
			trace, err := in.Follow(ctx, method.estimator, smallIterations)
			if err != nil {
				return fmt.Errorf("%s: %w", method.name, err)
			}
			outcomes[k].distance[m] = instance.MSE(trace.Means[smallIterations-1], mean)
		}
		return nil
	})
	if err != nil {
		return err
	}

	var mmse, excess stats.Mean
	var distances, capped [3]stats.Mean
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
	for m, method := range methods {
		r.check(method.name+" against the exact posterior", comparison{
			value: distances[m].Value / mmse.Value, limit: 1/float64(n) + min(deviations*distances[m].Error()/mmse.Value, 0.5),
			certain: capped[m].Value > 1/float64(n)+chance(capped[m]),
			advice:  advice + ". If it stays, the problems that can be enumerated are too small for this prior",
		}, "error beyond the least possible, as a share of it, against 1/N at N = %d", n)
	}
	return nil
}
