package fitness

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/num"
)

const probes = 6

// balanced is B = diag(√w) A diag(c), whose columns have norm 1 and whose rows have
// nearly equal norms. CB-AMP keeps a variance for each row and column, so it cannot
// tell B from A. G is BᴴB.
type balanced struct {
	rows, cols int // that are not zero
	overflows  bool

	sweep     linop.Sweep
	w, c      []float64
	scaled    []complex128
	zeros, p  []float64
	generator *rand.Rand
}

// balance scales rows and columns in turn. The first pass weighs all rows alike.
func balance(sweep linop.Sweep, rows, cols int) *balanced {
	const rounds = 4
	b := &balanced{
		sweep: sweep, w: make([]float64, rows), c: make([]float64, cols), scaled: make([]complex128, cols),
		zeros: make([]float64, cols), p: make([]float64, cols), generator: rand.New(rand.NewPCG(1, 2)),
	}
	h, squares := make([]complex128, cols), make([]float64, cols)
	for round := range rounds {
		sweep.Run(h, b.p, b.scaled, squares, func(row int, _ complex128, v float64) (complex128, float64) {
			if b.w[row] = inverse(v); round == 0 {
				b.w[row] = 1
			}
			return 0, b.w[row]
		})
		for i, p := range b.p {
			squares[i], b.overflows = inverse(p), b.overflows || !(p <= math.MaxFloat64)
			b.c[i] = math.Sqrt(squares[i])
		}
	}
	b.rows, b.cols = countPositive(b.w), countPositive(b.c)
	return b
}

func inverse(x float64) float64 {
	if math.IsInf(1/x, 0) {
		return 0
	}
	return 1 / x
}

func countPositive(values []float64) (count int) {
	for _, v := range values {
		if v > 0 {
			count++
		}
	}
	return count
}

// gram sets x to G x, and leaves Bx in z unless that is nil.
func (b *balanced) gram(x, z []complex128) {
	for i, c := range b.c {
		b.scaled[i] = num.Scale(c, x[i])
	}
	b.sweep.Run(x, b.p, b.scaled, b.zeros, func(row int, product complex128, _ float64) (complex128, float64) {
		if z != nil {
			z[row] = num.Scale(math.Sqrt(b.w[row]), product)
		}
		return num.Scale(b.w[row], product), 0
	})
	for i, c := range b.c {
		x[i] = num.Scale(c, x[i])
	}
}

// random returns a vector of random phases, which is zero where a column is.
func (b *balanced) random() []complex128 {
	x := make([]complex128, len(b.c))
	for i, c := range b.c {
		if c > 0 {
			x[i] = cmplx.Rect(1, 2*math.Pi*b.generator.Float64())
		}
	}
	return x
}

// meanPower is |1ᴴB1|²/(MN), the squared singular value of the matrix of B's mean.
func (b *balanced) meanPower() float64 {
	z := make([]complex128, len(b.w))
	b.gram(slices.Repeat([]complex128{1}, len(b.c)), z)
	var sum complex128
	for _, v := range z {
		sum += v
	}
	return num.Abs2(sum) / (float64(b.rows) * float64(b.cols))
}

// largestEigenvalue is a bound from below, by power iteration.
func (b *balanced) largestEigenvalue() (value float64) {
	const steps = 10
	x := b.random()
	for range steps {
		b.gram(x, nil)
		value = 0
		for _, v := range x {
			value += num.Abs2(v)
		}
		value = math.Sqrt(value)
		for i, v := range x {
			x[i] = num.Scale(1/value, v)
		}
	}
	return value
}

// spread estimates M times the mean of |G_ij|² off the diagonal, from
// E|(G−I)x|² = Σ|G_ij|². Parallel columns have equal |Gx| for every x, so the same
// products point out a column that may have a twin.
func (b *balanced) spread() (spread float64, suspect int) {
	type sketch struct {
		column int
		moduli [probes]float64
	}
	sketches := make([]sketch, len(b.c))
	for probe := range probes {
		x := b.random()
		product := slices.Clone(x)
		b.gram(product, nil)
		for i, v := range product {
			spread += num.Abs2(v - x[i])
			sketches[i].column, sketches[i].moduli[probe] = i, math.Sqrt(num.Abs2(v))
		}
	}
	sketches = slices.DeleteFunc(sketches, func(s sketch) bool { return b.c[s.column] == 0 })
	slices.SortFunc(sketches, func(s, t sketch) int { return cmp.Compare(s.moduli[0], t.moduli[0]) })
	const window = 32
	least := math.Inf(1)
	for k, s := range sketches {
		for _, t := range sketches[max(0, k-window):k] {
			distance := 0.0
			for probe, modulus := range s.moduli {
				distance += math.Abs(modulus - t.moduli[probe])
			}
			if distance < least {
				least, suspect = distance, s.column
			}
		}
	}
	n := float64(b.cols)
	return spread / probes * float64(b.rows) / (n * (n - 1)), suspect
}

// closestPair compares the suspect, and a few columns spaced across the matrix, with all
// others. It also returns the least cosine of a spaced column with its neighbour.
func (b *balanced) closestPair(suspect int) (first, second int, cosine, neighbours float64) {
	const spaced = 4
	columns := []int{suspect}
	for k := range spaced {
		columns = append(columns, (2*k+1)*len(b.c)/(2*spaced))
	}
	x := make([]complex128, len(b.c))
	neighbours = 1
	for k, i := range columns {
		clear(x)
		x[i] = 1
		b.gram(x, nil)
		if k > 0 {
			neighbours = min(neighbours, math.Sqrt(num.Abs2(x[i+1])))
		}
		for j, v := range x {
			if c := math.Sqrt(num.Abs2(v)); j != i && c > cosine {
				first, second, cosine = i, j, c
			}
		}
	}
	return first, second, cosine, neighbours
}
