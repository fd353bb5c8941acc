package gemm

import "github.com/cbamp/cbamp/internal/base/buffer"

// rowRoutines is the assembly, for entries of one width, of the methods in this file.
// It takes groups of four entries, and the Go loop that it equals takes the rest.
// Its distances are in bytes.
type rowRoutines struct {
	split      func(to *float64, apart int, from *float64, count, runs, gap, ahead int)
	scatter    func(to *float64, stride, apart int, from *float64, fromStride int, weights *float64, count int)
	addSquares func(sums, from *float64, apart, count int)
	dot        func(sum *complex128, a *float64, x *complex128, count int)
	addScaled  func(y *complex128, re, im float64, a *float64, count int)
	substitute func(row, a, earlier, packed *float64, stride, step, depth, count int, scale float64)
}

// grouped returns how many of n entries the assembly takes.
func (k *microKernel) grouped(n int) int {
	if k.routines == nil {
		return 0
	}
	return n &^ 3
}

// planes is the number of real products that make one product of this width. With
// P₁ = Re a·Re b, P₂ = Im a·Im b and P₃ = (Re a + Im a)(Re b + Im b), a complex ab is
// P₁ − P₂ + i(P₃ − P₁ − P₂), with an error of a few ulps of |a||b|.
func planes(width int) int { return 2*width - 1 }

// split writes the planes of some entries, the given number of words apart. It
// prefetches the given number of words ahead.
func (k *microKernel) split(to []float64, apart int, from []float64, width, ahead int) {
	if width == 1 {
		copy(to, from)
		return
	}
	entries := buffer.Complex(from)
	re, im, both := to[:len(entries)], to[apart:][:len(entries)], to[2*apart:][:len(entries)]
	done := k.grouped(len(entries))
	if done > 0 {
		k.routines[2].split(&to[0], 8*apart, &from[0], done/4, 1, 0, 8*ahead)
	}
	for j := done; j < len(entries); j++ {
		z := entries[j]
		re[j], im[j], both[j] = real(z), imag(z), real(z)+imag(z)
	}
}

// splitPanels is split into one row of each of several panels, which lie step words apart.
func (k *microKernel) splitPanels(to []float64, step, apart int, from []float64, width, ahead int) {
	done, words := 0, k.cols*width
	if k.routines != nil && width == 2 && len(from) >= words {
		done = len(from) / words
		_ = to[2*apart+(done-1)*step+k.cols-1]
		k.routines[2].split(&to[0], 8*apart, &from[0], k.cols/4, done, 8*(step-k.cols), 8*ahead)
	}
	for j := done; j*words < len(from); j++ {
		k.split(to[j*step:], apart, from[j*words:min((j+1)*words, len(from))], width, ahead)
	}
}

// join makes entries of the products of planes.
func join(to, from []float64, apart, width int) {
	if width == 1 {
		copy(to, from)
		return
	}
	entries := buffer.Complex(to)
	p1, p2, p3 := from[:len(entries)], from[apart:][:len(entries)], from[2*apart:][:len(entries)]
	for j := range entries {
		entries[j] = complex(p1[j]-p2[j], p3[j]-p1[j]-p2[j])
	}
}

// scatter writes the planes of diag(weights)·aᴴ into the columns of panels.
func (k *microKernel) scatter(to []float64, apart int, a Matrix, weights []float64) {
	rows, pairs := k.grouped(a.Rows), a.Cols*a.Width/2
	_, _, _ = to[(planes(a.Width)-1)*apart+(a.Cols-1)*k.cols+a.Rows-1], a.Row(a.Rows-1), weights[a.Cols-1]
	for i := 0; i < rows && pairs > 0; i += 4 {
		k.routines[a.Width].scatter(&to[i], 8*k.cols, 8*apart, &a.Words[i*a.Stride], 8*a.Stride, &weights[0], pairs)
	}
	for i := range a.Rows {
		row, j := a.Row(i), 0
		if i < rows {
			j = 2 * pairs / a.Width
		}
		for ; j < a.Cols; j++ {
			re, place := weights[j]*row[j*a.Width], j*k.cols+i
			if to[place] = re; a.Width == 2 {
				im := -weights[j] * row[2*j+1]
				to[place+apart], to[place+2*apart] = im, re+im
			}
		}
	}
}

// addSquares adds to sums the squared moduli of the entries that products of planes
// make, and sets those products to zero.
func (k *microKernel) addSquares(sums, from []float64, apart, width int) {
	done := k.grouped(len(sums))
	if done > 0 {
		_ = from[(planes(width)-1)*apart+done-1]
		k.routines[width].addSquares(&sums[0], &from[0], 8*apart, done/4)
	}
	for j := done; j < len(sums); j++ {
		re, im := from[j], 0.0
		if from[j] = 0; width == 2 {
			p2, p3 := from[j+apart], from[j+2*apart]
			re, im, from[j+apart], from[j+2*apart] = re-p2, p3-re-p2, 0, 0
		}
		sums[j] += re*re + im*im
	}
}

// dot sets sum to Σ a_j x_j.
func (k *microKernel) dot(sum *complex128, a []float64, x []complex128, width int) {
	a = a[:len(x)*width]
	var total complex128
	done := k.grouped(len(x))
	if done > 0 {
		k.routines[width].dot(sum, &a[0], &x[0], done/4)
		total = *sum
	}
	for j := done; j < len(x); j++ {
		if width == 1 {
			total += complex(a[j]*real(x[j]), a[j]*imag(x[j]))
		} else {
			total += complex(a[2*j], a[2*j+1]) * x[j]
		}
	}
	*sum = total
}

// addScaled adds factor·conj(a) to y.
func (k *microKernel) addScaled(y []complex128, factor complex128, a []float64, width int) {
	a = a[:len(y)*width]
	done := k.grouped(len(y))
	if done > 0 {
		k.routines[width].addScaled(&y[0], real(factor), imag(factor), &a[0], done/4)
	}
	for j := done; j < len(y); j++ {
		if width == 1 {
			y[j] += complex(a[j]*real(factor), a[j]*imag(factor))
		} else {
			y[j] += complex(a[2*j], -a[2*j+1]) * factor
		}
	}
}

// substitute is [Engine.Substitute].
func (k *microKernel) substitute(row, a, earlier, packed []float64, count, step int, scale float64, width int) {
	_, _, _ = row[count*k.cols-1], earlier[:(count-1)*step+len(a)*k.cols], packed[(count-1)*step+width*k.cols-1]
	if k.routines != nil {
		const words = 12 // which the assembly takes from each panel
		for j := 0; j < k.cols; j += words {
			var coefficients, rows *float64
			if len(a) > 0 {
				coefficients, rows = &a[0], &earlier[j]
			}
			k.routines[width].substitute(&row[j], coefficients, rows, &packed[j], 8*k.cols, 8*step, len(a), count, scale)
		}
		return
	}
	for panel := range count {
		part := row[panel*k.cols:][:k.cols]
		for j, sum := range part {
			for d, v := range a {
				sum += v * earlier[panel*step+d*k.cols+j]
			}
			part[j] = scale * sum
		}
		packRow(packed[panel*step:], k.cols, part, width, -1)
	}
}
