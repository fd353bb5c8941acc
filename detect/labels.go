package detect

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/cbamp/cbamp/internal/solver/mimo"
)

// surestPrior is the largest LLR that a prior counts as, so that it can be taken out again.
const surestPrior = 1e6

// negligible is how far behind, in nats, a level changes an LLR by less than 1e-8.
const negligible = 20

// labels are those of 3GPP TS 38.211, section 5.1. A symbol's bits 0, 2, … are a Gray code
// of its real part, and bits 1, 3, … the same code of its imaginary part.
type labels struct {
	bits   int // of a symbol
	levels []float64
	code   []int // of each level: its bits, where an imaginary part has them in an index
}

func newLabels(order int) (*labels, error) {
	width := bits.Len(uint(order)) - 1
	if order < 4 || order > 1024 || order != 1<<width || width%2 == 1 {
		return nil, fmt.Errorf("the order is the number of points, which must be 4, 16, 64, 256 or 1024, not %d", order)
	}
	side := 1 << (width / 2)
	l := &labels{bits: width, levels: mimo.Levels(side), code: make([]int, side)}
	for k := range side {
		gray := k ^ k>>1 ^ (side - 1) // the outermost levels end in ones, and the positive ones start with 0
		for b := range width / 2 {
			l.code[k] |= gray >> b & 1 << (2 * b)
		}
	}
	return l, nil
}

// Constellation returns the points of square QAM with unit power, by their indices.
func Constellation(order int) ([]complex128, error) {
	l, err := newLabels(order)
	if err != nil {
		return nil, err
	}
	points := make([]complex128, order)
	for k := range points {
		symbol, index := l.point(k/len(l.levels), k%len(l.levels))
		points[index] = symbol
	}
	return points, nil
}

func (l *labels) point(re, im int) (symbol complex128, index int) {
	return complex(l.levels[re], l.levels[im]), l.code[re]<<1 | l.code[im]
}

// bit returns a level's value for bit b of its symbol, which must be a bit of the level's part.
func (l *labels) bit(level, b int) int { return l.code[level] >> (l.bits - 2 - b&^1) & 1 }

func bounded(prior float64) float64 { return max(-surestPrior, min(prior, surestPrior)) }

// levelPriors turns one symbol's LLRs into the log of each level's probability, for both parts.
func (l *labels) levelPriors(logits, llr []float64) {
	clear(logits)
	for b, prior := range llr {
		prior = bounded(prior)
		likelier := -math.Log1p(math.Exp(-math.Abs(prior)))
		logs := [2]float64{likelier - max(prior, 0), likelier + min(prior, 0)}
		for k := range l.levels {
			logits[b%2*len(l.levels)+k] += logs[l.bit(k, b)]
		}
	}
}

// llr returns log P(1)/P(0) for bit b, from the logits of its part's levels.
func (l *labels) llr(logits []float64, b int) float64 {
	top, sum := [2]float64{math.Inf(-1), math.Inf(-1)}, [2]float64{}
	for k, logit := range logits {
		if value := l.bit(k, b); logit > top[value] {
			top[value] = logit
		}
	}
	for k, logit := range logits {
		if value := l.bit(k, b); logit == top[value] {
			sum[value]++
		} else if logit > top[value]-negligible {
			sum[value] += math.Exp(logit - top[value])
		}
	}
	if sum[0] == sum[1] {
		return top[1] - top[0]
	}
	return top[1] - top[0] + math.Log(sum[1]/sum[0])
}
