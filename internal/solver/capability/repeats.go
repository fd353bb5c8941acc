package capability

import "github.com/cbamp/cbamp/framework/linop"

// Repeats returns the block that a has along its diagonal, and how often. Most operators are their own, once.
func Repeats(a linop.Operator) (block linop.Operator, copies int) {
	if r, ok := a.(linop.Repeater); ok {
		return r.Repeats()
	}
	return a, 1
}
