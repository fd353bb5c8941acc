package validation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

// againstFull compares full EP with CB-AMP, and with its own variances. It takes another
// path, so only fixed points are compared; and N³ steps for each iteration, so N is smaller.
func (r *runner) againstFull(ctx context.Context) error {
	n, last := max(leastSize, r.N/5), len(r.states)-1
	traces := make([][2]instance.Trace, r.Trials)
	err := r.trials(ctx, "full", slices.Repeat([]instance.Setting{r.setting(n)}, r.Trials), func(ctx context.Context, k int, in instance.Instance) (err error) {
		for m, method := range []method{r.methods[0], fullEP} {
			if traces[k][m], err = in.Settle(ctx, method.estimator); err != nil {
				return fmt.Errorf("%s: %w", method.name, err)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	var gap, ratio stats.Mean
	for _, t := range traces {
		// Where symbols become certain the variance vanishes, so one uncertain entry's is its floor.
		variance := max(t[1].Variance[0], r.states[last].Sigma/float64(n))
		gap.Add(math.Log(max(instance.MSE(t[0].Means[0], t[1].Means[0])/variance, 1e-32)))
		ratio.Add(stats.Decibels(t[1].MSE[0]) - stats.Decibels(t[1].Variance[0]))
	}

	wide, entries := r.wideShare(traces), r.entries(last, n)
	advice, excuse := r.raiseSize("the two may settle apart, or not at all"), ""
	if wide > 0.1 {
		excuse = fmt.Sprintf("%.0f%% of the variance lies in entries that could take values far apart. Full EP keeps old sites for those, and is then only approximate at any N; lower --noise or raise --alpha to compare it", 100*wide)
		advice = excuse
	}
	limit := 1/max(entries, 1) + wide/10
	r.check("full EP − "+r.methods[0].name+" at the fixed point", comparison{
		value: math.Exp(gap.Value), limit: limit,
		certain: math.Exp(gap.Value-deviations*gap.Error()) > neglected*limit, advice: advice,
	}, "squared distance, as a share of the variance, at N = %d", n)

	const name = "full EP variance against its error"
	if entries < fewestEntries/4 {
		r.skip(name, fmt.Sprintf("at N = %d only %.2g entries share the final error, so single trials do not show it", n, entries))
	} else {
		r.nearZero(name, span{first: last, n: n, final: true, excuse: excuse}, []stats.Mean{ratio})
	}
	return nil
}

// wideShare is the share of CB-AMP's variance that lies in entries whose posterior is wider than Σ.
// Such an entry has no Gaussian site, so full EP keeps an old one. It is 0 where Σ cannot be predicted.
func (r *runner) wideShare(traces [][2]instance.Trace) float64 {
	var wide, all float64
	for _, t := range traces {
		for _, variance := range t[0].Final {
			if all += variance; variance >= r.states[len(r.states)-1].Sigma {
				wide += variance
			}
		}
	}
	if !r.matrix.Independent() || wide == 0 {
		return 0
	}
	return wide / all
}
