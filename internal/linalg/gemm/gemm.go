// Package gemm multiplies dense real or complex matrices, in blocks and on threads.
//
// One real micro-kernel serves both kinds. Read as words, a complex C = A B is a
// real product: the words (Re a, Im a) of A multiply the rows b and i·b, which are
// made while a block of B is packed for the cache. A is read where it lies.
// Every entry is summed in one order, whatever the number of threads.
package gemm

import "fmt"

//go:generate go run -C ../gen ./gemm -out ../gemm/micro_amd64.s -stubs ../gemm/micro_amd64.go -pkg gemm

// A packed block of B stays in the second-level cache, and a strip of A in the first.
const (
	blockDepth = 256 // words
	blockWidth = 192 // words; a multiple of every micro-kernel's
	blockRows  = 1024

	minTaskWork = 1 << 20 // multiplications
)

// Mul sets c = alpha·a·b. All three are real, or all complex, and c overlaps neither factor.
func (e *Engine) Mul(c Matrix, alpha float64, a, b Factor) {
	e.multiply(product{c: c, alpha: alpha, overwrite: true}, a, b)
}

// Add adds alpha·a·b to c.
func (e *Engine) Add(c Matrix, alpha float64, a, b Factor) {
	e.multiply(product{c: c, alpha: alpha}, a, b)
}

// AddUpper is Add on and above the diagonal, in half the time. Below it, some
// entries are updated and some are not.
func (e *Engine) AddUpper(c Matrix, alpha float64, a, b Factor) {
	e.multiply(product{c: c, alpha: alpha, upper: true}, a, b)
}

type product struct {
	a, b, c            Matrix
	aAdjoint, bAdjoint bool
	alpha              float64
	depth              int // words
	overwrite, upper   bool

	bands, across int // tasks down and across C
	height, width int // of a task, in rows and words
}

func shape(m Matrix, adjoint bool) (rows, cols int) {
	if adjoint {
		return m.Cols, m.Rows
	}
	return m.Rows, m.Cols
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// evenly returns the size, in whole units, of as few equal parts of n as the limit allows.
func evenly(n, limit, unit int) int { return ceilDiv(ceilDiv(n, ceilDiv(n, limit)), unit) * unit }

func (e *Engine) multiply(p product, a, b Factor) {
	p.a, p.aAdjoint = unwrap(a)
	p.b, p.bAdjoint = unwrap(b)
	rows, depth := shape(p.a, p.aAdjoint)
	bRows, cols := shape(p.b, p.bAdjoint)
	if rows != p.c.Rows || cols != p.c.Cols || depth != bRows || p.a.Width != p.c.Width || p.b.Width != p.c.Width {
		panic(fmt.Sprintf("gemm: %d×%d times %d×%d is not %d×%d, or their kinds differ", rows, depth, bRows, cols, p.c.Rows, p.c.Cols))
	}
	if rows == 0 || cols == 0 {
		return
	}
	p.depth, cols = depth*p.c.Width, cols*p.c.Width

	width := evenly(cols, blockWidth, e.micro.cols)
	across := ceilDiv(cols, width)
	// Every band of rows packs B again, so bands are cut only to occupy the threads.
	bands := 1
	if rows*cols*p.depth >= 2*minTaskWork && across < 4*e.Chunks() && across%e.Chunks() != 0 {
		bands = e.Chunks()
	}
	height := evenly(rows, min(blockRows, ceilDiv(rows, bands)), e.micro.rows)
	p.bands, p.across, p.height, p.width = ceilDiv(rows, height), across, height, width
	e.product = p
	e.Each(p.bands*across, e.run.block)
	e.product = product{} // which lets the matrices be freed
}

func (e *Engine) blockTask(chunk, task int) {
	p := &e.product
	// From the right, where the tasks of a triangle are longest.
	top, left := task%p.bands*p.height, (p.across-1-task/p.bands)*p.width
	e.block(p, &e.scratch[chunk], top, min(top+p.height, p.c.Rows), left, min(left+p.width, p.c.Cols*p.c.Width))
}

// block computes rows top to bottom of C, between the words left and right.
func (e *Engine) block(p *product, s *scratch, top, bottom, left, right int) {
	if p.upper {
		bottom = min(bottom, right/p.c.Width)
	}
	if p.overwrite {
		for i := top; i < bottom; i++ {
			clear(p.c.Row(i)[left:right])
		}
	}
	if p.depth == 0 || top >= bottom {
		return
	}
	k, step := e.micro, evenly(p.depth, blockDepth, 2)
	for from := 0; from < p.depth && e.Err() == nil; from += step {
		depth := min(step, p.depth-from)
		panels := s.packRight(p, k.cols, from, depth, left, right)
		for i := top; i < bottom; i += k.rows {
			rows := min(k.rows, bottom-i)
			strip, stride := s.leftStrip(p, k.rows, i, rows, from, depth)
			for j := left; j < right; j += k.cols {
				if p.upper && j+k.cols <= i*p.c.Width {
					continue
				}
				panel, c, cols := panels[(j-left)*depth:], p.c.Words[i*p.c.Stride+j:], min(k.cols, right-j)
				if rows == k.rows && cols == k.cols {
					k.add(c, p.c.Stride, strip, stride, panel, depth)
					continue
				}
				copyBlock(s.edge[:], k.cols, c, p.c.Stride, rows, cols)
				k.add(s.edge[:], k.cols, strip, stride, panel, depth)
				copyBlock(c, p.c.Stride, s.edge[:], k.cols, rows, cols)
			}
		}
	}
}

func copyBlock(to []float64, toStride int, from []float64, fromStride, rows, cols int) {
	for r := range rows {
		copy(to[r*toStride:][:cols], from[r*fromStride:])
	}
}
