// Package panel sweeps a dense matrix for many right-hand sides at once.
//
// A small panel of A is unpacked into its real parts, imaginary parts and squared
// moduli, and stays in the first-level cache while every right-hand side uses it.
// Each sum has a lane of a register to itself and is taken in the order of its
// terms, so it depends neither on the other right-hand sides nor on the threads.
package panel

import (
	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

//go:generate go run -C ../gen ./panel -out ../panel/code_amd64.s -stubs ../panel/code_amd64.go -pkg panel

const (
	group      = 4         // right-hand sides in a tile
	groupWords = 3 * group // each has a complex and a real number
	panelDepth = 64
	bandLanes  = 256 // whose sums stay in the second-level cache
)

// Stored returns the entries of an operator that holds them all in double precision and row order.
func Stored(operator any) (gemm.Matrix, bool) {
	a, ok := kernel.StoredIn(operator)
	if !ok || a.ByColumn {
		return gemm.Matrix{}, false
	}
	return gemm.Matrix{Rows: a.Rows, Cols: a.Cols, Width: a.Index(0, 1), Stride: a.Index(1, 0), Words: a.Words}, true
}

// Request is the arguments of one right-hand side's [kernel.Sweep.Run].
type Request struct {
	H, X  []complex128
	P, Nu []float64
	Row   kernel.RowFunc
}

// Sweeper holds the scratch space for passes. It is not safe for concurrent use.
type Sweeper struct {
	engine  *gemm.Engine
	x, g    factors
	scratch []struct{ panel, sums []float64 } // of each thread
}

// NewSweeper returns a sweeper that uses the engine's threads and instruction set.
func NewSweeper(engine *gemm.Engine) *Sweeper {
	return &Sweeper{engine: engine, scratch: make([]struct{ panel, sums []float64 }, engine.Chunks())}
}

// Vectorised reports whether there is assembly for the engine's instruction set.
// Without it, a shared pass is slower than a sweep for each right-hand side.
func (s *Sweeper) Vectorised() bool { return chooseCode(s.engine.Kernel(), 1).tileVector != nil }

// factors holds a complex and a real vector for each right-hand side, in the order
// of their use: by panel, group, depth and then right-hand side.
type factors struct {
	words  []float64
	groups int
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func resize(words []float64, n int) []float64 {
	if cap(words) < n {
		return make([]float64, n, ceilDiv(n, 1024)*1024) // whole pages come aligned to cache lines
	}
	return words[:n]
}

func (f *factors) reset(groups, depth int) {
	f.words, f.groups = resize(f.words, ceilDiv(depth, panelDepth)*panelDepth*groups*groupWords), groups
}

// from returns a group's factors, from a depth to the end of its panel.
func (f *factors) from(g, d int) []float64 {
	start := (d/panelDepth*f.groups + g) * panelDepth
	return f.words[(start+d%panelDepth)*groupWords : (start+panelDepth)*groupWords]
}

// Run serves the requests on the rows from top up to end, and calls their row functions from several threads.
func (s *Sweeper) Run(a gemm.Matrix, top, end int, requests []Request) {
	a = a.View(top, 0, end-top, a.Cols)
	c, groups := chooseCode(s.engine.Kernel(), a.Width), ceilDiv(len(requests), group)
	s.x.reset(groups, a.Cols)
	s.g.reset(groups, a.Rows)
	s.engine.Each(ceilDiv(a.Cols, panelDepth), func(_, task int) {
		from, to := task*panelDepth, min((task+1)*panelDepth, a.Cols)
		for k := range requests {
			out, nu := s.x.from(k/group, from)[k%group*3:], requests[k].Nu[from:to]
			for i, x := range requests[k].X[from:to] {
				*(*[3]float64)(out[i*groupWords:]) = [3]float64{real(x), imag(x), nu[i]}
			}
		}
	})
	// Aᴴg is the conjugate of Aᵀg*.
	s.multiply(&c, view{a.Words, a.Rows, a.Cols, a.Stride, a.Width}, &s.x, len(requests), func(k, first int, re, im, v []float64) {
		out, row := s.g.from(k/group, first)[k%group*3:], requests[k].Row
		for j := range re {
			g, w := row(top+first+j, complex(re[j], im[j]), v[j])
			*(*[3]float64)(out[j*groupWords:]) = [3]float64{real(g), -imag(g), w}
		}
	})
	s.multiply(&c, view{a.Words, a.Cols, a.Rows, a.Width, a.Stride}, &s.g, len(requests), func(k, first int, re, im, p []float64) {
		h := requests[k].H[first:][:len(re)]
		for j := range h {
			h[j] = complex(re[j], 0-im[j]) // a zero stays positive
		}
		copy(requests[k].P[first:], p)
	})
}

// multiply hands over the products of a and |a|² with each of count right-hand
// sides, a few lanes at a time. Spare places in the last group are summed and dropped.
func (s *Sweeper) multiply(c *code, a view, f *factors, count int, finish func(k, first int, re, im, power []float64)) {
	threads, strips, stripWords := s.engine.Chunks(), ceilDiv(a.lanes, c.lanes), f.groups*c.tileWords()
	bands := min(ceilDiv(a.lanes, threads*bandLanes)*threads, strips)
	s.engine.Each(bands, func(chunk, task int) {
		first, end := strips*task/bands*c.lanes, strips*(task+1)/bands*c.lanes
		band, own := a.part(first, 0, end-first, a.depth), &s.scratch[chunk]
		own.panel, own.sums = resize(own.panel, panelDepth*c.lineWords()), resize(own.sums, (end-first)/c.lanes*stripWords)
		c.sumBand(own.sums, own.panel, &band, f)
		for k := range count {
			for lane := 0; lane < band.lanes; lane += c.lanes {
				sums, n := own.sums[lane/c.lanes*stripWords+3*k*c.lanes:], min(c.lanes, band.lanes-lane)
				finish(k, first+lane, sums[:n], sums[c.lanes:][:n], sums[2*c.lanes:][:n])
			}
		}
	})
}

// sumBand sets a tile of sums for each strip of lanes and each group. While one panel
// is in use, the next is fetched.
func (c *code) sumBand(sums, panel []float64, band *view, f *factors) {
	clear(sums)
	next := band.part(0, 0, c.lanes, panelDepth)
	for from := 0; from < band.depth; from += panelDepth {
		tiles := sums
		for lane := 0; lane < band.lanes; lane += c.lanes {
			depth := next.depth
			c.pack(panel, &next)
			if lane+c.lanes < band.lanes {
				next = band.part(lane+c.lanes, from, c.lanes, panelDepth)
			} else if from+panelDepth < band.depth {
				next = band.part(0, from+panelDepth, c.lanes, panelDepth)
			}
			for g := range f.groups {
				ahead := &next.words[((g+1)*next.lanes-1)/f.groups*next.laneStride]
				c.tile(tiles, panel, f.from(g, from), depth, ahead, next.depthStride)
				tiles = tiles[c.tileWords():]
			}
		}
	}
}
