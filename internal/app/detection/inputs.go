package detection

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/detect"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/num"
)

func (s *Settings) array(what, name string, isMatrix bool) (arrayio.Array, error) {
	a, err := arrayio.Options{Whole: true, Matrix: isMatrix, Text: s.Text}.Read(arrayio.ParseRef(name))
	if err != nil {
		return a, fmt.Errorf("cannot read %s: %w", what, err)
	}
	a.Shape = a.Stored() // sizes of 1 tell the axes apart
	return a, nil
}

// trimmed drops the last sizes while they are 1, as MATLAB does.
func trimmed(shape []int) []int {
	for len(shape) > 0 && shape[len(shape)-1] == 1 {
		shape = shape[:len(shape)-1]
	}
	return shape
}

// serves reports whether values of one shape each serve a run of the stack's vectors: there is
// one, or they have the stack's first sizes, and ones in place of the others.
func serves(shape, stack []int) bool {
	first := trimmed(shape)
	return len(first) == 0 || len(shape) >= len(stack) && len(first) <= len(stack) && slices.Equal(first, stack[:len(first)])
}

// servesMatrices is serves for a stack of matrices.
func servesMatrices(shape, stack []int, rows, cols int) bool {
	last := len(shape) - 2
	return last >= 0 && shape[last] == rows && shape[last+1] == cols && serves(shape[:last], stack)
}

func size(shape ...[]int) string {
	if all := slices.Concat(shape...); len(all) > 0 {
		return strings.Join(num.Map(all, strconv.Itoa), "×")
	}
	return "1"
}

// read returns the problem, and the shape of its stack.
func (s *Settings) read() (p detect.Problem, stack []int, err error) {
	y, err := s.array("y", s.Received, false)
	if err != nil {
		return p, nil, err
	}
	h, err := s.array("H", s.Channel, true)
	if err != nil {
		return p, nil, err
	}
	if len(h.Shape) < 2 {
		return p, nil, fmt.Errorf("the channel H is %s, but must be M×N for M antennas and N streams, or a stack …×M×N", size(h.Shape))
	}
	m, n := h.Shape[len(h.Shape)-2], h.Shape[len(h.Shape)-1]
	last := len(y.Shape) - 1
	if last > 0 && y.Shape[last] == 1 && m > 1 { // columns
		last--
	}
	if last < 0 || y.Shape[last] != m {
		return p, nil, fmt.Errorf("the channel H is %s, so y must be …×%d, but it is %s. The axes of a stack come first in both", size(h.Shape), m, size(y.Shape))
	}
	if stack = y.Shape[:last]; !servesMatrices(h.Shape, stack, m, n) {
		return p, nil, fmt.Errorf("y is %s, so H must be %s, or %[3]d×%[4]d for all, but it is %[5]s. It may have 1 in place of the stack's last sizes", size(y.Shape), size(stack, []int{m, n}), m, n, size(h.Shape))
	}
	p = detect.Problem{Antennas: m, Streams: n, Order: s.Order, H: h.Entries(), Y: y.Entries()}
	if err := s.readNoise(&p, stack); err != nil || s.PriorLLR == "" {
		return p, stack, err
	}
	prior, err := s.array("the prior LLRs", s.PriorLLR, true)
	if want := slices.Concat(stack, []int{n, s.bits()}); err == nil && (prior.Complex || !slices.Equal(prior.Shape, want) && (num.Product(stack) != 1 || !servesMatrices(prior.Shape, nil, n, s.bits()))) {
		err = fmt.Errorf("the prior LLRs (%s) must be real and %s, with one for each bit of each stream", size(prior.Shape), size(want))
	}
	p.PriorLLR = prior.Words
	return p, stack, err
}

func (s *Settings) readNoise(p *detect.Problem, stack []int) error {
	m := p.Antennas
	if variance, err := strconv.ParseFloat(s.Noise, 64); err == nil {
		if p.Noise = []float64{variance}; math.IsNaN(variance) || math.IsInf(variance, 0) {
			return fmt.Errorf("the noise must be finite, not %g", variance)
		}
		return nil
	}
	a, err := s.array("the noise", s.Noise+s.Covariance, true)
	if err != nil {
		return err
	}
	isCovariance, areVariances := servesMatrices(a.Shape, stack, m, m), s.Noise != "" && !a.Complex && servesVariances(a.Shape, stack)
	switch {
	case areVariances && isCovariance && m > 1 && symmetric(a.Words, m):
		return fmt.Errorf("the noise is %s, which may be a covariance or a variance for each vector. Give the first as --noise-covariance, and the second as %[1]s×1", size(a.Shape))
	case areVariances:
		p.Noise = a.Words
	case isCovariance:
		p.Covariance = a.Entries()
	case s.Noise == "":
		return fmt.Errorf("the noise's covariance is %s, but must be %d×%[2]d, or %s for one each", size(a.Shape), m, size(stack, []int{m, m}))
	default:
		return fmt.Errorf("the noise is %s, but must be one variance, %s real ones, or a covariance of %d×%[3]d or %s", size(a.Shape), size(stack), m, size(stack, []int{m, m}))
	}
	return nil
}

// servesVariances also takes a row for a stack with one axis, as MATLAB has no vectors.
func servesVariances(shape, stack []int) bool {
	return serves(shape, stack) || len(stack) == 1 && slices.Equal(shape, []int{1, stack[0]})
}

// symmetric reports whether the first m×m matrix is near enough to pass for a covariance.
func symmetric(words []float64, m int) bool {
	for k := range min(len(words), m*m) {
		if math.Abs(words[k]-words[k%m*m+k/m]) > 1e-5*words[0] {
			return false
		}
	}
	return true
}
