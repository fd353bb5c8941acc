package rowblocks

import (
	"sync"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/bfloat"
)

const (
	// The copy's errors may come to a share s of a row's σ² + V. With K measurements spent on x, that
	// changes the MSE by a share of about s ± √(2s/K). These keep each term under about 0.03 dB.
	mostRounding     = 5e-3
	roundingPerSpent = 3e-5

	// fewestCopied is the number of words below which writing a copy costs more than it saves.
	fewestCopied = 1 << 19
)

// copyPays is replaced by tests, so that they run on any processor.
var copyPays = bfloat.Vectorised

// sharedCopy is A in 16 bits a number, which exists while some sweep uses it.
type sharedCopy struct {
	mutex   sync.Mutex
	users   int
	matrix  *bfloat.Matrix
	shares  []float64 // c, before any projection
	unsound bool
}

// UseCopy has [Sweep.RunBlock] read a copy of A, if that pays and there is memory for it.
// Writing one also measures a sampled matrix. The sweep must not run after release.
func (s *Sweep) UseCopy() (release func()) {
	if len(s.a.Words) < fewestCopied || !copyPays() || s.Swamped() {
		return func() {}
	}
	team := parallel.NewTeam(1, 1) // which starts no thread
	if threaded, ok := s.PartSweep.(interface{ Team() *parallel.Team }); ok {
		team = threaded.Team()
	}
	c := &s.copy
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.matrix == nil && !c.unsound {
		s.writeCopy(team)
	}
	if c.matrix == nil {
		return func() {}
	}
	c.users++
	s.rounded = newRoundedSweep(s, c.matrix.NewSweep(team))
	return c.leave
}

// Swamped reports a mean so large that its rounding would show in Aᴴg, which no pass over A corrects.
func (m *Matrix) Swamped() bool {
	return m.u != nil && bfloat.Rounding*floats.Sum(m.Norms) > mostRounding/10*floats.Sum(m.RowPowers[1:])
}

func (m *Matrix) writeCopy(team *parallel.Team) {
	c := &m.copy
	if c.matrix = bfloat.New(m.a); c.matrix == nil {
		return
	}
	norms, shares, sound := c.matrix.Write(m.a, team, m.Norms)
	if !sound || m.Unconfirmed() && !allNear(norms, m.sampledNorm) {
		c.matrix.Release()
		c.matrix, c.unsound = nil, true
		return
	}
	if c.shares = shares; m.Unconfirmed() {
		copy(m.Norms, norms)
		m.shares, m.sampledNorm = shares, 0
	}
}

func (c *sharedCopy) leave() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.users--; c.users == 0 {
		c.matrix.Release()
		c.matrix = nil
	}
}

// roundedSweep takes Ax to be Ax₀ + Ã(x − x₀), where Ã is the copy, and x₀ the last x that the
// block multiplied by A itself, or 0. The error is thus in proportion to x − x₀, and exact data
// need only every few passes to read A. Ãᴴg errs in proportion to g, far within the error bars.
type roundedSweep struct {
	of    *Sweep
	sweep *bfloat.Sweep

	bases      [manyBlocks][]complex128 // x₀
	products   []complex128             // Ax₀
	change     []complex128             // x − x₀
	difference []complex128             // which holds it, unless x₀ is 0

	roundedRow bfloat.RowFunc
	exactRow   linop.RowFunc
}

func newRoundedSweep(of *Sweep, sweep *bfloat.Sweep) *roundedSweep {
	r := &roundedSweep{of: of, sweep: sweep, products: make([]complex128, of.a.Rows), difference: make([]complex128, of.a.Cols)}
	r.roundedRow = func(a int, z complex128) complex128 {
		g, _ := of.answer(a, r.products[a]+z, 0)
		return g
	}
	r.exactRow = func(a int, z complex128, _ float64) (complex128, float64) {
		r.products[a] = z
		return of.answer(a, z, 0)
	}
	return r
}

// suffices finds x − x₀ for a block, and reports whether the copy can multiply it.
func (r *roundedSweep) suffices(block int, x []complex128, noise float64) bool {
	s := r.of
	if r.change = x; r.bases[block] != nil {
		r.change = cmplxs.SubTo(r.difference, x, r.bases[block])
	}
	change := r.change[:len(s.copy.shares)]
	var spread, along float64 // of Ã(x − x₀), for a row of norm 1 and along the mean
	for i, share := range s.copy.shares {
		spread += share * num.Abs2(change[i])
	}
	if s.u != nil {
		along = num.Abs2(cmplxs.Dot(s.v, r.change))
	}
	var worst, spent float64
	for a := s.From; a < s.To; a++ {
		power, variance := s.Norms[a]*spread, s.RowPowers[a]*s.variance
		if s.u != nil {
			power += num.Abs2(s.u[a]) * along
		}
		if power == 0 {
			continue
		}
		weight := 1 / (noise + variance)
		worst, spent = max(worst, power*weight), spent+float64(s.Blocks)*variance*weight
	}
	return bfloat.Rounding*worst <= min(mostRounding, roundingPerSpent*max(spent, 1))
}

// run follows suffices.
func (r *roundedSweep) run(h []complex128) {
	r.sweep.Run(r.of.From, r.of.To, h, r.change, r.roundedRow)
}

// rebase makes x a block's x₀, and returns the row function for its pass over A.
func (r *roundedSweep) rebase(block int, x []complex128) linop.RowFunc {
	r.bases[block] = append(r.bases[block][:0], x...)
	return r.exactRow
}
