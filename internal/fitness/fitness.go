// Package fitness says whether a matrix looks like those that plain CB-AMP is
// derived for: entries that are independent and of mean zero, whatever the norms of
// its rows and columns. It takes a few dozen passes over the matrix.
package fitness

import (
	"fmt"
	"math"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/buffer"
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

// Check examines a matrix.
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
	b := balance(sweep, rows, cols)
	switch {
	case b.overflows:
		r.explainOverflow(a)
		r.Verdict = Unusable
		return r, nil
	case b.rows == 0 || b.cols == 0:
		r.add("zero", "every entry is zero, or too small to be squared")
		r.Verdict = Unusable
		return r, nil
	}
	if b.rows < rows {
		r.add("zero-rows", "%d of its %d rows are zero; those measurements say nothing of x", rows-b.rows, rows)
	}
	if b.cols < cols {
		r.add("zero-columns", "%d of its %d columns are zero; those entries of x stay at the prior", cols-b.cols, cols)
	}
	if min(b.rows, b.cols) < fewest {
		r.Verdict = TooSmall
		return r, nil
	}
	harmless := len(r.Findings)
	r.judge(a, b)
	if len(r.Findings) > harmless {
		r.Verdict = Unfit
	}
	return r, nil
}

// judge compares the Gram matrix G of the balanced matrix with that of independent entries.
func (r *Report) judge(a linop.Operator, b *balanced) {
	m, n := float64(b.rows), float64(b.cols)
	// The largest eigenvalue of G is then (1+√(N/M))², give or take a share of order min(M,N)^(-2/3).
	edge := math.Pow(1+math.Sqrt(n/m), 2) * (1 + 2*math.Pow(min(m, n), -2.0/3))
	// And the mean of |G_ij|² off the diagonal is 1/M, which the probes find to within about 1/√(probes·min(M,N)).
	spread, suspect := b.spread()
	spreadBound := spreadLimit + 5/math.Sqrt(probes*min(m, n))
	mean, peak := b.meanPower()/edge, b.largestEigenvalue()/edge

	r.Advice = rotateAdvice
	switch {
	case mean > 1 && isBinary(a):
		r.add("binary", "its entries are 0 or 1, up to a factor, so their mean is far from zero")
	case mean > 1:
		r.add("mean", "its entries do not have mean zero: the mean alone gives a singular value %.2g times the largest that independent entries would", math.Sqrt(mean))
	case spread > spreadBound:
		r.add("conditioning", "its columns are correlated, or it is of low rank or poorly conditioned: it acts like about %.0f independent rows, not %d", m/spread, b.rows)
	case peak > peakLimit:
		r.add("conditioning", "its columns share a component: the largest singular value is %.2g times what independent entries would give", math.Sqrt(peak))
	default:
		r.Advice = ""
	}

	// By chance a cosine exceeds c with probability under (1−c²)^((M−1)/2), for each of N²/2 pairs.
	chance := math.Sqrt(1 - math.Pow(1e-3/(n*n), 2/(m-1)))
	switch i, j, cosine, neighbours := b.closestPair(suspect); {
	case mean > 1: // which makes all columns alike
	case cosine > max(parallelCosine, chance):
		r.add("parallel-columns", "columns %d and %d (counting from 0) are nearly parallel: their cosine is %.3f", min(i, j), max(i, j), cosine)
		if r.Advice != "" {
			r.Advice += ". But "
		}
		r.Advice += parallelAdvice
	case neighbours > neighbourCosine && r.Advice == "":
		r.add("correlated-columns", "neighbouring columns are correlated, with a cosine of %.2f, as when the rows are a band of frequencies", neighbours)
		r.Advice = "rotating does not help with that; take rows at random if you can, or use a coarser grid"
	}
}
