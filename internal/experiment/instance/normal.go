package instance

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"sync"
)

// Stored trials depend on every number that this file produces. So it uses only
// operations that IEEE 754 defines exactly, and each product that feeds a sum is
// wrapped in float64(), which forbids the compiler to fuse the two.

// The ziggurat of Marsaglia and Tsang covers f(x) = exp(−x²/2), x ≥ 0, with layers
// of equal area. The lowest has the tail, and the edge is such that the highest ends at 1.
const (
	layerBits  = 10
	layers     = 1 << layerBits
	edge       = 4.0388498461095045227
	edgeHeight = 0.00028696392708332745182 // f(edge)
	layerArea  = 0.0012263246463530880729
)

// ziggurat has layer k from height[k] to height[k+1], and as wide as width[k].
type ziggurat struct {
	width, height [layers + 1]float64
	quick         [layers]struct {
		step  float64 // between neighbouring places
		inner uint64  // places nearer to 0 than this are under the next layer
	}
}

var theZiggurat = sync.OnceValue(func() *ziggurat {
	z := new(ziggurat)
	z.width[0], z.width[1], z.height[1], z.height[layers] = layerArea/edgeHeight, edge, edgeHeight, 1
	for k := 2; k < layers; k++ {
		z.height[k] = z.height[k-1] + layerArea/z.width[k-1]
		z.width[k] = math.Sqrt(-2 * portableLog(z.height[k]))
	}
	for k := range z.quick {
		z.quick[k].step, z.quick[k].inner = 0x1p-53*z.width[k], uint64(max(0, float64(0x1p53*(z.width[k+1]/z.width[k]))-4))
	}
	return z
})

// fill sets words to independent draws from N(0, variance). Its bits come from a
// xoshiro256++ generator that rng seeds, and that stays in registers.
func fill(rng *rand.Rand, words []float64, variance float64) {
	z, deviation := theZiggurat(), math.Sqrt(variance)
	state := [4]uint64{rng.Uint64() | 1, rng.Uint64(), rng.Uint64(), rng.Uint64()}
	for len(words) > 0 {
		filled, u := z.fillInner(&state, words, deviation)
		if words = words[filled:]; len(words) > 0 {
			layer, x := z.point(u)
			words[0], words = deviation*z.settle(rng, layer, x), words[1:]
		}
	}
}

// fillInner stops at the first point that may not be under the next layer, as
// about one in 230 is not, and returns its bits.
func (z *ziggurat) fillInner(state *[4]uint64, words []float64, deviation float64) (filled int, u uint64) {
	a, b, c, d := state[0], state[1], state[2], state[3]
	for ; filled < len(words); filled++ {
		u = bits.RotateLeft64(a+d, 23) + a
		c, d = c^a, d^b
		a, b, c, d = a^d, b^c, c^b<<17, bits.RotateLeft64(d, 45)
		layer := &z.quick[u%layers]
		if uint64(place(u))+layer.inner >= 2*layer.inner {
			break
		}
		words[filled] = deviation * (float64(place(u)) * layer.step)
	}
	*state = [4]uint64{a, b, c, d}
	return filled, u
}

// place is an odd number between −2⁵³ and 2⁵³, made of the bits that do not choose the layer.
func place(u uint64) int64 { return int64(u)>>layerBits | 1 }

func (z *ziggurat) point(u uint64) (layer uint64, x float64) {
	return u % layers, float64(place(u)) * z.quick[u%layers].step
}

// settle accepts a point that lies under f, or else draws again.
func (z *ziggurat) settle(rng *rand.Rand, layer uint64, x float64) float64 {
	uniform := func() float64 { return float64(rng.Uint64()>>11+1) * 0x1p-53 }
	for ; math.Abs(x) >= z.width[layer+1]; layer, x = z.point(rng.Uint64()) {
		for layer == 0 {
			if beyond := -portableLog(uniform()) / edge; -2*portableLog(uniform()) > beyond*beyond {
				return math.Copysign(edge+beyond, x)
			}
		}
		if y := z.height[layer] + float64(uniform()*(z.height[layer+1]-z.height[layer])); -2*portableLog(y) > x*x {
			break
		}
	}
	return x
}

// portableLog stands in for math.Log, whose last bit depends on the architecture.
// With x = m·2^e and s = (m−1)/(m+1), log x = e·log 2 + 2(s + s³/3 + s⁵/5 + …).
func portableLog(x float64) float64 {
	m, e := math.Frexp(x)
	if m < math.Sqrt2/2 {
		m, e = float64(2*m), e-1
	}
	s := (m - 1) / (m + 1)
	var series float64
	for k := 21.0; k > 0; k -= 2 {
		series = float64(s*s*series) + 2/k
	}
	return float64(float64(e)*math.Ln2) + float64(s*series)
}
