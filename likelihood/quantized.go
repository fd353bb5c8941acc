package likelihood

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/cbamp/cbamp/internal/base/spec"
)

var (
	_ builtin = Quantized{}
	_ Learner = Quantized{}
)

// Quantized puts I and Q each in one of 2^Bits cells of width Step, the outer two
// unbounded. The thresholds are multiples of Step, and y may be any value in its cell.
type Quantized struct {
	Bits int     // 0 to read it from y
	Step float64 // 0 to read it from y, which must then hold the cells' centres

	// Tread lowers the cells by half a step, so that their centres are the multiples
	// −2^(Bits−1) to 2^(Bits−1) − 1 of Step: a mid-tread converter, which rounds.
	Tread bool
	Real  bool // y is the real part alone
}

const mostBits = 32

var quantizedFamily = Family{
	Name: "quantized", Summary: "I and Q each in one of 2^bits cells, with thresholds at the multiples of step",
	Params: []Param{
		{Name: "bits", Summary: "the bits of I, and of Q", Default: spec.Learn},
		{Name: "step", Summary: "the width of a cell", Default: spec.Learn},
		{Name: "tread", Summary: "the cells are centred on the multiples of step, as after rounding", Default: "false"},
	},
	New: func(args *Args) (Likelihood, error) {
		l := Quantized{Step: args.Learnable("step"), Tread: args.Bool("tread"), Real: args.Bool("real")}
		if !spec.Is(args, "bits", spec.Learn) {
			if l.Bits = args.Int("bits"); l.Bits == 0 {
				return nil, errBits(0)
			}
		}
		return l, nil
	},
}

func errBits(bits int) error { return fmt.Errorf("bits must be from 1 to %d, not %d", mostBits, bits) }

// shift is how far the thresholds lie below the multiples of the step, in steps.
func (l Quantized) shift() float64 {
	if l.Tread {
		return 0.5
	}
	return 0
}

// index counts the cells from −half to half − 1.
func (l Quantized) index(y float64) (k, half float64) {
	half = float64(uint64(1) << (uint(l.Bits-1) % 64))
	return min(max(math.Floor(y/l.Step+l.shift()), -half), half-1), half
}

func (l Quantized) cell(y float64) (lo, hi float64) {
	k, half := l.index(y)
	lo, hi = (k-l.shift())*l.Step, (k+1-l.shift())*l.Step
	if k == -half {
		lo = math.Inf(-1)
	}
	if k == half-1 {
		hi = math.Inf(1)
	}
	return lo, hi
}

func (l Quantized) read(u float64) float64 {
	k, _ := l.index(u)
	return (k + 0.5 - l.shift()) * l.Step
}

// Validate implements [Validator].
func (l Quantized) Validate() error {
	if l.Bits < 0 || l.Bits > mostBits {
		return errBits(l.Bits)
	}
	return worst(positive("bits", float64(l.Bits)), positive("step", l.Step))
}

// ValidateData implements [DataValidator]. It refuses a y that lies on the thresholds, whose cells are in doubt.
func (l Quantized) ValidateData(y []complex128) error {
	list := parts(y, l.Real)
	inside := func(part float64) bool { return math.Abs(math.Remainder(part/l.Step+l.shift(), 1)) > 1e-3 }
	switch {
	case l.Step == 0 || len(y) < 8:
	case !l.Real && !slices.ContainsFunc(y, func(v complex128) bool { return math.Abs(imag(v)) > 0 }):
		return errors.New("y has no imaginary part; add real=true if only the real part was measured")
	case l.Bits != 1 && !slices.ContainsFunc(list, inside):
		return fmt.Errorf("every value of y lies on a threshold between two cells; write tread=%t if these values are the cells' centres", !l.Tread)
	}
	return validateReal(y, l.Real)
}

// Guess implements [Learner]. The step is that of the values in y, and the bits are the fewest that hold them.
func (l Quantized) Guess(y []complex128) (Likelihood, error) {
	list := parts(y, l.Real)
	if len(list) == 0 {
		return nil, errors.New("y is empty")
	}
	if l.Step == 0 {
		if l.Step = l.findStep(list); l.Step == 0 {
			l.Tread = !l.Tread
			l.Step = l.findStep(list)
		}
		if l.Step == 0 {
			return nil, errors.New("the values of y are not the centres of equal cells about 0, so they do not show the step; give step=")
		}
	}
	if l.Bits == 0 {
		l.Bits = mostBits
		lowest, _ := l.index(slices.Min(list))
		highest, _ := l.index(slices.Max(list))
		l.Bits = 1 + int(math.Ceil(math.Log2(max(-lowest, highest+1))))
	}
	return l, nil
}

// findStep returns the widest step whose cells have all the values at their centres, or 0.
func (l Quantized) findStep(values []float64) float64 {
	sizes := make([]float64, len(values))
	for k, v := range values {
		sizes[k] = math.Abs(v)
	}
	slices.Sort(sizes)
	sizes = slices.DeleteFunc(slices.Compact(sizes), func(v float64) bool { return v == 0 && l.Tread })
	if len(sizes) == 0 {
		return 0
	}
	first := 0.5 + l.shift() // the least centre that is not 0, in steps
	step := sizes[0] / first
	for k := 1; k < len(sizes); k++ {
		if gap := sizes[k] - sizes[k-1]; gap > 1e-6*sizes[k] { // less is rounding
			step = min(step, gap)
		}
	}
	for _, size := range sizes { // each refines the step for the next
		centre := first + math.Round(size/step-first)
		if !(math.Abs(size/step-centre) < 0.05) {
			return 0
		}
		step = size / centre
	}
	step, _ = strconv.ParseFloat(strconv.FormatFloat(step, 'g', 12, 64), 64) // 0.13, and not 0.13000000000000003
	return step
}

// Learn implements [Learner]. Guess leaves nothing to learn.
func (Quantized) Learn(current Likelihood, _, _ []complex128, _ []float64) (Likelihood, error) {
	return current, nil
}

// String returns the SPEC.
func (l Quantized) String() string {
	params := []string{param("bits", float64(l.Bits)), param("step", l.Step)}
	if l.Tread {
		params = append(params, "tread=true")
	}
	return format("quantized", l.Real, params...)
}

// Score implements [Likelihood].
func (l Quantized) Score(g []complex128, w []float64, y, z []complex128, c []float64) error {
	return scoreRows(l, g, w, y, z, c)
}

// LogZ implements [Normalizer].
func (l Quantized) LogZ(logZ []float64, y, z []complex128, c []float64) error {
	return logZRows(l, logZ, y, z, c)
}

// ScoreRow implements [RowScorer].
func (l Quantized) ScoreRow(y, z complex128, c float64) (complex128, float64) {
	return scoreCells(l, y, z, c)
}

func (l Quantized) logZ(y, z complex128, c float64) float64 { return logZCells(l, y, z, c) }

// Sample implements [Sampler].
func (l Quantized) Sample(y, u []complex128, _ *rand.Rand) error { return sampleCells(l, y, u) }

// IsReal implements [RealValued].
func (l Quantized) IsReal() bool { return l.Real }

// RealForm implements [RealFormer].
func (l Quantized) RealForm() Likelihood { l.Real = true; return l }
