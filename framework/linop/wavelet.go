package linop

import (
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
)

var _ interface {
	Operator
	RealValued
} = (*Wavelet)(nil)

const mostMoments = 10

// Wavelet is the orthogonal N×N matrix that makes a signal of its wavelet coefficients.
// The signal is periodic and of any size: along an axis of odd length, the last entry
// passes to the next level as it is. Its |A|² is a model, in which the filters' taps are
// squared; every row and column of that adds up to 1. Any number of solves may share one.
type Wavelet struct {
	name          string
	shape         []int
	levels        [][]int // the shape that each level splits, from the finest
	subbands      [][]int
	low           []float64
	bank, squared filterBank
	spare         sync.Pool // of *waveletScratch
}

type waveletScratch struct{ other, line, padded []complex128 }

// NewWavelet takes the shape of a row-major signal, and the name "haar", or "db1" to
// "db10" for Daubechies' wavelet with that many vanishing moments. With 0 levels, it
// takes as many as leave 8 to 15 entries along the longest axis, and at least one.
func NewWavelet(shape []int, name string, levels int) (*Wavelet, error) {
	digits, named := strings.CutPrefix(name, "db")
	moments, err := strconv.Atoi(digits)
	if name == "haar" {
		moments = 1
	} else if !named || err != nil || moments < 1 || moments > mostMoments {
		return nil, fmt.Errorf("no wavelet is named %q; use haar, or db1 to db%d", name, mostMoments)
	}
	if len(shape) == 0 || slices.Min(shape) < 1 || slices.Max(shape) < 2 {
		return nil, fmt.Errorf("a wavelet transform needs positive lengths, one of them at least 2, but its shape is %v", shape)
	}
	bytes := 16.0
	for _, length := range shape {
		bytes *= float64(length)
	}
	if err := buffer.Check(bytes); err != nil {
		return nil, fmt.Errorf("a wavelet transform of shape %v: %w", shape, err)
	}
	most := bits.Len(uint(slices.Max(shape))) - 1
	if levels < 0 || levels > most {
		return nil, fmt.Errorf("a signal of shape %v has room for 1 to %d levels of wavelets, not %d", shape, most, levels)
	} else if levels == 0 {
		levels = max(most-3, 1)
	}
	low := daubechies(moments)
	w := &Wavelet{
		name: name, shape: slices.Clone(shape), low: low,
		bank: newFilterBank(low, func(tap float64) float64 { return tap }), squared: newFilterBank(low, func(tap float64) float64 { return tap * tap }),
	}
	coarse := w.shape
	for range levels {
		w.levels = append(w.levels, coarse)
		bands := splitShapes(coarse, len(shape))
		coarse, w.subbands = bands[0], append(bands[1:], w.subbands...)
	}
	w.subbands = slices.DeleteFunc(slices.Insert(w.subbands, 0, coarse), func(band []int) bool { return num.Product(band) == 0 })
	return w, nil
}

// splitShapes returns the blocks into which that many splits turn an array. A split
// halves the last axis and makes it the first, so one for each axis restores their order.
func splitShapes(shape []int, splits int) [][]int {
	blocks := [][]int{shape}
	for range splits {
		var next [][]int
		for _, block := range blocks {
			rest, n := block[:len(block)-1], block[len(block)-1]
			next = append(next, slices.Concat([]int{n - n/2}, rest), slices.Concat([]int{n / 2}, rest))
		}
		blocks = next
	}
	return blocks
}

// String returns the name and the levels, as in "db4:4".
func (w *Wavelet) String() string { return fmt.Sprintf("%s:%d", w.name, len(w.levels)) }

// Shape returns that of the signal.
func (w *Wavelet) Shape() []int { return slices.Clone(w.shape) }

// Levels returns how many times the signal is split.
func (w *Wavelet) Levels() int { return len(w.levels) }

// Filter returns the taps of the low-pass filter, whose squares add up to 1.
func (w *Wavelet) Filter() []float64 { return slices.Clone(w.low) }

// Subbands returns the shapes of the row-major arrays that follow one another in the
// coefficients: the approximation, and then the details from the coarsest to the finest.
func (w *Wavelet) Subbands() (shapes [][]int) {
	for _, band := range w.subbands {
		shapes = append(shapes, slices.Clone(band))
	}
	return shapes
}

// Dims implements [Operator].
func (w *Wavelet) Dims() (rows, cols int) { return num.Product(w.shape), num.Product(w.shape) }

// IsReal implements [RealValued].
func (*Wavelet) IsReal() bool { return true }

// Forward implements [Operator]: it makes the signal z of the coefficients x. Here z may
// be x, and v and nu may be nil.
func (w *Wavelet) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	w.product(w.synthesize, z, v, x, nu)
}

// Adjoint implements [Operator]: it finds the coefficients h of the signal g. Here h may
// be g, and p and weights may be nil.
func (w *Wavelet) Adjoint(h []complex128, p []float64, g []complex128, weights []float64) {
	w.product(w.analyze, h, p, g, weights)
}

func (w *Wavelet) product(transform func([]complex128, filterBank, *waveletScratch), out []complex128, outSquared []float64, in []complex128, inSquared []float64) {
	s, ok := w.spare.Get().(*waveletScratch)
	if longest := slices.Max(w.shape); !ok {
		s = &waveletScratch{make([]complex128, len(in)), make([]complex128, longest), make([]complex128, longest+2*mostMoments)}
	}
	defer w.spare.Put(s)
	copy(out, in)
	if transform(out, w.bank, s); inSquared == nil {
		return
	}
	wide := make([]complex128, len(inSquared))
	for i, v := range inSquared {
		wide[i] = complex(v, 0)
	}
	transform(wide, w.squared, s)
	for i, z := range wide {
		outSquared[i] = real(z)
	}
}

func (w *Wavelet) analyze(data []complex128, bank filterBank, s *waveletScratch) {
	for _, shape := range w.levels {
		for splits := range shape {
			s.eachBlock(data, splitShapes(shape, splits), func(out, in, line []complex128) {
				n, lines := len(line), len(in)/len(line)
				for j := range lines {
					if copy(line, in[j*n:]); n > 1 {
						bank.analysis.apply(line[:n&^1], s.padded)
					}
					for k, z := range line {
						out[(k>>1+k&1*(n-n/2))*lines+j] = z
					}
				}
			})
		}
	}
}

func (w *Wavelet) synthesize(data []complex128, bank filterBank, s *waveletScratch) {
	for _, shape := range slices.Backward(w.levels) {
		for splits := range slices.Backward(shape) {
			s.eachBlock(data, splitShapes(shape, splits), func(out, in, line []complex128) {
				n, lines := len(line), len(in)/len(line)
				for j := range lines {
					for k := range line {
						line[k] = in[(k>>1+k&1*(n-n/2))*lines+j]
					}
					if n > 1 {
						bank.synthesis.apply(line[:n&^1], s.padded)
					}
					copy(out[j*n:], line)
				}
			})
		}
	}
}

// eachBlock replaces the blocks at the start of data. line has the length of a block's last axis.
func (s *waveletScratch) eachBlock(data []complex128, blocks [][]int, replace func(out, in, line []complex128)) {
	for _, block := range blocks {
		if size := num.Product(block); size > 0 {
			copy(s.other, data[:size])
			replace(data[:size], s.other[:size], s.line[:block[len(block)-1]])
			data = data[size:]
		}
	}
}
