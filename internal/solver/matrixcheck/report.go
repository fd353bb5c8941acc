package matrixcheck

import (
	"fmt"
	"math"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/buffer"
)

// Verdict sums up a report.
type Verdict string

// The verdicts, which scripts rely on.
const (
	Fit      Verdict = "fit"
	Unfit    Verdict = "unfit"     // plain CB-AMP may diverge or mislead
	Unusable Verdict = "unusable"  // no method can take it
	TooSmall Verdict = "too-small" // chance outweighs what could be measured
)

// Finding is one thing that is remarkable about a matrix.
type Finding struct {
	Name string `json:"name"`
	Text string `json:"text"`
}

// Report is the verdict on a matrix, with its grounds.
type Report struct {
	Verdict  Verdict   `json:"verdict"`
	Findings []Finding `json:"findings"`
	Advice   string    `json:"advice,omitempty"`
}

func (r *Report) add(name, format string, args ...any) {
	r.Findings = append(r.Findings, Finding{name, fmt.Sprintf(format, args...)})
}

const (
	// fewest is the number of rows and of columns below which nothing is measured.
	fewest = 16

	// A matrix is unfit above these multiples of what independent entries give.
	spreadLimit = 1.15
	peakLimit   = 1.5

	// parallelCosine is where two columns become hard to tell apart.
	parallelCosine = 0.95

	// neighbourCosine is where a band of rows stops acting like random ones.
	neighbourCosine = 0.5

	rotateAdvice   = "ampctl solve rotates such a matrix by itself, as --method unitary does; --method amp may diverge on it"
	parallelAdvice = "no method can tell nearly parallel columns apart, and the error bars will not show it; merge them, or use a coarser grid"
)

// CheckSize refuses a matrix for whose examination there is not enough memory.
func CheckSize(rows, cols int) error {
	const rowBytes, columnBytes = 100, 300
	if err := buffer.Check(rowBytes*float64(rows) + columnBytes*float64(cols)); err != nil {
		return fmt.Errorf("cannot examine a %d×%d matrix: %w", rows, cols, err)
	}
	return nil
}

// Check examines a matrix, in a few dozen passes.
func Check(a linop.Operator) (Report, error) {
	if err := CheckSize(a.Dims()); err != nil {
		return Report{}, err
	}
	sweep, err := linop.NewSweep(a, 0)
	if err != nil {
		return Report{}, err
	}
	defer sweep.Close()
	r := Report{Verdict: Fit, Findings: []Finding{}}
	rows, cols := a.Dims()
	g := Balance(a, sweep)
	if g == nil {
		r.explainOverflow(a)
		r.Verdict = Unusable
		return r, nil
	}
	liveRows, liveCols := g.size()
	if liveRows == 0 || liveCols == 0 {
		r.add("zero", "every entry is zero, or too small to be squared")
		r.Verdict = Unusable
		return r, nil
	}
	if liveRows < rows {
		r.add("zero-rows", "%d of its %d rows are zero; those measurements say nothing of x", rows-liveRows, rows)
	}
	if liveCols < cols {
		r.add("zero-columns", "%d of its %d columns are zero; those entries of x stay at the prior", cols-liveCols, cols)
	}
	if min(liveRows, liveCols) < fewest {
		r.Verdict = TooSmall
		return r, nil
	}
	harmless := len(r.Findings)
	r.judge(g)
	if len(r.Findings) > harmless {
		r.Verdict = Unfit
	}
	return r, nil
}

// judge compares the Gram matrix G of the balanced matrix with that of independent entries.
func (r *Report) judge(g *Gram) {
	rows, cols := g.size()
	m, n := float64(rows), float64(cols)
	// The largest eigenvalue of G is then (1+√(N/M))², give or take a share of order min(M,N)^(-2/3).
	margin := 1 + 2*math.Pow(min(m, n), -2.0/3)
	// And the mean of |G_ij|² off the diagonal is 1/M, which the probes find to within about 1/√(probes·min(M,N)).
	spread, suspect := g.offDiagonal()
	spreadBound := spreadLimit + 5/math.Sqrt(probes*min(m, n))
	mean, peak := g.meanPower()/(g.edge()*margin), g.Excess()/margin

	r.Advice = rotateAdvice
	switch {
	case mean > 1 && isBinary(g.a):
		r.add("binary", "its entries are 0 or 1, up to a factor, so their mean is far from zero")
	case mean > 1:
		r.add("mean", "its entries do not have mean zero: the mean alone gives a singular value %.2g times the largest that independent entries would", math.Sqrt(mean))
	case spread > spreadBound:
		r.add("conditioning", "its columns are correlated, or it is of low rank or poorly conditioned: it acts like about %.0f independent rows, not %d", m/spread, rows)
	case peak > peakLimit:
		r.add("conditioning", "its columns share a component: the largest singular value is %.2g times what independent entries would give", math.Sqrt(peak))
	default:
		r.Advice = ""
	}

	// By chance a cosine exceeds c with probability under (1−c²)^((M−1)/2), for each of N²/2 pairs.
	chance := math.Sqrt(1 - math.Pow(1e-3/(n*n), 2/(m-1)))
	switch c, neighbours := g.closestPair(suspect); {
	case mean > 1: // which makes all columns alike
	case c.Cosine > max(parallelCosine, chance):
		r.add("parallel-columns", "columns %d and %d (counting from 0) are nearly parallel: their cosine is %.3f", min(c.Column, c.Nearest), max(c.Column, c.Nearest), c.Cosine)
		if r.Advice != "" {
			r.Advice += ". But "
		}
		r.Advice += parallelAdvice
	case neighbours > neighbourCosine && r.Advice == "":
		r.add("correlated-columns", "neighbouring columns are correlated, with a cosine of %.2f, as when the rows are a band of frequencies", neighbours)
		r.Advice = "rotating does not help with that; take rows at random if you can, or use a coarser grid"
	}
}
