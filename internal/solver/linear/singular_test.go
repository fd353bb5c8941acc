package linear

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheCavityOfAStrongColumnKeepsItsDigits(t *testing.T) {
	for _, shape := range [][2]int{{8, 12}, {8, 8}, {12, 8}} {
		m := draw(shape[0], shape[1], false, sparse, noise(1e-8))
		want, got := m.exact(), m.solve(t)
		for i := range 2 {
			require.Less(t, 1-m.d[i]*want.p[i], 1e-8)
			assert.InEpsilon(t, 1/want.p[i]-m.d[i], 1/got.p[i]-m.d[i], 1e-5, shape)
		}
	}
}

// Each of two equal columns explains the data as well as the other, however little the noise.
func TestEqualColumnsKeepTheirErrorBars(t *testing.T) {
	for _, shape := range [][2]int{{10, 12}, {30, 12}, {90, 40}} {
		for _, level := range []float64{1e-12, 1e-26, 1e-40, 1e-320} {
			m := draw(shape[0], shape[1], false, duplicates, sparse, noise(level))
			got := m.solve(t)
			for _, i := range []int{0, 1, m.cols - 1} {
				assert.InEpsilon(t, m.d[0]+m.d[1]+m.d[m.cols-1], 1/got.p[i], 1e-2, "%v at noise %g", shape, level)
			}
		}
	}
}

func TestATallBlurIsSolvedWithAlmostNoNoise(t *testing.T) {
	m := draw(24, 15, false, blur, duplicates, func(m *model) { m.d[1] = 0 }, noise(1e-22))
	assert.Less(t, distance(m.exact(), m.solve(t)), 1e-3)
}

// Such a row's scaled residual falls by 40 orders, which takes more than two projections.
func TestRowsThatFixTheUnknownsKeepTheirScores(t *testing.T) {
	m := draw(9, 5, false, func(m *model) { copy(m.t, slices.Repeat([]float64{1e-40}, 5)) })
	assert.Less(t, distance(m.exact(), m.solve(t)), 1e-10)
}

func TestAShiftIsALargerNoise(t *testing.T) {
	m := draw(8, 12, false, func(m *model) { clear(m.d[2:]) }, noise(1e-26), missingRows)
	got := m.solve(t)
	for a := range m.t {
		for i, d := range m.d {
			m.t[a] += 4 * 8 * 0x1p-52 * d * math.Pow(cmplx.Abs(m.a[a*m.cols+i]), 2)
		}
	}
	// The shift is 32 ulps, so rounding C moves it by some hundredths.
	assert.Less(t, distance(m.exact(), got), 0.1)
}

func lowRank(m *model) {
	for k := range m.a {
		m.a[k] = m.a[k/m.cols%3*m.cols+k%m.cols]
	}
}

func TestAwkwardModelsGivePossibleAnswers(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 500 {
		var chosen []func(*model)
		for _, change := range changes(blur, lowRank, duplicates, zeros, sparse, exactRows(rng.IntN(9)), noise(math.Pow(10, -30*rng.Float64())), noise(1e-26), missingRows, units) {
			if rng.IntN(3) == 0 {
				chosen = append(chosen, change)
			}
		}
		m := draw(1+rng.IntN(70), 1+rng.IntN(70), trial%2 == 0, chosen...)
		got := m.solve(t)
		require.False(t, math.IsNaN(got.logDet) || math.IsInf(got.logDet, 0), trial)

		// No posterior variance is negative: d·p ≤ 1 and t·w ≤ 1. But a wide C that just
		// escapes a shift leaves only one digit.
		limit := 1 + 1e-6
		if m.rows <= m.cols {
			limit = 1.3
		}
		for i, p := range got.p {
			seen := false
			for a, noise := range m.t {
				seen = seen || m.a[a*m.cols+i] != 0 && !math.IsInf(noise, 1)
			}
			require.True(t, (p > 0 || !seen && p == 0) && m.d[i]*p < limit, "trial %d: d = %g, p = %g", trial, m.d[i], p)
		}
		var rounding float64 // of u − Ar, in squared deviations of the noise
		for k, entry := range m.a {
			rounding += math.Pow(0x1p-52*cmplx.Abs(entry), 2) * m.d[k%m.cols] / m.t[k/m.cols]
		}
		for a, w := range got.w {
			if math.IsInf(m.t[a], 1) {
				require.True(t, w == 0 && got.g[a] == 0, trial)
				continue
			}
			require.True(t, w > 0 && m.t[a]*w < limit, "trial %d: t = %g, w = %g", trial, m.t[a], w)
			// u was drawn from the model, so g has the variance 2w, or less after a shift.
			require.Less(t, cmplx.Abs(got.g[a]), 10*math.Sqrt(w*(1+rounding)), "trial %d", trial)
		}
	}
}

func TestAZeroMatrixLeavesOnlyNoise(t *testing.T) {
	for _, shape := range [][2]int{{2, 3}, {3, 2}} {
		m := draw(shape[0], shape[1], false, func(m *model) { clear(m.a) })
		assert.Less(t, distance(m.exact(), m.solve(t)), 1e-14)
		m.t = slices.Repeat([]float64{math.Inf(1)}, m.rows)
		assert.Equal(t, newAnswer(m), m.solve(t))
	}
}
