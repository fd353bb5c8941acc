package stats

import "math/big"

// exactBits holds any sum of squares of float64s, and its square, without rounding.
// A big.Float stores only the bits that are in use.
const exactBits = 1 << 14

// Tally sums trials exactly, so that their order cannot show in the result. Its
// zero value is empty.
type Tally struct {
	count        int
	sum, squares big.Float
}

func exact(x float64) *big.Float { return new(big.Float).SetPrec(exactBits).SetFloat64(x) }

// Add takes in one finite trial.
func (t *Tally) Add(x float64) {
	term := exact(x)
	t.count++
	t.sum.Add(&t.sum, term)
	t.squares.Add(&t.squares, term.Mul(term, term))
}

// Mean returns the mean and spread of the trials so far.
func (t *Tally) Mean() Mean {
	if t.count == 0 {
		return Mean{}
	}
	// Σ(x − mean)² = (nΣx² − (Σx)²)/n
	n, spread := exact(float64(t.count)), exact(0)
	spread.Sub(spread.Mul(n, &t.squares), exact(0).Mul(&t.sum, &t.sum))
	value, _ := new(big.Float).SetPrec(53).Quo(&t.sum, n).Float64()
	squares, _ := new(big.Float).SetPrec(53).Quo(spread, n).Float64()
	return Mean{t.count, value, squares}
}
