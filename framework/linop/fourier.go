package linop

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/fft"
)

var _ interface {
	Operator
	Sweeper
	Indexer
	RealValued
} = (*Fourier)(nil)

// Fourier is some rows of the unitary discrete Fourier transform, whose entries are
// exp(−2πi·kn/N)/√N. Its products take O(N log N) at every length. Any number of
// solves may share one.
type Fourier struct {
	shape, rows []int
	n           int
	plan        *fft.Plan
	spare       sync.Pool // of *fourierSweep, for Forward and Adjoint

	// Row a is row bins[a] of the plain transform, times phases[a] if it is centred.
	bins   []int
	phases []complex128
}

// NewFourier takes the given rows of the transform of a vector, an image or a volume,
// whose shape has one, two or three lengths. Rows count from 0, and an array and its
// spectrum are both in row-major order. The rows keep their order, and one that is
// repeated is measured again. Both slices are copied.
func NewFourier(shape, rows []int) (*Fourier, error) {
	if len(shape) < 1 || len(shape) > 3 {
		return nil, fmt.Errorf("a Fourier transform has one, two or three dimensions, but the shape %v has %d", shape, len(shape))
	}
	if slices.Min(shape) < 1 {
		return nil, fmt.Errorf("the lengths of a Fourier transform must be positive, but its shape is %v", shape)
	}
	if len(rows) == 0 {
		return nil, errors.New("no row of the Fourier transform is measured; give at least one")
	}
	plan, err := fft.NewPlan(shape...)
	if err != nil {
		return nil, fmt.Errorf("a Fourier transform of shape %v: %w", shape, err)
	}
	n := num.Product(shape)
	if a := slices.IndexFunc(rows, func(k int) bool { return k < 0 || k >= n }); a >= 0 {
		hint := ""
		if slices.Min(rows) > 0 && slices.Max(rows) == n {
			hint = "; if these count from 1, subtract 1"
		}
		return nil, fmt.Errorf("the rows of a Fourier transform of shape %v run from 0 to %d, but entry %d of the list is %d%s",
			shape, n-1, a, rows[a], hint)
	}
	rows = slices.Clone(rows)
	return &Fourier{shape: slices.Clone(shape), rows: rows, n: n, plan: plan, bins: rows}, nil
}

// NewCenteredFourier is [NewFourier] for fftshift(DFT(ifftshift(x))), to which the rows
// then refer. Along each axis, the origins of both x and its spectrum are at c = ⌊N/2⌋,
// and the entries are exp(−2πi·(k−c)(n−c)/N)/√N.
func NewCenteredFourier(shape, rows []int) (*Fourier, error) {
	f, err := NewFourier(shape, rows)
	if err != nil {
		return nil, err
	}
	// Moving x's origin multiplies each frequency by a phase, so no array is ever shifted.
	f.bins, f.phases = make([]int, len(rows)), make([]complex128, len(rows))
	for a, k := range rows {
		stride, origin := 1, 0
		for _, length := range slices.Backward(shape) {
			f.bins[a] += (k/stride%length + length - length/2) % length * stride
			origin += length / 2 * stride
			stride *= length
		}
		f.phases[a] = cmplx.Conj(f.root(f.bins[a], origin))
	}
	return f, nil
}

// Rows returns the row of the transform that each measurement takes.
func (f *Fourier) Rows() []int { return slices.Clone(f.rows) }

// Shape returns that of the signal, and of its whole spectrum.
func (f *Fourier) Shape() []int { return slices.Clone(f.shape) }

// Centered reports whether [NewCenteredFourier] made it.
func (f *Fourier) Centered() bool { return f.phases != nil }

// Dims implements [Operator].
func (f *Fourier) Dims() (rows, cols int) { return len(f.rows), f.n }

// At implements [Indexer]. The phase is reduced in integers, so it is exact at any size.
func (f *Fourier) At(row, col int) complex128 {
	entry := num.Scale(1/math.Sqrt(float64(f.n)), f.root(f.bins[row], col))
	if f.phases != nil {
		entry *= f.phases[row]
	}
	return entry
}

// root is an entry of the plain transform, without its scale.
func (f *Fourier) root(bin, col int) complex128 {
	var phase int
	for _, length := range slices.Backward(f.shape) {
		phase += productMod(bin%length, col%length, length) * (f.n / length)
		bin, col = bin/length, col/length
	}
	return fft.Root(phase%f.n, f.n)
}

func productMod(a, b, n int) int {
	high, low := bits.Mul64(uint64(a), uint64(b))
	return int(bits.Rem64(high, low, uint64(n)))
}

// IsReal implements [RealValued]. Only the frequencies 0 and N/2 are real.
func (f *Fourier) IsReal() bool {
	for _, bin := range f.bins {
		for _, length := range slices.Backward(f.shape) {
			if 2*bin%length != 0 {
				return false
			}
			bin /= length
		}
	}
	return true
}

// Forward implements [Operator], on one thread.
func (f *Fourier) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	s := f.scratchSweep()
	defer f.spare.Put(s)
	if s.spectrum == nil {
		s.spectrum = make([]complex128, len(x))
	}
	s.transform(s.spectrum, x)
	s.gather(z, s.spectrum, 0)
	mean := sum(nu) / s.n
	for a := range v {
		v[a] = mean
	}
}

// Adjoint implements [Operator], on one thread.
func (f *Fourier) Adjoint(h []complex128, p []float64, g []complex128, w []float64) {
	s := f.scratchSweep()
	defer f.spare.Put(s)
	s.adjoint(h, p, g, sum(w))
}

// scratchSweep returns scratch space for one product. It has no threads to close.
func (f *Fourier) scratchSweep() *fourierSweep {
	if s, ok := f.spare.Get().(*fourierSweep); ok {
		return s
	}
	return f.newSweep(1)
}

// NewSweep implements [Sweeper] with the kernel "fft". Results repeat exactly for a
// given number of threads.
func (f *Fourier) NewSweep(threads int) (Sweep, error) {
	s := f.newSweep(threads)
	s.g = make([]complex128, len(f.rows))
	return s, nil
}

// fourierSweep needs no product with |A|², every entry of which is 1/N.
type fourierSweep struct {
	bins      []int
	phases    []complex128
	n, scale  float64 // N and 1/√N
	team      *parallel.Team
	transform fft.Transform
	g         []complex128 // for Run alone
	spectrum  []complex128 // for Forward alone; Run uses h
	sums      []float64    // one for each chunk

	// The pass under way, and its phases as ready-made closures.
	h                                 []complex128
	p, nu                             []float64
	row                               RowFunc
	mean                              float64 // Σν/N, then Σw/N
	sumPhase, rowsPhase, columnsPhase func(chunk int)
}

func (f *Fourier) newSweep(threads int) *fourierSweep {
	_, cols := f.Dims()
	team := parallel.NewTeam(threads, cols/fft.MinChunk)
	s := &fourierSweep{
		bins: f.bins, phases: f.phases, n: float64(cols), scale: 1 / math.Sqrt(float64(cols)), team: team,
		transform: f.plan.Bind(team), sums: make([]float64, team.Chunks()),
	}
	s.sumPhase, s.rowsPhase, s.columnsPhase = s.sumVariances, s.visitRows, s.finishColumns
	return s
}

func (s *fourierSweep) Kernel() string { return "fft" }

func (s *fourierSweep) Close() { s.team.Close() }

// Team returns the sweep's threads, for the rest of an iteration. A second team would
// poll for work on the cores that the first one needs.
func (s *fourierSweep) Team() *parallel.Team { return s.team }

func (s *fourierSweep) Run(h []complex128, p []float64, x []complex128, nu []float64, row RowFunc) {
	s.h, s.nu, s.row = h, nu, row
	s.transform(h, x)
	s.team.Run(s.sumPhase)
	s.mean = sum(s.sums) / s.n
	s.team.Run(s.rowsPhase)
	s.adjoint(h, p, s.g, sum(s.sums))
}

func (s *fourierSweep) sumVariances(chunk int) {
	from, to := s.team.Part(chunk, len(s.nu))
	s.sums[chunk] = sum(s.nu[from:to])
}

func (s *fourierSweep) visitRows(chunk int) {
	// A batch is fetched in a loop of its own, where its cache misses overlap.
	const batch = 256
	var total float64
	for from, to := s.team.Part(chunk, len(s.bins)); from < to; from += batch {
		g := s.g[from:min(from+batch, to)]
		s.gather(g, s.h, from)
		for a, z := range g {
			var w float64
			g[a], w = s.row(from+a, z, s.mean)
			total += w
		}
	}
	s.sums[chunk] = total
}

// gather fills z with the measurements of a spectrum, starting at the given one.
func (s *fourierSweep) gather(z, spectrum []complex128, from int) {
	for a, k := range s.bins[from:][:len(z)] {
		z[a] = num.Scale(s.scale, spectrum[k])
	}
	if s.phases != nil {
		for a, phase := range s.phases[from:][:len(z)] {
			z[a] *= phase
		}
	}
}

// adjoint uses Fᴴ g = (F g*)*, which holds because F is symmetric.
func (s *fourierSweep) adjoint(h []complex128, p []float64, g []complex128, weight float64) {
	s.h, s.p, s.mean = h, p, weight/s.n
	clear(h)
	for a, k := range s.bins {
		z := cmplx.Conj(g[a])
		if s.phases != nil {
			z *= s.phases[a]
		}
		h[k] += z
	}
	s.transform(h, h)
	s.team.Run(s.columnsPhase)
}

func (s *fourierSweep) finishColumns(chunk int) {
	from, to := s.team.Part(chunk, len(s.h))
	h, p, scale, mean := s.h[from:to], s.p[from:to], s.scale, s.mean
	for i, z := range h {
		h[i], p[i] = complex(scale*real(z), -scale*imag(z)), mean
	}
}

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}
