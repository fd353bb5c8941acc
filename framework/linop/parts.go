package linop

import (
	"fmt"
	"slices"
)

// parts holds the operators of which another is made.
type parts struct {
	list   []Operator
	label  string // names a part, given its number
	failed firstError
}

func newParts(list []Operator, part, whole string) (*parts, error) {
	if len(list) == 0 {
		return nil, fmt.Errorf("a %s needs at least one %s", whole, part)
	}
	p := &parts{list: slices.Clone(list), label: part + " %d of the " + whole}
	for k, a := range list {
		if a == nil {
			return nil, fmt.Errorf("%s is nil", p.name(k))
		}
		if err := checkDims(a.Dims()); err != nil {
			return nil, fmt.Errorf("%s: %w", p.name(k), err)
		}
	}
	return p, p.err()
}

func (p *parts) name(k int) string { return fmt.Sprintf(p.label, k+1) }

func (p *parts) isReal() bool {
	return !slices.ContainsFunc(p.list, func(a Operator) bool {
		valued, ok := a.(RealValued)
		return !ok || !valued.IsReal()
	})
}

// precision folds the parts' precisions into one.
func (p *parts) precision(fold func(a, b float64) float64) (total float64) {
	for _, a := range p.list {
		if rounded, ok := a.(Rounded); ok {
			total = fold(total, rounded.Precision())
		}
	}
	return total
}

// note records a part's failure. Asked after each product, it keeps the cause, and not
// the failure of a later part that was handed NaN.
func (p *parts) note(k int) {
	if err := errOf(p.list[k]); err != nil {
		p.failed.keep(fmt.Errorf("%s: %w", p.name(k), err))
	}
}

func (p *parts) err() error {
	for k := range p.list {
		p.note(k)
	}
	return p.failed.get()
}

// vectors is the input or output of a product with A and with |A|².
type vectors struct {
	plain   []complex128
	squared []float64
}

func newVectors(n int) vectors { return vectors{make([]complex128, n), make([]float64, n)} }

func (v vectors) add(other vectors) {
	for i := range v.plain {
		v.plain[i] += other.plain[i]
		v.squared[i] += other.squared[i]
	}
}
