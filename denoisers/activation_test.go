package denoisers

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/cbamp/cbamp/internal/base/num"
)

func TestActivationsAgreeWithSumsOverAGrid(t *testing.T) {
	for name, phi := range activations {
		for _, c := range [][4]float64{{0.3, 1, 0.8, 0.2}, {-1, 0.5, 0.4, 0.05}, {0.1, 0.04, -0.5, 3}, {2, 0.3, 0, 0.1}, {-0.4, 2, 0, math.Inf(1)}} {
			z, v, r, s := c[0], c[1], c[2], c[3]
			var mass, x1, x2, u1, u2 float64
			for k := -20000; k < 20000; k++ {
				u := (float64(k) + 0.5) / 1500
				x := real(phi.apply(complex(u, 0)))
				p := math.Exp(-(u-z)*(u-z)/(2*v) - (x-r)*(x-r)/(2*s))
				mass, x1, x2, u1, u2 = mass+p, x1+p*x, x2+p*x*x, u1+p*u, u2+p*u*u
			}
			x1, x2, u1, u2 = x1/mass, x2/mass, u1/mass, u2/mass
			got := phi.posterior(complex(z, 0), v, complex(r, 0), s)
			assert.InDeltaSlice(t, []float64{x1, x2 - x1*x1, (u1 - z) / v, (1 - (u2-u1*u1)/v) / v},
				[]float64{real(got.mean), got.variance, real(got.score), got.weight}, 1e-4, "%s at %v", name, c)
		}
	}
}

func TestActivationsStayFiniteInTheTails(t *testing.T) {
	scales := []float64{1e-40, 1e-8, 1, 1e12}
	for name, phi := range activations {
		for _, v := range append(scales, 0) {
			for _, s := range scales {
				for _, c := range [][2]complex128{{0, 0}, {5, -5}, {-5, 5}, {1e6, 1e6}, {-1e6, -1}} {
					got := phi.posterior(c[0], v, c[1], s)
					assert.True(t, num.Possible(got.mean, got.variance) && num.Finite(got.score+complex(got.weight, 0)), "%s: %v, V %g, s %g: %+v", name, c, v, s, got)
				}
			}
		}
	}
}
