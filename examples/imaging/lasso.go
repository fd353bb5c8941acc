package main

import (
	"iter"
	"math"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
)

// lassoPath yields the minimum of ½‖y − AWc‖² + λ‖c‖₁, as an image, for falling λ. It is FISTA
// with steps of 1, since neither operator here has a norm above that. The coarsest band is left free.
func lassoPath(a linop.Operator, w *linop.Wavelet, y []complex128, iterations int) iter.Seq[[]complex128] {
	return func(yield func([]complex128) bool) {
		rows, cols := a.Dims()
		c, image, misfit := make([]complex128, cols), make([]complex128, cols), make([]complex128, rows)
		zeros, unusedRows, unusedColumns := make([]float64, max(rows, cols)), make([]float64, rows), make([]float64, cols)
		free := w.Subbands()[0][0] * w.Subbands()[0][1]
		for lambda := 100 * noise; lambda > noise/2; lambda /= 2 {
			ahead := slices.Clone(c)
			for t := range iterations {
				w.Forward(image, nil, ahead, nil)
				a.Forward(misfit, unusedRows, image, zeros[:cols])
				for k := range misfit {
					misfit[k] = y[k] - misfit[k]
				}
				a.Adjoint(image, unusedColumns, misfit, zeros[:rows])
				w.Adjoint(image, nil, image, nil)
				for i, last := range c {
					next := real(ahead[i] + image[i])
					if i >= free {
						next = math.Copysign(max(math.Abs(next)-lambda, 0), next)
					}
					c[i], ahead[i] = complex(next, 0), complex(next+float64(t)/float64(t+3)*(next-real(last)), 0)
				}
			}
			if w.Forward(image, nil, c, nil); !yield(image) {
				return
			}
		}
	}
}
