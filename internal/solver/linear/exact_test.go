package linear

import (
	"math"
	"math/big"
)

// bits is enough for condition numbers of 1e100 and more.
const bits = 640

func exactly(v float64) *big.Float { return new(big.Float).SetPrec(bits).SetFloat64(v) }

func times(a, b *big.Float) *big.Float { return new(big.Float).Mul(a, b) }

func dot(a, b []*big.Float) *big.Float {
	sum := exactly(0)
	for k := range a {
		sum.Add(sum, times(a[k], b[k]))
	}
	return sum
}

func rounded(v *big.Float) float64 {
	f, _ := v.Float64()
	return f
}

// exact follows the definitions in long arithmetic. A complex entry is the real block
// [re, −im; im, re], and C is inverted by Gauss–Jordan elimination.
func (m model) exact() answer {
	var rows [][]*big.Float
	var kept []int
	var r, d, residual []*big.Float
	for i := range m.cols {
		r, d = append(r, exactly(real(m.r[i])), exactly(imag(m.r[i]))), append(d, exactly(m.d[i]), exactly(m.d[i]))
	}
	for a := range m.rows {
		if math.IsInf(m.t[a], 1) {
			continue
		}
		var re, im []*big.Float
		for _, z := range m.a[a*m.cols:][:m.cols] {
			re, im = append(re, exactly(real(z)), exactly(-imag(z))), append(im, exactly(imag(z)), exactly(real(z)))
		}
		rows, kept = append(rows, re, im), append(kept, a)
		residual = append(residual, new(big.Float).Sub(exactly(real(m.u[a])), dot(re, r)), new(big.Float).Sub(exactly(imag(m.u[a])), dot(im, r)))
	}

	n := len(rows)
	c := make([][]*big.Float, n)
	for a, row := range rows {
		weighted := make([]*big.Float, len(row))
		for i := range row {
			weighted[i] = times(row[i], d[i])
		}
		c[a] = make([]*big.Float, 2*n)
		for b := range n {
			c[a][b], c[a][n+b] = dot(weighted, rows[b]), exactly(0)
		}
		c[a][a].Add(c[a][a], exactly(m.t[kept[a/2]]))
		c[a][n+a] = exactly(1)
	}
	want := newAnswer(m)
	for a := range n {
		want.logDet += math.Log(rounded(c[a][a])) / 2
		reciprocal := new(big.Float).Quo(exactly(1), c[a][a])
		for j := range c[a] {
			c[a][j].Mul(c[a][j], reciprocal)
		}
		for b := range n {
			factor := new(big.Float).Set(c[b][a])
			for j := a; j <= n+a && b != a; j++ {
				c[b][j].Sub(c[b][j], times(factor, c[a][j]))
			}
		}
	}
	solve := func(v []*big.Float) (x []*big.Float) {
		for a := range n {
			x = append(x, dot(c[a][n:], v))
		}
		return x
	}
	column := func(i int) (v []*big.Float) {
		for _, row := range rows {
			v = append(v, row[i])
		}
		return v
	}

	g := solve(residual)
	for k, a := range kept {
		want.g[a], want.w[a] = complex(rounded(g[2*k]), rounded(g[2*k+1])), rounded(c[2*k][n+2*k])
	}
	for i := range m.cols {
		re := column(2 * i)
		want.h[i], want.p[i] = complex(rounded(dot(re, g)), rounded(dot(column(2*i+1), g))), rounded(dot(re, solve(re)))
	}
	return want
}
