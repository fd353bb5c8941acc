package compare

import "github.com/cbamp/cbamp/internal/base/stats"

// uncertainty returns the standard error of the mean of values that are laid out as the
// samples are, and half its 95% interval. The values of a group may err together, as those
// of a fold whose solve went badly do, so it takes the larger of what the single values and
// the groups' means show. A lone value is taken to be exact.
func uncertainty(samples [][]float64, value func(group, k int) float64) (standardError, margin float64) {
	var singles, groups stats.Mean
	for g := range samples {
		var group stats.Mean
		for k := range samples[g] {
			singles.Add(value(g, k))
			group.Add(value(g, k))
		}
		groups.Add(group.Value)
	}
	for _, m := range []stats.Mean{singles, groups} {
		if m.Count > 1 {
			_, high := m.Interval()
			standardError, margin = max(standardError, m.Error()), max(margin, high-m.Value)
		}
	}
	return standardError, margin
}
