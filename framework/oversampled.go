package framework

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/reduce"
)

var _ Estimator = Oversampled{}

// mostOversampling is far beyond what noise lets any record resolve.
const mostOversampling = 1024

// Oversampled has any estimator solve a Fourier record for lines that may lie between the
// entries of x, on a grid Factor times as fine along each axis. The prior is that of the lines'
// amplitudes. The result is the x whose whole spectrum those lines give.
//
// The spectrum is taken to run from row 0 to row N−1, as a record in time does. If it runs from
// −N/2 to N/2, as in imaging, the transform must be centred. Neighbouring columns of the fine
// grid are nearly parallel, so the estimator should declare DependentColumns.
type Oversampled struct {
	Estimator Estimator
	Factor    int // 0 and 1 change nothing
}

// Abilities implements [Declarer].
func (o Oversampled) Abilities() Abilities { return AbilitiesOf(o.Estimator) }

// Estimate implements [Estimator].
func (o Oversampled) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	switch {
	case o.Estimator == nil:
		return nil, errors.New("the Estimator of Oversampled is not set")
	case o.Factor < 0 || o.Factor > mostOversampling:
		return nil, fmt.Errorf("a grid can be made from 1 to %d times as fine, not %d", mostOversampling, o.Factor)
	case o.Factor <= 1:
		return o.Estimator.Estimate(ctx, problem, options)
	}
	p := model.Problem(problem)
	if err := cmp.Or(p.ValidateGiven(), options.Validate()); err != nil {
		return nil, err
	}
	f := matrix.FourierOf(p.A)
	if !isRecord(p, f) {
		return nil, errors.New("a finer grid needs complex samples of a Fourier transform, and x in the shape of the transform")
	}
	grid, err := reduce.NewFineGrid(f, o.Factor)
	if err != nil {
		return nil, err
	}
	options, record := options.Recording()
	options.Start, options.Save = nil, Save{} // the entries are not those of x
	result, err := o.Estimator.Estimate(ctx, Problem(grid.Problem(p)), options.observing(grid.Back))
	if result != nil {
		result.setAnswer(grid.Correlated(ctx, p, result.answer()))
		result.Oversample = o.Factor
		record(result)
	}
	return result, err
}
