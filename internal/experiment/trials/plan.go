package trials

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"strings"

	"github.com/cbamp/cbamp/internal/experiment/instance"
)

// Key names something for good, by all that decides it.
type Key map[string]string

// String is k as one line of JSON, in the order of its names.
func (k Key) String() string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(map[string]string(k)) // strings always encode
	return strings.TrimSpace(text.String())
}

// With returns a key that has the fields of both.
func (k Key) With(more Key) Key {
	both := maps.Clone(k)
	maps.Copy(both, more)
	return both
}

// Source is an endless list of instances.
type Source struct {
	Seed uint64
	instance.Setting
	Spec           string // the one spelling of Setting.Prior
	LikelihoodSpec string // and of Setting.Likelihood, if that is not nil
}

// Key holds all that an instance depends on, but for its index.
func (s Source) Key() Key {
	key := Key{
		"seed": fmt.Sprint(s.Seed), "m": fmt.Sprint(s.Rows), "n": fmt.Sprint(s.Cols),
		"matrix": s.Matrix.String(), "true_prior": s.Spec, "true_noise": fmt.Sprint(s.Noise + 0),
	}
	if s.Likelihood != nil {
		key["true_likelihood"] = s.LikelihoodSpec
	}
	return key.With(s.Design())
}

// Design holds the profile and the layout, where there are any.
func (s Source) Design() Key {
	key := Key{}
	if s.Profile != nil {
		key["profile"] = Digest(s.Profile.J)
	}
	if len(s.Layout.Shape) > 1 {
		key["shape"] = fmt.Sprint(s.Layout.Shape)
	}
	if s.Layout.Batch > 1 {
		key["columns"] = fmt.Sprint(s.Layout.Batch)
	}
	return key
}

// Digest stands for some rows of numbers in a key.
func Digest[T float64 | complex128](rows [][]T) string {
	hash := sha256.New()
	for _, row := range rows {
		_ = binary.Write(hash, binary.LittleEndian, int64(len(row))) // a hash takes everything
		_ = binary.Write(hash, binary.LittleEndian, row)
	}
	return fmt.Sprintf("%.8x", hash.Sum(nil))
}

// Batch is the trials First to First+Count−1 of series that share their instances.
type Batch struct {
	Source       *Source // nil for a computation that needs no instance
	First, Count int
	Series       []Series
}

// Series is one way to solve each instance.
type Series struct {
	// Key, with that of the source, holds all that Solve depends on. No two
	// series of a plan may have the same.
	Key   Key
	Width int // how many values Solve returns, all finite

	Solve   func(ctx context.Context, in instance.Instance) ([]float64, error)
	Compute func(ctx context.Context, index int) ([]float64, error) // in its place, for a series that draws its own problems

	// Take is called once for each trial, stored or new, one call at a time and in no fixed order.
	Take func(index int, values []float64)

	// Needed, if set, says after each Take how many of the batch's first trials are still
	// wanted. It must never rise. Later ones are then neither run nor taken.
	Needed func() int
}

// completion has a bit for each finished trial of a series.
type completion struct {
	Series
	key          string
	first, count int      // count is of the trials that are wanted
	done         []uint64 // only as long as it need be
}

func (l *completion) has(offset int) bool {
	return offset/64 < len(l.done) && l.done[offset/64]>>(offset%64)&1 == 1
}

func (l *completion) lacks(offset int) bool { return 0 <= offset && offset < l.count && !l.has(offset) }

// take reports whether the trial is wanted and new.
func (l *completion) take(index int, values []float64) bool {
	offset := index - l.first
	if !l.lacks(offset) {
		return false
	}
	for len(l.done) <= offset/64 {
		l.done = append(l.done, 0)
	}
	l.done[offset/64] |= 1 << (offset % 64)
	if l.Take(index, values); l.Needed != nil {
		l.count = min(l.count, l.Needed())
	}
	return true
}

// Plan is some batches, and which of their trials are finished.
type Plan struct {
	batches     []planned
	completions map[string]*completion
	longest     int
}

type planned struct {
	Batch
	label       string // of its random streams
	before      int    // trials in the batches before it
	completions []*completion
}

// NewPlan returns a plan with nothing finished.
func NewPlan(batches []Batch) *Plan {
	p := &Plan{completions: map[string]*completion{}}
	var before int
	for _, b := range batches {
		source := Key{}
		if b.Source != nil {
			source = b.Source.Key()
		}
		next := planned{Batch: b, label: source.String(), before: before}
		for _, s := range b.Series {
			l := &completion{Series: s, key: source.With(s.Key).String(), first: b.First, count: b.Count}
			p.completions[l.key], next.completions = l, append(next.completions, l)
		}
		p.batches, p.longest, before = append(p.batches, next), max(p.longest, b.Count), before+b.Count
	}
	return p
}

// shard deals the trials out like cards, so that shards get like shares of every batch.
func (b *planned) shard(offset, shards int) int { return (b.before + offset) % shards }

// Missing counts, for each of that many shards, the solves that are still to do.
func (p *Plan) Missing(shards int) []int {
	counts := make([]int, shards)
	for _, b := range p.batches {
		for _, l := range b.completions {
			for offset := range min(l.count, shards) {
				counts[b.shard(offset, shards)] += (l.count - offset + shards - 1) / shards
			}
			for offset := range min(l.count, 64*len(l.done)) {
				if l.has(offset) {
					counts[b.shard(offset, shards)]--
				}
			}
		}
	}
	return counts
}
