package linear

import (
	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/linalg/householder"
)

const (
	batch          = 32 // vectors projected in one matrix product
	maxProjections = 5
)

// projection applies P = I − BᴴB. Rounding leaves some of B's rows in the result, which
// matters if that is small, so it is applied more than once.
type projection struct {
	e     *gemm.Engine
	basis gemm.Matrix // B

	vector, along, coordinates []complex128 // v, BᴴBv and Bv

	// The rows of queue are the vᴴ whose ‖Pv‖² are wanted, at the given places.
	queue, queueCoordinates gemm.Matrix
	places                  []int
}

func newProjection(e *gemm.Engine, basis gemm.Matrix) projection {
	e.Reserve(basis.Cols * basis.Width)
	rows := min(batch, basis.Cols)
	return projection{
		e: e, basis: basis, places: make([]int, 0, rows),
		vector: make([]complex128, basis.Cols), along: make([]complex128, basis.Cols), coordinates: make([]complex128, basis.Rows),
		queue: gemm.NewPadded(rows, basis.Cols, basis.Width), queueCoordinates: gemm.NewPadded(rows, basis.Rows, basis.Width),
	}
}

// projectVector replaces vector by its projection, until that changes under half the digits
// of an entry that has the given share of its squared norm.
func (p *projection) projectVector(share float64) {
	for range maxProjections {
		p.e.Apply(p.coordinates, p.basis, p.vector)
		p.e.ApplyAdjoint(p.along, p.basis, p.coordinates)
		cmplxs.Sub(p.vector, p.along)
		if householder.SumSquares(buffer.Words(p.coordinates)) <= 0x1p-52*share*householder.SumSquares(buffer.Words(p.vector)) {
			return
		}
	}
}

// enqueue returns zeros, for the caller to fill with vᴴ. By the next flush, squares[place] is ‖Pv‖².
func (p *projection) enqueue(squares []float64, place int) []float64 {
	if len(p.places) == p.queue.Rows {
		p.flush(squares)
	}
	row := p.queue.Row(len(p.places))
	clear(row)
	p.places = append(p.places, place)
	return row
}

func (p *projection) flush(squares []float64) {
	rows, coordinates := p.queue, p.queueCoordinates
	rows.Rows, coordinates.Rows = len(p.places), len(p.places)
	for range 2 {
		p.e.Mul(coordinates, 1, rows, p.basis.H())
		p.e.Add(rows, -1, coordinates, p.basis)
	}
	for k, place := range p.places {
		squares[place] = householder.SumSquares(rows.Row(k))
	}
	p.places = p.places[:0]
}
