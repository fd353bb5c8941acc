// Package mimo finds the posterior of x in y = Hx + w, where H is small and each entry of x
// is on a square grid of unit power. It works on the real model: part 2i is Re x_i, part
// 2i+1 is Im x_i, and each takes one of the grid's levels.
package mimo

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/linalg/epkernel"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

// The numbers of branches that have a meaning of their own.
const (
	Linear          = -1 // no EP at all: the posterior that unbiased LMMSE gives
	DefaultBranches = 64
)

// The faults of one vector.
var (
	ErrNotFinite  = errors.New("it holds NaN or Inf, or is beyond double precision")
	ErrCovariance = errors.New("the noise's covariance must be Hermitian and positive definite")
)

// Vector is one problem. Its matrices are in row-major order.
type Vector struct {
	H, Y       []complex128
	Noise      float64      // E|w_a|², not negative
	Covariance []complex128 // E wwᴴ; if it is not nil, Noise is not used
	Prior      []float64    // the log of each level's probability, for each part in turn, and never −Inf; nil if all are alike
}

// Stack hands vectors to a [Detector], and takes the answers, in no fixed order.
type Stack interface {
	// Vector returns problem k. Its Prior need last only until the next call.
	Vector(k int) Vector

	// Answer is lent the log of each level's posterior, for each part in turn, up to a
	// constant for each part. All are finite, unless there is a fault and so no answer.
	Answer(k int, logits []float64, fault error) error
}

// Levels returns those of a grid with so many on each side, ascending.
func Levels(side int) []float64 {
	levels := make([]float64, side)
	for k := range levels {
		levels[k] = float64(2*k-side+1) / math.Sqrt(2*float64(side*side-1)/3)
	}
	return levels
}

// Detector holds the space for problems of one size. It is not safe for concurrent use.
type Detector struct {
	batch    *epkernel.Batch
	searches [epkernel.Lanes]search
}

// Check refuses a size for which so many detectors would not fit in memory, and a kernel that cannot run.
func Check(m, n, side, detectors int) error {
	rows, cols := float64(m), float64(n)
	if err := buffer.Check(float64(detectors) * epkernel.Lanes * 16 * (cols * (rows + 6*cols + 8*float64(side)))); err != nil {
		return fmt.Errorf("detecting %d streams: %w", n, err)
	}
	_, err := kernel.Chosen()
	return err
}

// New returns a detector for M×N channels, which runs EP once and then at most so many times more.
func New(m, n, side, branches int) *Detector {
	levels := Levels(side)
	d := &Detector{batch: epkernel.New(2*n, levels, siteRule(branches))}
	for lane := range d.searches {
		d.searches[lane] = newSearch(newChannel(m, n), levels, branches, d.batch, lane)
	}
	return d
}

// Run answers the vectors from first up to end. It stops at the first error that the stack returns.
// A lane that finishes its vector takes the next, so an easy vector never waits for a hard one.
func (d *Detector) Run(ctx context.Context, stack Stack, first, end int) error {
	var busy [epkernel.Lanes]bool
	for lane := range d.searches {
		d.searches[lane].of = Vector{} // the same memory may now hold another channel
	}
	for ctx.Err() == nil {
		for lane := range d.searches {
			s := &d.searches[lane]
			if busy[lane] {
				if busy[lane] = s.advance(); !busy[lane] {
					if err := stack.Answer(s.index, s.logits, nil); err != nil {
						return err
					}
				}
			}
			for ; !busy[lane] && first < end; first++ {
				v := stack.Vector(first)
				fault := s.begin(first, &v)
				if busy[lane] = fault == nil && s.branches != Linear; !busy[lane] {
					if err := stack.Answer(first, s.logits, fault); err != nil {
						return err
					}
				}
			}
		}
		if busy == [epkernel.Lanes]bool{} {
			return nil
		}
		d.batch.Sweep(busy)
	}
	return ctx.Err()
}
