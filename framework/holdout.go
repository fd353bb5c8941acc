package framework

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/record"
	"github.com/cbamp/cbamp/internal/solver/score"
)

// HeldOut is how well a solve predicted measurements that it was not shown. The rows depend
// only on the share and on which measurements there are, so two priors are best compared by
// the differences of their Errors.
type HeldOut struct {
	Rows []int // of A, in rising order

	// Errors holds |y_a − (Ax̂)_a|² at each, noise included, averaged over the columns. If LogLoss
	// is set, as it is under a likelihood that is not Gaussian, it holds −log p(y_a) instead.
	Errors  []float64
	LogLoss bool

	Error         float64 // the mean of the errors
	StandardError float64 // of that mean
	Power         float64 // the mean of |y_a|² there, which is the squared error of x̂ = 0
}

// Holdout solves the batch, or its Y if it has no Columns, without a share of the
// measurements, and predicts those. It holds out at least two, and keeps at least one.
func (b Batch) Holdout(ctx context.Context, share float64, options Options) (*HeldOut, error) {
	if !(share > 0 && share < 1) {
		return nil, fmt.Errorf("the share of the measurements to hold out must lie between 0 and 1, such as 0.1, not %g", share)
	}
	rows, err := b.rowsToHoldOut(options)
	if err != nil {
		return nil, err
	}
	rows = rows[:min(max(int(math.Round(share*float64(len(rows)))), 2), len(rows)-1)]
	slices.Sort(rows)
	outcomes, err := b.solveWithout(ctx, rows, options)
	if err != nil {
		return nil, err
	}
	h, err := b.judge(rows, outcomes)
	if err != nil {
		return nil, fmt.Errorf("with %d measurements held out: %w", len(rows), err)
	}
	return h, nil
}

// rowsToHoldOut checks the batch, gives it columns if it has only a Y, and returns its usable rows, shuffled.
func (b *Batch) rowsToHoldOut(options Options) ([]int, error) {
	if b.Columns == nil {
		b.Columns = [][]complex128{b.Y}
	}
	if err := b.validate(options); err != nil {
		return nil, err
	}
	m, _ := b.A.Dims()
	if k := slices.IndexFunc(b.Columns, func(y []complex128) bool { return len(y) != m }); k >= 0 {
		return nil, fmt.Errorf("column %d (counting from 0) has %d entries, but A has %d rows", k, len(b.Columns[k]), m)
	}
	rows := slices.DeleteFunc(shuffled(m), func(a int) bool {
		return !slices.ContainsFunc(b.Columns, func(y []complex128) bool { return b.usable(y, a) })
	})
	if len(rows) < 3 {
		return nil, fmt.Errorf("holding measurements out needs at least 3 of them, but there are %d", len(rows))
	}
	return rows, nil
}

func (b Batch) solveWithout(ctx context.Context, rows []int, options Options) ([]Column, error) {
	rest, err := b.without(rows)
	if err != nil {
		return nil, err
	}
	return rest.Solve(ctx, options)
}

func (b Batch) usable(y []complex128, a int) bool {
	return num.Finite(y[a]) && (len(b.RowNoise) != len(y) || b.RowNoise[a] <= math.MaxFloat64)
}

// judge leaves out the columns that failed, unless all did.
func (b Batch) judge(rows []int, outcomes []Column) (*HeldOut, error) {
	errs, h := make([]stats.Mean, len(rows)), &HeldOut{LogLoss: !score.IsGaussian(b.Likelihood)}
	var power stats.Mean
	for k, c := range outcomes {
		if c.Err != nil {
			continue
		}
		losses, err := b.losses(b.Columns[k], rows, c.Result)
		if err != nil {
			return nil, err
		}
		for j, a := range rows {
			if b.usable(b.Columns[k], a) {
				errs[j].Add(losses[j])
				power.Add(num.Abs2(b.Columns[k][a]))
			}
		}
	}
	if power.Count == 0 {
		return nil, cmp.Or(outcomes[0].Err, errors.New("no column that was solved has a measurement in those rows"))
	}
	h.Power = power.Value
	var mean stats.Mean
	unit := 1.0 // keeps the squares of the errors from overflowing
	if !h.LogLoss && h.Power > 0 {
		unit = h.Power
	}
	for j, e := range errs {
		if e.Count > 0 {
			h.Rows, h.Errors = append(h.Rows, rows[j]), append(h.Errors, e.Value)
			mean.Add(e.Value / unit)
		}
	}
	h.Error, h.StandardError = mean.Value*unit, mean.Error()*unit
	return h, nil
}

// losses returns the error of a result at each of the rows where y is usable.
func (b Batch) losses(y []complex128, rows []int, r *Result) ([]float64, error) {
	z, v, losses := make([]complex128, len(y)), make([]float64, len(y)), make([]float64, len(rows))
	b.A.Forward(z, v, r.Mean, r.Variance)
	scorer, err := score.New(cmp.Or(r.Likelihood, b.Likelihood), capability.IsReal(b.A) && capability.IsReal(r.Prior))
	for j, a := range rows {
		if z[a] += r.Intercept; err != nil || !b.usable(y, a) {
			continue
		}
		if losses[j] = num.Abs2(y[a] - z[a]); score.IsGaussian(b.Likelihood) {
			continue
		}
		noise := r.Noise
		if b.RowNoise != nil {
			noise = b.RowNoise[a]
		}
		v[a] = max(v[a]+noise, noiseFloor*(num.Abs2(y[a])+num.Abs2(z[a])))
		err = scorer.LogZ(losses[j:j+1], y[a:a+1], z[a:a+1], v[a:a+1])
		losses[j] = -losses[j]
	}
	return losses, err
}

// shuffled returns 0 to n−1, in an order that is the same in every call.
func shuffled(n int) []int { return rand.New(rand.NewPCG(1, 1)).Perm(n) }

// without returns the batch less some of its measurements, which are in rising order. A
// Fourier operator loses those rows; with any other they are marked as missing.
func (b Batch) without(rows []int) (_ Batch, err error) {
	f, ok := b.A.(*linop.Fourier)
	if !ok {
		b.Columns = num.Map(b.Columns, func(y []complex128) []complex128 {
			if !b.SkipNaN && slices.ContainsFunc(y, cmplx.IsNaN) {
				return slices.Repeat([]complex128{cmplx.NaN()}, len(y)) // which fails, as y itself would
			}
			return blanked(y, rows)
		})
		b.SkipNaN = true
		return b, nil
	}
	b.Columns = num.Map(b.Columns, func(y []complex128) []complex128 { return dropRows(y, rows) })
	if b.RowNoise != nil {
		b.RowNoise = dropRows(b.RowNoise, rows)
	}
	b.A, err = record.WithRows(f, dropRows(f.Rows(), rows))
	return b, err
}

func blanked(y []complex128, rows []int) []complex128 {
	y = slices.Clone(y)
	for _, a := range rows {
		y[a] = complex(math.NaN(), 0)
	}
	return y
}

func dropRows[T any](values []T, rows []int) (rest []T) {
	from := 0
	for _, row := range rows {
		rest, from = append(rest, values[from:row]...), row+1
	}
	return append(rest, values[from:]...)
}
