package matrixcheck

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/framework/linop"
)

func entries(rows, cols int, entry func(row, col int) complex128) []complex128 {
	z := make([]complex128, rows*cols)
	for k := range z {
		z[k] = entry(k/cols, k%cols)
	}
	return z
}

func examine(t *testing.T, rows, cols int, entry func(row, col int) complex128) (Verdict, []string) {
	a, err := linop.NewDense(rows, cols, entries(rows, cols, entry))
	require.NoError(t, err)
	r, err := Check(a)
	require.NoError(t, err)
	var names []string
	for _, finding := range r.Findings {
		names = append(names, finding.Name)
	}
	return r.Verdict, names
}

func TestFitMatricesRaiseNoAlarm(t *testing.T) {
	for seed := range uint64(2) {
		g := rand.New(rand.NewPCG(seed, 0))
		normal := func() complex128 { return complex(g.NormFloat64(), g.NormFloat64()) }
		for _, size := range [][2]int{{16, 32}, {40, 400}, {64, 128}, {128, 128}, {200, 30}} {
			m, n := size[0], size[1]
			order := g.Perm(max(m, n))
			for name, entry := range map[string]func(row, col int) complex128{
				"complex": func(_, _ int) complex128 { return normal() },
				"tiny":    func(_, _ int) complex128 { return complex(1e-60*g.NormFloat64(), 0) },
				"signs":   func(_, _ int) complex128 { return complex(float64(2*g.IntN(2)-1), 0) },
				"columns": func(_, col int) complex128 { return normal() * complex(math.Pow(1e4, float64(col)/float64(n)), 0) },
				"rows":    func(row, _ int) complex128 { return normal() * complex(math.Pow(100, float64(row)/float64(m)), 0) },
				"Fourier": func(row, col int) complex128 {
					return cmplx.Rect(1, 2*math.Pi*float64(order[row]*col)/float64(len(order)))
				},
			} {
				verdict, findings := examine(t, m, n, entry)
				assert.Equal(t, Fit, verdict, "%s, %d×%d, seed %d: %v", name, m, n, seed, findings)
			}
		}
	}
}

func TestUnfitMatricesAreNamed(t *testing.T) {
	const m, n = 100, 200
	g := rand.New(rand.NewPCG(1, 0))
	base := entries(m, n, func(_, _ int) complex128 { return complex(g.NormFloat64(), g.NormFloat64()) })
	at := func(row, col int) complex128 { return base[row*n+col%n] }
	for want, entry := range map[string]func(row, col int) complex128{
		"unfit [mean]":                          func(row, col int) complex128 { return at(row, col) + 0.4 },
		"unfit [binary]":                        func(_, _ int) complex128 { return complex(float64(g.IntN(2)), 0) },
		"unfit [conditioning]":                  func(row, col int) complex128 { return at(row, col) + at(row, col+1) + at(row, col+2) },
		"unfit [conditioning] of rank 50":       func(row, col int) complex128 { return at(row%50, col) },
		"unfit [conditioning] by one component": func(row, col int) complex128 { return at(row, col) + 0.2*at(0, col)*at(row, 0) },
		"unfit [parallel-columns]": func(row, col int) complex128 {
			if col == 77 {
				return 3i * at(row, 12)
			}
			return at(row, col)
		},
		"unfit [conditioning parallel-columns]": func(row, col int) complex128 { return cmplx.Rect(1, 2*math.Pi*float64(row*col)/(8*m)+float64(row*row)) },
		"unfit [correlated-columns]":            func(row, col int) complex128 { return cmplx.Rect(1, 2*math.Pi*float64((row+1)*col)/n) },
		"fit [zero-rows zero-columns]":          func(row, col int) complex128 { return at(row, col) * complex(float64(min(row, col, 1)), 0) },
		"unusable [zero]":                       func(_, _ int) complex128 { return 0 },
		"unusable [range]":                      func(row, col int) complex128 { return 1e200 * at(row, col) },
		"unusable [not-finite]":                 func(_, col int) complex128 { return complex(0, 1/float64(col)) },
	} {
		verdict, findings := examine(t, m, n, entry)
		assert.Contains(t, want, fmt.Sprintf("%s %v", verdict, findings))
		assert.Equal(t, want[:3], string(verdict[:3]), want)
	}
	verdict, _ := examine(t, 3, 4, at)
	assert.Equal(t, TooSmall, verdict)
}

func TestSparseAndDenseAgree(t *testing.T) {
	const m, n = 100, 200
	g := rand.New(rand.NewPCG(2, 0))
	for want, value := range map[Verdict]func() float64{Fit: g.NormFloat64, Unfit: func() float64 { return 1 + g.Float64() }} {
		all, rowStart := make([]float64, m*n), []int{0}
		var columns []int
		var stored []float64
		for row := range m {
			for col := range n {
				if g.IntN(5) == 0 {
					all[row*n+col] = value()
					stored, columns = append(stored, all[row*n+col]), append(columns, col)
				}
			}
			rowStart = append(rowStart, len(stored))
		}
		check := func(a linop.Operator, err error) Report {
			require.NoError(t, err)
			r, err := Check(a)
			require.NoError(t, err)
			return r
		}
		sparse := check(linop.NewRealSparse(m, n, rowStart, columns, stored))
		assert.Equal(t, want, sparse.Verdict)
		assert.Equal(t, check(linop.NewRealDense(m, n, all)), sparse)

		k := rowStart[7]
		stored[k] = math.NaN()
		sparse = check(linop.NewRealSparse(m, n, rowStart, columns, stored))
		assert.Contains(t, sparse.Findings[0].Text, fmt.Sprintf("NaN, first at row 7, column %d ", columns[k]))
	}
}
