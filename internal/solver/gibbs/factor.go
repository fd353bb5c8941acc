package gibbs

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
)

// fit is what y says of each entry, given the components of all. The support S is the
// entries whose component is a Gaussian. With r = y − Aμ, the ridges D = diag(σ²/τ_i),
// Σ = (G_SS + D)⁻¹ and P = I − A_S Σ A_Sᴴ,
//
//	off S:  s_i = a_iᴴPa_i,   q_i = a_iᴴPr
//	on S:   s_i = −Σ_ii,      q_i = −(Σ A_Sᴴ r)_i = μ_i − E x_i
//
// With those signs, one rank-one update serves both.
type fit struct {
	s      []float64
	q      []complex128
	rest   float64 // rᴴPr
	logDet float64 // of I + D⁻¹G_SS
}

// update adds sign·|u|² to s, and factor·u* to q.
func (f *fit) update(u vector, sign float64, factor complex128) {
	s, q := f.s, f.q[:len(f.s)]
	if u.isReal {
		for i, v := range u.words[:len(s)] {
			s[i] += sign * v * v
			q[i] = complex(real(q[i])+v*real(factor), 0)
		}
		return
	}
	for i, z := range buffer.Complex(u.words)[:len(s)] {
		s[i] += sign * num.Abs2(z)
		q[i] += conj(z) * factor
	}
}

// factor holds a square root T of Σ = TᴴT in its columns on S, and T·G_Si in each other
// column i. It changes by orthogonal steps alone, so copied columns cost it no accuracy.
//
// Most moves are undone by the next. So add and remove change only a fit, and leave the
// rows to commit.
type factor struct {
	gram    *Gram
	support []int
	rows    []vector // those beyond its length are spare

	pending int          // the entry to add or remove, or −1
	row     vector       // that comes or goes with it
	column  []complex128 // the entry's own, normalised if it goes

	work float64 // words read so far
}

func (f *factor) reset() { f.support, f.rows, f.pending = f.support[:0], f.rows[:0], -1 }

func (f *factor) readColumn(j int) {
	f.column = f.column[:0]
	for _, row := range f.rows {
		f.column = append(f.column, row.at(j))
	}
}

// combine adds scale·columnᴴ·rows to f.row.
func (f *factor) combine(scale float64) {
	for r, row := range f.rows {
		f.row.addScaled(num.Scale(scale, conj(f.column[r])), row.words)
	}
	f.work += float64((len(f.rows) + 4) * len(f.row.words))
}

// project sets f.row to a_jᴴPA off S, and to −G_jS Σ on it.
func (f *factor) project(j int) {
	f.work += float64(f.gram.row(f.row, j))
	for _, i := range f.support {
		f.row.set(i, 0)
	}
	f.readColumn(j)
	f.combine(-1)
}

// shift adds delta to μ_j, for a j off S.
func (f *factor) shift(to *fit, j int, delta complex128) {
	f.project(j)
	f.row.set(j, complex(to.s[j], 0))
	to.rest += to.s[j]*num.Abs2(delta) - 2*real(conj(delta)*to.q[j])
	to.update(f.row, 0, -delta)
}

func (f *factor) add(to *fit, j int, ridge float64) {
	p, q := max(to.s[j], 0)+ridge, to.q[j]
	scale := 1 / math.Sqrt(p)
	f.project(j)
	f.row.set(j, 1)
	floats.Scale(scale, f.row.words)
	to.update(f.row, -1, num.Scale(-scale, q))
	to.s[j], to.q[j] = -1/p, num.Scale(-1/p, q)
	to.rest -= num.Abs2(q) / p
	to.logDet += math.Log(p / ridge)
	f.pending = j
}

func (f *factor) remove(to *fit, j int, ridge float64) {
	f.readColumn(j)
	var variance float64
	for _, z := range f.column {
		variance += num.Abs2(z)
	}
	p, mean := 1/variance, -to.q[j]
	scale := math.Sqrt(p)
	for r, z := range f.column {
		f.column[r] = num.Scale(scale, z)
	}
	clear(f.row.words)
	f.combine(1)
	to.update(f.row, 1, num.Scale(scale, mean))
	to.s[j], to.q[j] = p-ridge, num.Scale(p, mean)
	to.rest += p * num.Abs2(mean)
	to.logDet -= math.Log(p / ridge)
	f.pending = j
}

// commit brings the rows up to date with the last add or remove.
func (f *factor) commit() {
	j := f.pending
	if f.pending = -1; j < 0 {
		return
	}
	if at := slices.Index(f.support, j); at >= 0 {
		f.support = slices.Delete(f.support, at, at+1)
		f.dropRow(j)
		return
	}
	for _, row := range f.rows {
		row.set(j, 0)
	}
	last := len(f.rows)
	f.support, f.rows = append(f.support, j), slices.Grow(f.rows, 1)[:last+1]
	if f.rows[last], f.row = f.row, f.rows[last]; f.row.words == nil {
		f.row = f.gram.newVector()
	}
}

// dropRow reflects the rows so that column j lies in the last alone, and drops that.
func (f *factor) dropRow(j int) {
	last := len(f.rows) - 1
	size, phase := cmplx.Abs(f.column[last]), complex(1, 0)
	if size > 0 {
		phase = complex(real(f.column[last])/size, imag(f.column[last])/size)
	}
	f.row.addScaled(conj(phase), f.rows[last].words)
	f.rows = f.rows[:last]
	for r, row := range f.rows {
		row.addScaled(num.Scale(-1/(1+size), f.column[r]), f.row.words)
	}
	f.work += float64(f.gram.row(f.row, j) + last*(len(f.row.words)+4*last))
	for _, row := range f.rows {
		var sum complex128
		for _, i := range f.support {
			sum += row.at(i) * conj(f.row.at(i))
		}
		row.set(j, sum)
	}
}
