package framework

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/num"
)

const (
	// noiseFloor is the least noise assumed of a measurement, relative to its
	// signal power. Rounding leaves errors of about 1e-31 of that power; an
	// iteration that took them for signal would drift away from an exact answer.
	noiseFloor = 1e-26

	// Powers must lie within 1/powerRange and powerRange, so that float64 holds
	// them after they are multiplied by noiseFloor, summed or inverted.
	powerRange = 1e250
)

// model is a problem in the form that the iteration uses.
type model struct {
	y     []complex128
	noise []float64 // σ² of each row; infinite for a zero row, which says nothing of x

	// sigmaScale is 2 in a real model, whose cavity variance s is Σ = 2s to a
	// denoiser, and 1 otherwise.
	sigmaScale float64

	parts                     []part  // one, or in real AMP two of one length
	priorVariance, priorPower float64 // averaged over them

	// startMisfit bounds what ‖y − Ax‖² should be before anything is known of x.
	startMisfit float64

	warnings []string
}

// part is a run of entries of x that share a prior.
type part struct {
	prior    denoisers.Prior
	from, to int
	mean     complex128
	variance float64
}

func newPart(prior denoisers.Prior, from, to int) part {
	mean, variance := prior.Moments()
	return part{prior, from, to, mean, variance}
}

// moments returns those of entry i's prior.
func (m *model) moments(i int) (mean complex128, variance float64) {
	p := &m.parts[0]
	if i >= p.to {
		p = &m.parts[1]
	}
	return p.mean, p.variance
}

// newModel returns a model that is fit for the first sweep; see calibrate.
func newModel(p Problem, parts ...part) *model {
	m := &model{y: p.Y, sigmaScale: 1, parts: parts}
	for _, part := range parts {
		m.priorVariance += part.variance / float64(len(parts))
		m.priorPower += (num.Abs2(part.mean) + part.variance) / float64(len(parts))
	}
	noise := p.Noise
	if p.realSignal() {
		m.sigmaScale = 2
		if !num.AllReal(p.Y) {
			m.y, noise = realParts(p.Y), noise/2
			m.warnings = append(m.warnings, "A and the prior are real, so the imaginary part of y is taken to be noise alone.")
		}
	}
	m.noise = slices.Repeat([]float64{noise}, len(p.Y))
	return m
}

func realParts(y []complex128) []complex128 {
	parts := make([]complex128, len(y))
	for a := range y {
		parts[a] = complex(real(y[a]), 0)
	}
	return parts
}

// calibrate checks A and sets all that depends on the data's units. It is given
// the V of the first sweep, which is the prior's variance times Σ_i |A_ai|², and
// so costs no pass over A.
func (m *model) calibrate(a linop.Operator, firstV []float64) error {
	var powerA, powerY, powerNoise float64
	var signal bool
	for row, v := range firstV {
		if !(v >= 0 && v <= math.MaxFloat64) {
			return badRow(a, row, v)
		}
		if v > 0 {
			powerA, powerY, powerNoise = powerA+v/m.priorVariance, powerY+num.Abs2(m.y[row]), powerNoise+m.noise[row]
			signal = signal || m.y[row] != 0
		}
	}
	if powerA == 0 {
		return errors.New("every entry of A is zero, or vanishes in double precision when squared and weighted by the prior, so y says nothing about x")
	}
	if !signal {
		powerY = powerA * m.priorPower
	}
	powerX, expectedY := powerY/powerA, powerA*m.priorPower+powerNoise
	for _, q := range []struct {
		what  string
		power float64
	}{
		{"the prior", m.priorPower}, {"A", powerA}, {"y", powerY},
		{"the x that y implies", powerX}, {"the y that the prior and noise imply", expectedY},
	} {
		if !(q.power >= 1/powerRange && q.power <= powerRange) {
			return fmt.Errorf("the power of %s is %.3g, outside the range %g to %g that double precision allows; change the data's units",
				q.what, q.power, 1/powerRange, powerRange)
		}
	}

	m.startMisfit = powerY + expectedY
	for row, v := range firstV {
		if m.noise[row] = max(m.noise[row], noiseFloor*powerX*(v/m.priorVariance)); v == 0 {
			m.noise[row] = math.Inf(1)
		}
	}
	return nil
}

func badRow(a linop.Operator, row int, v float64) error {
	if entries, ok := a.(linop.Indexer); ok {
		_, cols := a.Dims()
		for col := range cols {
			if e := entries.At(row, col); !num.Finite(e) {
				return badEntry(e, row, col)
			}
		}
	}
	return fmt.Errorf("row %d of A (counting from 0), squared and weighted by the prior's variance, adds up to %g; change the data's units", row, v)
}

func badEntry(e complex128, row, col int) error {
	return fmt.Errorf("the matrix A holds %s at row %d, column %d (counting from 0)", num.Defect(e), row, col)
}
