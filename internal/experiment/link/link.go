// Package link simulates an uncoded MIMO link, with a new Rayleigh channel for each
// vector, and counts the errors of its detectors.
package link

import (
	"context"
	"errors"
	"math"
	"math/bits"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/solver/mimo"
)

// The detectors.
const (
	LMMSE     = "lmmse"
	EP        = "ep"
	Branching = "branching"
	ML        = "ml"
)

// nodesEach is the mean number of nodes for each vector at which maximum likelihood is given up.
const nodesEach = 200_000

// Setting is a distribution of problems. H has entries of power 1/N, and the noise is 1/SNR.
type Setting struct {
	Antennas, Streams, Order int
	Correlation              float64 // of neighbouring rows of H, and of neighbouring columns
	SNR                      float64 // in dB
}

// Block is some problems, and what was sent.
type Block struct {
	Setting
	H, Y []complex128
	Sent []int // the level of each real and imaginary part
}

func (s Setting) side() int { return int(math.Round(math.Sqrt(float64(s.Order)))) }

// Noise is the variance at each antenna.
func (s Setting) Noise() float64 { return stats.Power(-s.SNR) }

// Draw returns so many problems. Stored sweeps depend on the order in which it uses rng.
func (s Setting) Draw(rng *rand.Rand, count int) *Block {
	m, n, levels := s.Antennas, s.Streams, mimo.Levels(s.side())
	b := &Block{s, make([]complex128, count*m*n), make([]complex128, count*m), make([]int, 2*count*n)}
	fill := func(z []complex128, variance float64) {
		for k, deviation := 0, math.Sqrt(variance/2); k < len(z); k++ {
			z[k] = complex(deviation*rng.NormFloat64(), deviation*rng.NormFloat64())
		}
	}
	fill(b.H, 1/float64(n))
	fill(b.Y, s.Noise())
	for k := range b.Sent {
		b.Sent[k] = rng.IntN(len(levels))
	}
	for k := range count {
		h, sent := b.H[k*m*n:][:m*n], b.Sent[2*k*n:]
		for a := range m {
			s.correlate(h[a*n:][:n], 1)
		}
		s.correlate(h, n)
		for at, gain := range h {
			b.Y[k*m+at/n] += gain * complex(levels[sent[2*(at%n)]], levels[sent[2*(at%n)+1]])
		}
	}
	return b
}

// correlate makes a first-order autoregression of the entries that are so far apart, and keeps their power.
func (s Setting) correlate(z []complex128, apart int) {
	fresh := math.Sqrt(1 - s.Correlation*s.Correlation)
	for k := apart; k < len(z); k++ {
		z[k] = num.Scale(s.Correlation, z[k-apart]) + num.Scale(fresh, z[k])
	}
}

// Vector returns problem k.
func (b *Block) Vector(k int) mimo.Vector {
	m, n := b.Antennas, b.Streams
	return mimo.Vector{H: b.H[k*m*n:][:m*n], Y: b.Y[k*m:][:m], Noise: b.Noise()}
}

// Count is a number of errors, and the sum over vectors of the square of each one's.
type Count struct{ Errors, Squares float64 }

// Add takes in more vectors.
func (c *Count) Add(more Count) { c.Errors, c.Squares = c.Errors+more.Errors, c.Squares+more.Squares }

// Rate returns the share of errors in so many vectors with so many chances each, and its 95%
// interval. Errors come several to a vector, so that is Wilson's for the number of
// independent chances that would give the same variance.
func (c Count) Rate(vectors, each int) (rate, low, high float64) {
	chances, together := float64(vectors)*float64(each), float64(each)
	if rate = c.Errors / chances; 0 < rate && rate < 1 {
		together = max(1, (c.Squares-c.Errors*c.Errors/float64(vectors))/(c.Errors*(1-rate)))
	}
	low, high = stats.Wilson(int(math.Round(c.Errors/together)), int(math.Round(chances/together)))
	return rate, min(low, rate), max(high, rate)
}

// Outcome is what a detector made of a block.
type Outcome struct {
	Symbols, Bits Count
	GaveUp        bool // then the counts are zero
}

// judge is the stack that counts a block's errors.
type judge struct {
	*Block
	Outcome
	decision []int
}

func (j *judge) Answer(k int, logits []float64, fault error) error {
	for i, side := 0, j.side(); i < len(j.decision); i++ {
		j.decision[i] = floats.MaxIdx(logits[i*side:][:side])
	}
	j.count(k)
	return fault
}

// count uses that the labels are a Gray code of each part, with some bits inverted.
func (j *judge) count(k int) {
	var symbols, wrongBits float64
	sent := j.Sent[k*len(j.decision):]
	for i := 0; i < len(j.decision); i += 2 {
		if re, im := uint(sent[i]^j.decision[i]), uint(sent[i+1]^j.decision[i+1]); re|im != 0 {
			symbols, wrongBits = symbols+1, wrongBits+float64(bits.OnesCount(re^re>>1)+bits.OnesCount(im^im>>1))
		}
	}
	j.Symbols.Add(Count{symbols, symbols * symbols})
	j.Bits.Add(Count{wrongBits, wrongBits * wrongBits})
}

// Detect counts the errors of one of the detectors. Only Branching uses branches.
func (b *Block) Detect(ctx context.Context, detector string, branches int) (Outcome, error) {
	j, count := &judge{Block: b, decision: make([]int, 2*b.Streams)}, len(b.Y)/b.Antennas
	if detector != ML {
		branches = map[string]int{LMMSE: mimo.Linear, EP: 0, Branching: branches}[detector]
		err := mimo.New(b.Antennas, b.Streams, b.side(), branches).Run(ctx, j, 0, count)
		return j.Outcome, err
	}
	sphere, nodes := mimo.NewSphere(b.Antennas, b.Streams, b.side()), nodesEach*count
	for k := 0; k < count && ctx.Err() == nil; k++ {
		used, err := sphere.Decide(j.decision, b.Vector(k), nodes)
		if errors.Is(err, mimo.ErrTooHard) {
			return Outcome{GaveUp: true}, nil
		} else if err != nil {
			return Outcome{}, err
		}
		nodes -= used
		j.count(k)
	}
	return j.Outcome, ctx.Err()
}
