package sampling

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

func white(rng *rand.Rand, n int) []complex128 {
	y := make([]complex128, n)
	for k := range y {
		y[k] = complex(rng.NormFloat64(), rng.NormFloat64())
	}
	return y
}

func pick(whole []complex128, rows []int) (y []complex128) {
	for _, row := range rows {
		y = append(y, whole[row])
	}
	return y
}

// lines returns all the rows in the given lines of an image.
func lines(width int, chosen []int) (rows []int) {
	for _, line := range chosen {
		for k := range width {
			rows = append(rows, line*width+k)
		}
	}
	return rows
}

// bump is 1 at the middle or at the first entry, and falls by 1/e over a fifth of each axis.
func bump(shape []int, middle bool, row int) float64 {
	var squares float64
	for _, length := range slices.Backward(shape) {
		k := row % length
		if !middle {
			k = (k + length/2) % length
		}
		distance := 5 * float64(k-length/2) / float64(length)
		squares, row = squares+distance*distance, row/length
	}
	return math.Exp(-squares)
}

func assertSilent(t *testing.T, shape, rows []int, y []complex128) {
	t.Helper()
	for _, centered := range []bool{false, true} {
		require.Empty(t, originWarning(shape, centered, rows, y), "%v, %d rows", shape, len(rows))
	}
}

func TestTheOtherConventionIsNamed(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, shape := range [][]int{{256}, {255}, {32, 47}, {12, 15, 16}, {1, 256, 2}} {
		for middle, advice := range map[bool]string{true: "add --centered", false: "leave out --centered"} {
			n := int(entries(shape))
			uniform := rng.Perm(n)[:n/2]
			for _, unit := range []float64{1e-200, 1, 1e200} {
				y := white(rng, len(uniform))
				for a, row := range uniform {
					y[a] *= complex(unit*bump(shape, middle, row), 0)
				}
				y[0] = cmplx.NaN()
				assert.Regexp(t, "^The energy.*"+advice, originWarning(shape, !middle, uniform, y), shape)
				assert.Empty(t, originWarning(shape, middle, uniform, y), shape)
			}
			dense := slices.DeleteFunc(rng.Perm(n), func(row int) bool { return rng.Float64() > 0.05+bump(shape, middle, row) })
			assert.Contains(t, originWarning(shape, !middle, dense, white(rng, len(dense))), advice, shape)
			assert.Empty(t, originWarning(shape, middle, dense, white(rng, len(dense))), shape)
		}
	}
}

func TestAMaskOfLinesNearTheMiddleIsNoticed(t *testing.T) {
	rows := lines(16, []int{3, 17, 24, 26, 28, 29, 30, 31, 32, 33, 34, 35, 36, 38, 40, 47})
	assert.Regexp(t, "^The measured rows.*add --centered", originWarning([]int{64, 16}, false, rows, slices.Repeat([]complex128{1}, len(rows))))
}

func TestTheEnergyOverrulesTheMask(t *testing.T) {
	rows := []int{0}
	for row := 100; row < 156; row++ {
		rows = append(rows, row)
	}
	y := slices.Repeat([]complex128{1}, len(rows))
	assert.NotEmpty(t, originWarning([]int{256}, false, rows, y))
	y[0] = 100
	assert.Empty(t, originWarning([]int{256}, false, rows, y))
}

func TestWhiteSpectraRaiseNoWarning(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		for _, shape := range [][]int{{3}, {16}, {255}, {16, 24}, {6, 7, 8}} {
			n := int(entries(shape))
			for _, m := range []int{1, 3, (n + 9) / 10, n/2 + 1, n} {
				assertSilent(t, shape, rng.Perm(n)[:m], white(rng, m))
			}
		}
		assertSilent(t, []int{32, 64}, lines(64, rng.Perm(32)[:6]), white(rng, 6*64))
	}
	assertSilent(t, []int{8}, []int{3, 4}, []complex128{0, 0})
}

func TestTwoAdjacentSpikesOrAShortRecordRaiseNoWarning(t *testing.T) {
	const n = 4096
	rows, y := lines(n, []int{0}), make([]complex128, n)
	for k := range y {
		y[k] = 1 - cmplx.Rect(1, -2*math.Pi*float64(k)/n)
	}
	assertSilent(t, []int{n}, rows, y)
	assertSilent(t, []int{n}, rows[:n*7/10], slices.Repeat([]complex128{1}, n*7/10))
}

func measured(t *testing.T, file string) []complex128 {
	a, err := arrayio.Read(arrayio.ParseRef(testenv.Data(t, "measured")+"/"+file), false)
	require.NoError(t, err)
	return a.Entries()
}

func TestMeasuredRecords(t *testing.T) {
	rng, image := rand.New(rand.NewPCG(1, 1)), []int{256, 256}
	mri, radar, decay := measured(t, "se_t1_sag_data.mat"), measured(t, "Yak42.mat"), measured(t, "ferulic_1h_fid.npy")
	for range 10 {
		for _, rows := range [][]int{rng.Perm(len(mri))[:len(mri)/4], lines(256, rng.Perm(256)[:96])} {
			assert.Contains(t, originWarning(image, false, rows, pick(mri, rows)), "add --centered")
			assert.Empty(t, originWarning(image, true, rows, pick(mri, rows)))
			assertSilent(t, image, rows, pick(radar, rows))
		}
		for cell := range slices.Chunk(radar, 256) {
			rows := rng.Perm(256)[:96]
			assertSilent(t, []int{256}, rows, pick(cell, rows))
		}
		rows := rng.Perm(len(decay))[:len(decay)*3/10]
		assert.Empty(t, originWarning([]int{len(decay)}, false, rows, pick(decay, rows)))
	}
	var rows []int
	for _, row := range measured(t, "hsqc_nus25.npz:rows") {
		rows = append(rows, int(real(row)))
	}
	assertSilent(t, []int{256}, rows, measured(t, "hsqc_nus25.npz:Y"))
}
