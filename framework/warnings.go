package framework

import (
	"fmt"
	"math"
	"slices"
)

// doubts are the figures by which a finished run is judged, without the truth.
type doubts struct {
	unmeasured, firstUnmeasured, cols int

	change, tolerance      float64
	drift                  float64 // the last step, relative to the error bars
	learning, learnedNoise bool

	rows, freedom  float64     // measurements, and how many of them are spent on x
	surprise       float64     // the mean of |y_a − Z_a|²/(σ²+V_a), which is near 1 if the model is true
	unexplained    float64     // the share of y's power that the other measurements do not predict
	uncertain      float64     // the variances, as a share of the signal's power
	noiseShare     float64     // the noise, as a share of y's power
	orthogonalRows func() bool // set if anything is learned
	likeness       likeness
	unequal        bool    // the columns' norms
	chance         float64 // the cosine that independent columns could reach
}

func (s *messages) examine(p progress, tolerance float64) doubts {
	d := doubts{
		cols: s.split, change: p.change, tolerance: tolerance, drift: p.drift, learning: s.learner != nil || s.learnNoise,
		learnedNoise: s.learnNoise, rows: s.data.rows + s.restCount, freedom: s.data.rows - p.spare,
		unexplained: (p.held + s.restPower) / (s.data.y + s.restPower), uncertain: p.variance / (p.signal + p.variance),
		unequal: s.unequal(), likeness: s.probeColumns(),
	}
	d.surprise = (p.surprise + s.restPower/max(s.noise, s.meanFloor)) / d.rows
	d.orthogonalRows, d.noiseShare = s.orthogonalRows, s.noise*d.rows/(s.data.y+s.restPower)
	if !s.data.heard {
		d.noiseShare = 0
	}
	d.chance = math.Sqrt(1 - math.Exp(-s.sigmaScale*(math.Log(float64(len(s.mean)))+8)/max(s.data.rows-1, 1)))
	// Real AMP has two unknowns for each column of A; the first stands for both.
	if d.unmeasured, _ = slices.BinarySearch(s.unmeasured, s.split); d.unmeasured > 0 {
		d.firstUnmeasured = s.unmeasured[0]
	}
	return d
}

// unsettled lets learning creep on, by a fiftieth of the error bars an iteration.
func (d doubts) unsettled() bool { return d.change > d.tolerance && !(d.learning && d.drift <= 0.02) }

// surprised allows for chance, which matters when there are few measurements.
func (d doubts) surprised() bool { return d.surprise > 3+7/math.Sqrt(d.rows) }

// starved means that x takes up most of the measurements, and is still in doubt.
func (d doubts) starved() bool { return d.freedom > 0.7*d.rows && d.uncertain > 0.01 }

// noiseAbsorbed is the end of a drift that orthogonal rows allow: the noise has been
// learned as a faint part of every entry of x, and the residual is too small.
func (d doubts) noiseAbsorbed() bool {
	return d.learnedNoise && d.freedom > 0.85*d.rows && d.surprise < 0.85 && d.uncertain > 1e-9 && d.orthogonalRows()
}

func (d doubts) poorFit() bool { return d.learning && d.unexplained > 0.4 && d.noiseShare <= 3 }

// parallel is stricter with unequal columns, since a strong one can hide its weak neighbour.
func (d doubts) parallel() bool {
	return d.likeness.cosine > d.chance && (d.likeness.cosine > 0.85 || d.unequal && d.likeness.cosine > 0.6)
}

// dependent is below the 0.15 to 0.6 that independent columns have.
func (d doubts) dependent() bool { return d.likeness.own < 0.1 }

func (d doubts) warnings(iterations int) (list []string) {
	add := func(when bool, format string, args ...any) {
		if when {
			list = append(list, fmt.Sprintf(format, args...))
		}
	}
	add(d.unmeasured > 0,
		"A is zero in %d of its %d columns (first in column %d, counting from 0). Those entries of x are not measured, and keep the prior's mean and variance.",
		d.unmeasured, d.cols, d.firstUnmeasured)
	add(d.unsettled(),
		"The estimate had not settled after %d iterations: its last relative change was %.2g, above %g. Allow more iterations, try damping, or check the prior and the noise.",
		iterations, d.change, d.tolerance)
	add(d.surprised(),
		"The residual has %.3g times the power that the model predicts, so the variances are too small. Check that the noise and the prior are large enough, and in the data's units.",
		d.surprise)
	add(d.noiseShare > 3 && d.rows >= 16,
		"The noise is given %.3g times the power of y itself, so the measurements are all but ignored. It is a variance, in y's units squared; leave it out to have it learned.",
		d.noiseShare)
	add(d.starved() && !d.unsettled(),
		"There are too few measurements for this prior: %.0f%% of the signal's power stays unknown. Measure more, or use a prior that says more of x.%s",
		100*d.uncertain, map[bool]string{true: " A y that is mostly noise looks the same, unless the noise variance is given."}[d.learnedNoise && d.uncertain > 0.2])
	add(d.noiseAbsorbed() && !d.unsettled(),
		"The noise could not be told from the faintest part of x, and was taken for part of it. The estimate fits y closely, noise and all, "+
			"and its variances leave that noise out. If you know the noise variance, give it.")
	add(d.poorFit() && !d.starved() && !d.unsettled(),
		"The model predicts a measurement poorly from the others, missing %.0f%% of its power. Either y is that noisy, or there are too few measurements to tell signal from noise, "+
			"and then the variances are too small. Give the noise variance if you know it, or measure more.", 100*min(d.unexplained, 1))
	const ambiguous = "The estimate may put values in the wrong ones of such neighbours, and be far worse than its variances say. " +
		"If the columns are a grid, of angles or delays say, use a coarser one."
	add(d.parallel(), "Columns %d and %d of A (counting from 0) are nearly parallel, with a cosine of %.2f. %s",
		d.likeness.column, d.likeness.nearest, d.likeness.cosine, ambiguous)
	add(d.dependent() && !d.parallel(), "Column %d of A (counting from 0) is nearly parallel to a combination of a few others, such as column %d. %s",
		d.likeness.column, d.likeness.nearest, ambiguous)
	return list
}
