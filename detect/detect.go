// Package detect recovers QAM symbols, and soft bits for a decoder, from stacks of small
// problems y = Hx + w, as a MIMO receiver does. It uses expectation propagation with
// branching, which comes close to maximum likelihood.
//
// Symbols have unit power and the labels of 3GPP TS 38.211. A symbol's index is its bits,
// the first the most significant. An LLR is log P(1)/P(0).
package detect

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/base/steps"
	"github.com/cbamp/cbamp/internal/solver/mimo"
)

// Problem is a stack of received vectors. Every array is in row-major order.
//
// H, Noise and Covariance each hold one value for all the vectors, one for each, or any
// number that divides theirs: then each value serves an equal run of consecutive vectors.
type Problem struct {
	Antennas, Streams int // M and N
	Order             int // of the QAM: 4, 16, 64, 256 or 1024

	H []complex128 // channels × M × N
	Y []complex128 // vectors × M

	// Give one of these.
	Noise      []float64    // the variance E|w|² at each antenna
	Covariance []complex128 // E wwᴴ, each M × M

	PriorLLR []float64 // nil, or a decoder's: vectors × N × bits. ±Inf marks a known bit
}

// Values of [Options.Branches].
const (
	DefaultBranches = mimo.DefaultBranches
	PlainEP         = -1 // none
)

// Options says how hard to try. The zero value is sensible, and no result depends on Threads.
type Options struct {
	Branches int // the most runs of EP for a vector, after the first; 0 means DefaultBranches
	Threads  int // 0 means one for each core
}

// Result is what was detected.
type Result struct {
	LLR     []float64    // vectors × N × bits. They are extrinsic: any PriorLLR is taken out
	Symbols []complex128 // vectors × N: the likeliest of each, the prior counted
	Indices []int        // of those

	// Skipped lists, in order, the vectors whose input holds NaN or Inf. Their
	// LLRs and symbols are 0, and their indices −1.
	Skipped []int
}

// Detect solves every problem of the stack.
func Detect(ctx context.Context, p Problem, o Options) (*Result, error) {
	l, err := newLabels(p.Order)
	if err != nil {
		return nil, err
	}
	count, err := p.count(l.bits)
	if err := cmp.Or(err, o.validate()); err != nil {
		return nil, err
	}
	// A task is long enough to keep the detector's lanes full, and short enough to share.
	threads := parallel.Threads(o.Threads)
	length := min(max(count/threads/4, 16), 512)
	tasks, symbols := (count+length-1)/length, count*p.Streams
	if err := cmp.Or(mimo.Check(p.Antennas, p.Streams, len(l.levels), min(threads, tasks)), buffer.Check(8*float64(symbols)*float64(l.bits+3))); err != nil {
		return nil, err
	}
	r := &Result{LLR: buffer.Records[float64](symbols * l.bits), Symbols: buffer.Records[complex128](symbols), Indices: buffer.Records[int](symbols)}
	progress := parallel.Counter{Total: tasks, Report: func(done, total int) { steps.Report(ctx, done, total) }}
	err = parallel.Each(ctx, threads, tasks, func(ctx context.Context, w *worker, task int) error {
		if w.detector == nil {
			branches := max(cmp.Or(o.Branches, DefaultBranches), 0)
			*w = worker{&p, r, l, count, make([]float64, 2*p.Streams*len(l.levels)), mimo.New(p.Antennas, p.Streams, len(l.levels), branches)}
		}
		defer progress.Add(1)
		return w.detector.Run(ctx, w, task*length, min((task+1)*length, count))
	})
	if err != nil {
		return nil, err
	}
	for k := range count {
		if r.Indices[k*p.Streams] < 0 {
			r.Skipped = append(r.Skipped, k)
		}
	}
	return r, nil
}

func (o Options) validate() error {
	if o.Branches < PlainEP {
		return fmt.Errorf("branches must be positive, 0 for the default or PlainEP, not %d", o.Branches)
	}
	if o.Threads < 0 {
		return fmt.Errorf("threads must be positive, or 0 for one on each core, not %d", o.Threads)
	}
	return nil
}

// count checks the problem, and returns its number of vectors.
func (p *Problem) count(bits int) (int, error) {
	m, n := p.Antennas, p.Streams
	switch negative := slices.IndexFunc(p.Noise, func(v float64) bool { return v < 0 }); {
	case m < 1 || n < 1 || float64(m)*float64(max(m, n)) >= math.MaxInt:
		return 0, fmt.Errorf("a channel cannot have %d antennas and %d streams", m, n)
	case len(p.Y)%m != 0:
		return 0, fmt.Errorf("y has %d entries, which is no multiple of the %d antennas", len(p.Y), m)
	case len(p.Y) == 0:
		return 0, nil
	case (len(p.Noise) == 0) == (len(p.Covariance) == 0):
		return 0, errors.New("give the noise either as variances or as covariances")
	case negative >= 0:
		return 0, fmt.Errorf("the noise is a variance, not a figure in dB, so it cannot be %g", p.Noise[negative])
	case p.PriorLLR != nil && len(p.PriorLLR) != len(p.Y)/m*n*bits:
		return 0, fmt.Errorf("there are %d prior LLRs, but %d vectors of %d streams with %d bits each", len(p.PriorLLR), len(p.Y)/m, n, bits)
	}
	count := len(p.Y) / m
	divides := func(name string, entries, each int) error {
		if entries == 0 || entries%each != 0 || count%(entries/each) != 0 {
			return fmt.Errorf("%s has %d entries, but needs %d for all the vectors, or that many for each of the %d", name, entries, each, count)
		}
		return nil
	}
	if len(p.Noise) > 0 {
		return count, cmp.Or(divides("H", len(p.H), m*n), divides("the noise", len(p.Noise), 1))
	}
	return count, cmp.Or(divides("H", len(p.H), m*n), divides("the covariance", len(p.Covariance), m*m))
}

var _ mimo.Stack = (*worker)(nil)

// worker is one thread's link between the arrays and its detector.
type worker struct {
	*Problem
	*Result
	*labels
	vectors  int
	prior    []float64
	detector *mimo.Detector
}

// share returns the part of an array, of so many entries, that serves vector k of count.
func share[T any](all []T, entries, k, count int) []T {
	return all[k/(count/(len(all)/entries))*entries:][:entries]
}

func (w *worker) Vector(k int) mimo.Vector {
	m, n := w.Antennas, w.Streams
	v := mimo.Vector{H: share(w.H, m*n, k, w.vectors), Y: w.Y[k*m:][:m]}
	if len(w.Noise) > 0 {
		v.Noise = share(w.Noise, 1, k, w.vectors)[0]
	} else {
		v.Covariance = share(w.Covariance, m*m, k, w.vectors)
	}
	if w.PriorLLR != nil {
		v.Prior = w.prior
		for i, size := 0, 2*len(w.levels); i < n; i++ {
			w.levelPriors(v.Prior[i*size:][:size], w.PriorLLR[(k*n+i)*w.bits:][:w.bits])
		}
	}
	return v
}

func (w *worker) Answer(k int, logits []float64, fault error) error {
	if errors.Is(fault, mimo.ErrCovariance) {
		return fmt.Errorf("%w, but that of vector %d is not", fault, k)
	}
	side := len(w.levels)
	for symbol := k * w.Streams; symbol < (k+1)*w.Streams; symbol, logits = symbol+1, logits[2*side:] {
		if fault != nil {
			w.Indices[symbol] = -1
			continue
		}
		w.Symbols[symbol], w.Indices[symbol] = w.point(floats.MaxIdx(logits[:side]), floats.MaxIdx(logits[side:2*side]))
		for b := range w.bits {
			at := symbol*w.bits + b
			if w.LLR[at] = w.llr(logits[b%2*side:][:side], b); w.PriorLLR != nil {
				w.LLR[at] -= bounded(w.PriorLLR[at])
			}
		}
	}
	return nil
}
