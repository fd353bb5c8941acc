package detect_test

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/detect"
)

// standard is the formula of 3GPP TS 38.211, section 5.1, such as for 16-QAM
// ((1−2b₀)(2−(1−2b₂)) + j(1−2b₁)(2−(1−2b₃)))/√10.
func standard(index, order int) complex128 {
	width := bitsOf(order)
	part := func(first int) (v float64) {
		for b, power := width-2+first, 1.0; b >= 0; b, power = b-2, 2*power {
			v = float64(1-2*(index>>(width-1-b)&1)) * (power - v)
		}
		return v / math.Sqrt([]float64{2, 10, 42, 170, 682}[width/2-1])
	}
	return complex(part(0), part(1))
}

func bitsOf(order int) int { return bits.TrailingZeros(uint(order)) }

type link struct {
	detect.Problem
	sent []int
	rng  *rand.Rand
}

// draw makes Rayleigh channels, and lets change alter each.
func draw(m, n, order int, snr float64, count int, change func(h []complex128)) link {
	l := link{rng: rand.New(rand.NewPCG(uint64(m*n), uint64(order)))}
	l.Problem = detect.Problem{Antennas: m, Streams: n, Order: order, Noise: []float64{math.Pow(10, -snr/10)}}
	for range count {
		h, y := l.gaussian(m*n, 1/float64(n)), l.gaussian(m, l.Noise[0])
		if change != nil {
			change(h)
		}
		for i := range n {
			l.sent = append(l.sent, l.rng.IntN(order))
			for a := range y {
				y[a] += h[a*n+i] * standard(l.sent[len(l.sent)-1], order)
			}
		}
		l.H, l.Y = append(l.H, h...), append(l.Y, y...)
	}
	return l
}

func (l link) gaussian(count int, variance float64) []complex128 {
	z := make([]complex128, count)
	for k := range z {
		z[k] = complex(l.rng.NormFloat64(), l.rng.NormFloat64()) * complex(math.Sqrt(variance/2), 0)
	}
	return z
}

func (l link) sign(bit int) float64 {
	width := bitsOf(l.Order)
	return float64(2*(l.sent[bit/width]>>(width-1-bit%width)&1) - 1)
}

// decoded gives the link the LLRs of a decoder that is as sure as it should be.
func (l link) decoded(deviation float64) link {
	l.PriorLLR = make([]float64, len(l.sent)*bitsOf(l.Order))
	for k := range l.PriorLLR {
		l.PriorLLR[k] = deviation * (l.sign(k)*deviation/2 + l.rng.NormFloat64())
	}
	return l
}

func (l link) crossEntropy(llr []float64) (mean float64) {
	for k, v := range llr {
		mean += (max(-v*l.sign(k), 0) + math.Log1p(math.Exp(-math.Abs(v)))) / math.Ln2 / float64(len(llr))
	}
	return mean
}

// enumerate returns the exact extrinsic LLRs.
func (l link) enumerate() (llr []float64) {
	m, n, width := l.Antennas, l.Streams, bitsOf(l.Order)
	points, logits := make([]complex128, l.Order), make([]float64, 1<<(n*width))
	for index := range points {
		points[index] = standard(index, l.Order)
	}
	for k := range len(l.Y) / m {
		prior := make([]float64, n*width)
		if l.PriorLLR != nil {
			prior = l.PriorLLR[k*n*width:]
		}
		for word := range logits {
			logits[word] = 0
			for a, r := range l.Y[k*m:][:m] {
				for i := range n {
					r -= l.H[(k*m+a)*n+i] * points[word>>((n-1-i)*width)%l.Order]
				}
				logits[word] -= (real(r)*real(r) + imag(r)*imag(r)) / l.Noise[0]
			}
			for b := range n * width {
				logits[word] += prior[b] * float64(word>>(n*width-1-b)&1)
			}
		}
		top, sums := slices.Max(logits), make([][2]float64, n*width)
		for word, logit := range logits {
			for b, weight := 0, math.Exp(max(logit-top, -700)); b < len(sums); b++ {
				sums[b][word>>(n*width-1-b)&1] += weight
			}
		}
		for b, sum := range sums {
			llr = append(llr, math.Log(sum[1]/sum[0])-prior[b])
		}
	}
	return llr
}

func run(t *testing.T, p detect.Problem) *detect.Result {
	t.Helper()
	r, err := detect.Detect(t.Context(), p, detect.Options{})
	require.NoError(t, err)
	return r
}
