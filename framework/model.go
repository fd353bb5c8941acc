package framework

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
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

	priorMean     complex128
	priorVariance float64

	// startMisfit bounds what ‖y − Ax‖² should be before anything is known of x.
	startMisfit float64

	warnings []string
}

// newModel makes one pass over A, which both checks it and finds its scale.
func newModel(p Problem, sweep linop.Sweep) (*model, error) {
	m := &model{y: p.Y, sigmaScale: 1}
	m.priorMean, m.priorVariance = p.Prior.Moments()
	noise := p.Noise
	if p.realSignal() {
		m.sigmaScale = 2
		if slices.ContainsFunc(p.Y, func(y complex128) bool { return imag(y) != 0 }) {
			m.y, noise = realParts(p.Y), noise/2
			m.warnings = append(m.warnings, "A and the prior are real, so the imaginary part of y is taken to be noise alone.")
		}
	}
	rowPower, err := rowPowers(p.A, sweep)
	if err != nil {
		return nil, err
	}
	return m, m.calibrate(rowPower, noise)
}

func realParts(y []complex128) []complex128 {
	parts := make([]complex128, len(y))
	for a := range y {
		parts[a] = complex(real(y[a]), 0)
	}
	return parts
}

// rowPowers returns Σ_i |A_ai|² for each row a.
func rowPowers(a linop.Operator, sweep linop.Sweep) ([]float64, error) {
	rows, cols := a.Dims()
	power := make([]float64, rows)
	sweep.Run(make([]complex128, cols), make([]float64, cols), make([]complex128, cols), slices.Repeat([]float64{1}, cols),
		func(row int, _ complex128, v float64) (complex128, float64) {
			power[row] = v
			return 0, 0
		})
	for row, v := range power {
		if v >= 0 && v <= math.MaxFloat64 {
			continue
		}
		if entries, ok := a.(linop.Indexer); ok {
			for col := range cols {
				if e := entries.At(row, col); !finite(e) {
					return nil, fmt.Errorf("the matrix A holds %s at row %d, column %d (counting from 0)", nonFinite(e), row, col)
				}
			}
		}
		return nil, fmt.Errorf("the squares of row %d of A (counting from 0) add up to %g in double precision; rescale A", row, v)
	}
	return power, nil
}

// calibrate sets all that depends on the data's units.
func (m *model) calibrate(rowPower []float64, noise float64) error {
	var powerA, powerY, used float64
	var signal bool
	for a, power := range rowPower {
		if power > 0 {
			powerA, powerY, used = powerA+power, powerY+abs2(m.y[a]), used+1
			signal = signal || m.y[a] != 0
		}
	}
	if used == 0 {
		return errors.New("every entry of A is zero, or too small to square in double precision, so y says nothing about x")
	}
	priorPower := abs2(m.priorMean) + m.priorVariance
	if !signal {
		powerY = powerA * priorPower
	}
	powerX := powerY / powerA
	for _, q := range []struct {
		what  string
		power float64
	}{
		{"A", powerA}, {"y", powerY}, {"the x that y implies", powerX}, {"the prior", priorPower},
		{"the y that the prior and noise imply", powerA*priorPower + used*noise},
	} {
		if !(q.power >= 1/powerRange && q.power <= powerRange) {
			return fmt.Errorf("the power of %s is %.3g, outside the range %g to %g that double precision allows; change the data's units",
				q.what, q.power, 1/powerRange, powerRange)
		}
	}

	m.startMisfit = powerY + powerA*priorPower + used*noise
	m.noise = make([]float64, len(rowPower))
	for a, power := range rowPower {
		// A row so faint that its floor underflows counts as a zero row.
		if m.noise[a] = max(noise, noiseFloor*powerX*power); power == 0 || m.noise[a] < 0x1p-1000 {
			m.noise[a] = math.Inf(1)
		}
	}
	return nil
}
