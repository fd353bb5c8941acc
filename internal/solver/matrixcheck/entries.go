package matrixcheck

import (
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

// firstNonZero finds the first entry that is not zero and is wanted, row by row.
func firstNonZero(a linop.Operator, wanted func(complex128) bool) (row, col int, entry complex128, found bool) {
	rows, _ := a.Dims()
	entries := linop.Entries(a)
	for row = range rows {
		entries.NonZeros(row, func(at int, z complex128) {
			if !found && z != 0 && wanted(z) {
				col, entry, found = at, z, true
			}
		})
		if found {
			break
		}
	}
	return row, col, entry, found
}

// explainOverflow says why the squares of the entries have no finite sum.
func (r *Report) explainOverflow(a linop.Operator) {
	if row, col, z, found := firstNonZero(a, func(z complex128) bool { return !num.Finite(z) }); found {
		r.add("not-finite", "it holds %s, first at row %d, column %d (counting from 0)", num.Defect(z), row, col)
	} else {
		r.add("range", "the squares of its entries overflow; rescale it")
	}
}

// isBinary reports whether all entries that are not zero are equal.
func isBinary(a linop.Operator) bool {
	_, _, one, _ := firstNonZero(a, func(complex128) bool { return true })
	_, _, _, other := firstNonZero(a, func(z complex128) bool { return z != one })
	return !other
}
