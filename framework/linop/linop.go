// Package linop provides the measurement matrix A as an operator: its products
// with vectors, and those of |A|², the matrix of its entries' squared moduli.
package linop

// Operator is an M×N matrix. Its methods overwrite their first two arguments,
// leave the others unchanged, and may assume that all lengths fit.
type Operator interface {
	// Dims returns M and N.
	Dims() (rows, cols int)

	// Forward sets z = A x and v = |A|² ν.
	Forward(z []complex128, v []float64, x []complex128, nu []float64)

	// Adjoint sets h = Aᴴ g and p = (|A|²)ᵀ w.
	Adjoint(h []complex128, p []float64, g []complex128, w []float64)
}

// RealValued is an operator that can tell whether all its entries are real.
type RealValued interface {
	IsReal() bool
}

// Indexer is an operator whose entries can be looked up.
type Indexer interface {
	// At returns an entry; rows and columns count from 0.
	At(row, col int) complex128
}

// Lister is an operator that can list its non-zero entries without visiting the rest.
type Lister interface {
	// NonZeros calls visit for each of a row's non-zero entries, by rising column.
	NonZeros(row int, visit func(col int, entry complex128))
}

// Sweeper is an operator with a faster way to sweep than Forward then Adjoint.
type Sweeper interface {
	// NewSweep prepares to use at most that many threads; 0 means one for each core.
	NewSweep(threads int) (Sweep, error)
}

// RowFunc turns one row's entries of z and v into its entries of g and w. Calls
// for different rows may run at the same time.
type RowFunc = func(row int, z complex128, v float64) (g complex128, w float64)

// Sweep holds what repeated passes over one operator need. It is not safe for
// concurrent use, but an operator may have many.
type Sweep interface {
	// Run does Forward, then calls row once for each row, then does Adjoint.
	Run(h []complex128, p []float64, x []complex128, nu []float64, row RowFunc)

	// Kernel names the code that does the arithmetic, such as "avx2".
	Kernel() string

	// Close releases any threads. The Sweep must not be used after it.
	Close()
}

// NewSweep returns a's own sweep if it is a [Sweeper], and otherwise one made of
// its two products, whose kernel is called "operator".
func NewSweep(a Operator, threads int) (Sweep, error) {
	if s, ok := a.(Sweeper); ok {
		return s.NewSweep(threads)
	}
	rows, _ := a.Dims()
	return &twoPass{a, make([]complex128, rows), make([]float64, rows)}, nil
}

type twoPass struct {
	a Operator
	z []complex128 // then g
	v []float64    // then w
}

func (t *twoPass) Run(h []complex128, p []float64, x []complex128, nu []float64, row RowFunc) {
	t.a.Forward(t.z, t.v, x, nu)
	for a := range t.z {
		t.z[a], t.v[a] = row(a, t.z[a], t.v[a])
	}
	t.a.Adjoint(h, p, t.z, t.v)
}

func (t *twoPass) Kernel() string { return "operator" }

func (t *twoPass) Close() {}
