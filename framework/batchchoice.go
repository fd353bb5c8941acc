package framework

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// A batch of at least fewestSharing columns compares the models on triedColumns of them,
// which it looks for among the mostSearched strongest.
const (
	fewestSharing = 16
	triedColumns  = 4
	mostSearched  = 64
)

// batchChoice is the model of x for the columns of a batch that give a sign of clusters.
// The first such column has it made, and it is the same whichever that is.
type batchChoice struct {
	batch   Batch
	cache   *matrix.Cache
	threads int
	once    sync.Once

	tried          int      // columns; with none, each chooses for itself
	names          []string // of the coupled models, the best first; none if the separable one stands
	understatement float64  // of their variances
}

type batchChoiceKey struct{}

func (b Batch) shareChoice(ctx context.Context, cache *matrix.Cache, threads int) context.Context {
	var choice *batchChoice
	if b.Prior == nil && len(b.Columns) >= fewestSharing {
		choice = &batchChoice{batch: b, cache: cache, threads: threads}
	}
	return context.WithValue(ctx, batchChoiceKey{}, choice)
}

// batchChoice returns nil outside a batch that shares one.
func (e Auto) batchChoice(s *search) *batchChoice {
	choice, _ := s.ctx.Value(batchChoiceKey{}).(*batchChoice)
	if choice != nil {
		like := *s
		like.settings.Inside = loop.Inside{} // which is that of one column
		choice.once.Do(func() { choice.make(s.ctx, choice.comparisons(e, &like), like.settings) })
	}
	return choice
}

// comparisons returns those of the strongest columns that call for one.
func (b *batchChoice) comparisons(e Auto, like *search) (list []*comparison) {
	powers := make([]float64, len(b.batch.Columns))
	for k := range powers {
		if p := b.batch.column(k); p.ValidateGiven() == nil && p.Additive() {
			powers[k] = num.Power(model.NewObserved(p).Values)
		}
	}
	for _, k := range num.Largest(len(powers), min(mostSearched, len(powers)), func(k int) float64 { return powers[k] }) {
		if len(list) == triedColumns || powers[k] == 0 {
			break
		}
		p, cache := b.batch.column(k), b.cache
		if record, columns, own, err := asRecord(like.ctx, p, cache); err == nil && columns != nil {
			p, cache = record, own
		}
		m, err := model.New(p, cache)
		if err != nil {
			continue
		}
		s := newSearch(like.ctx, m, like.settings, like.budget)
		if !s.small() {
			s.Try(s.firstMethods()...)
		}
		if c := e.newComparison(s, p); c != nil {
			list = append(list, c)
		}
	}
	return list
}

// make takes the coupled models if half of the columns would, and of those the ones that half of them keep.
func (b *batchChoice) make(ctx context.Context, list []*comparison, settings loop.Settings) {
	kept, plain := make([][]*signalModel, len(list)), make([]*signalModel, len(list))
	// A column whose trials fail has no vote, and a cancellation shows in the next run.
	_ = parallel.Each(ctx, b.threads, len(list), func(_ context.Context, _ *struct{}, k int) error {
		kept[k], plain[k], _ = list[k].try(settings)
		return nil
	})
	var names []string
	var coupled int
	var logFactor float64
	keptBy, places := map[string]int{}, map[string]float64{}
	for k, models := range kept {
		if models == nil {
			continue
		}
		if b.tried++; ensemble(models).Lead(plain[k].Predictions) <= list[k].needed {
			continue
		}
		coupled, logFactor = coupled+1, logFactor+math.Log(models[0].Understatement(list[k].first.result.Noise))
		for place, m := range models {
			if keptBy[m.name]++; keptBy[m.name] == 1 {
				names = append(names, m.name)
			}
			places[m.name] += 1 / float64(1+place)
		}
	}
	if coupled == 0 || 2*coupled < b.tried {
		return
	}
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(places[b], places[a]) })
	best := names[0]
	b.names = slices.DeleteFunc(names, func(name string) bool { return name != best && 2*keptBy[name] < coupled })
	b.understatement = math.Exp(logFactor / float64(coupled))
}

// follow solves with a batch's choice, and reports whether there is one that this column can take.
func (c *comparison) follow(b *batchChoice, settings loop.Settings) (selection, bool) {
	if b == nil || b.tried == 0 {
		return selection{}, false
	}
	const reason = "held-out samples of %d columns chose %s for the batch"
	separable := selection{remark: fmt.Sprintf("; "+reason, b.tried, "independent entries")}
	if b.names == nil {
		return separable, true
	}
	models := slices.DeleteFunc(c.models(), func(m *signalModel) bool { return !slices.Contains(b.names, m.name) })
	if len(models) == 0 {
		return selection{}, false
	}
	slices.SortFunc(models, func(m, n *signalModel) int { return slices.Index(b.names, m.name) - slices.Index(b.names, n.name) })
	chosen, err := c.adopt(models, b.understatement, settings)
	if err != nil {
		return selection{err: err}, true
	}
	result, err := c.finish(chosen, c.first, settings)
	if result == nil || result.Status == Diverged {
		return selection{}, true
	}
	result.Reason = fmt.Sprintf(reason, b.tried, chosen.name)
	return selection{result: result, err: err}, true
}
