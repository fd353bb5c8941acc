package check

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// The linear estimate here needs only products with A. It is least squares by conjugate
// gradients, stopped at the step that best predicts rows which were held out.
const (
	folds      = 5
	enoughHeld = 200 // rows, after which no further fold is tried

	mostSteps = 100
	patience  = 10 // steps without a better prediction

	// clearGain is how many times smaller a prediction's error must be, to count as better.
	clearGain = 1.5

	simulations = 4 // that find the variances
)

// Linear is how well a linear fit predicts rows that it has not seen.
type Linear struct {
	Error float64 // the mean square
	Clear bool    // that is below the answer's misfit on the rows that it has seen, and not by chance
	steps int
}

// LinearOfY fits y itself. It is for Gaussian noise only, as are the next two methods.
func (a *Answer) LinearOfY(ctx context.Context) Linear { return a.crossValidate(ctx, a.y) }

// LinearOfResidual fits y − Ax̂, of which it can predict nothing if the model is true.
func (a *Answer) LinearOfResidual(ctx context.Context) Linear {
	return a.crossValidate(ctx, a.residual)
}

func (a *Answer) crossValidate(ctx context.Context, target []complex128) Linear {
	order := slices.DeleteFunc(rand.New(rand.NewPCG(1, 1)).Perm(len(target)), func(row int) bool { return a.weights[row] == 0 })
	errors := make([]float64, mostSteps+1)
	var held, misfit float64
	for fold := 0; fold < min(folds, len(order)) && held < enoughHeld && len(order) > 1; fold++ {
		seen, unseen := slices.Clone(a.weights), make([]float64, len(target))
		for k := fold; k < len(order); k += folds {
			seen[order[k]], unseen[order[k]], held = 0, a.weights[order[k]], held+1
		}
		var own []float64
		a.leastSquares(ctx, target, seen, func(residual []complex128) bool {
			own = append(own, a.power(residual, unseen))
			return len(own) <= min(mostSteps, floats.MinIdx(own)+patience)
		})
		for k := range errors {
			errors[k] += own[min(k, len(own)-1)]
		}
		misfit += a.power(a.residual, unseen)
	}
	best := floats.MinIdx(errors)
	chance := math.Exp(3 * math.Sqrt(2*a.scale/held)) // three standard errors of the ratio
	return Linear{errors[best] / max(held, 1), misfit > max(clearGain, chance)*errors[best], best}
}

// leastSquares takes steps for as long as they help and more returns true. That is shown the
// residual of all rows, with or without weight, before each step and after the last.
func (a *Answer) leastSquares(ctx context.Context, target []complex128, weights []float64, more func(residual []complex128) bool) (x []complex128, intercept complex128) {
	rows, cols := a.Problem.A.Dims()
	x, gradient, direction := make([]complex128, cols), make([]complex128, cols), make([]complex128, cols)
	residual, image, zeros, unused := slices.Clone(target), make([]complex128, rows), make([]float64, cols), make([]float64, cols)
	intercept = a.centre(residual, weights)
	for first, last := 0.0, math.Inf(1); more(residual) && ctx.Err() == nil; {
		a.sweep.Run(gradient, unused, x, zeros, func(row int, _ complex128, _ float64) (complex128, float64) {
			return num.Scale(weights[row], residual[row]), 0
		})
		size := cmplxs.Norm(gradient, 2)
		if first = max(first, size); !(size > 1e-13*first) {
			break
		}
		// The direction is kept divided by the gradient's norm, so that no square leaves the range of a float.
		cmplxs.ScaleReal(size/last, direction)
		cmplxs.AddScaled(direction, complex(1/size, 0), gradient)
		a.forward(image, direction)
		mean := a.centre(image, weights)
		step := complex(size/a.power(image, weights), 0)
		if !num.Finite(step) {
			break
		}
		cmplxs.AddScaled(x, step, direction)
		cmplxs.AddScaled(residual, -step, image)
		intercept, last = intercept-step*mean, size
	}
	return x, intercept
}

func (a *Answer) forward(z, x []complex128) {
	a.sweep.Run(make([]complex128, len(x)), make([]float64, len(x)), x, make([]float64, len(x)), func(row int, sum complex128, _ float64) (complex128, float64) {
		z[row] = sum
		return 0, 0
	})
}

// centre takes out of z what an intercept can explain, and returns that.
func (a *Answer) centre(z []complex128, weights []float64) (mean complex128) {
	if !a.Problem.Intercept {
		return 0
	}
	total := floats.Sum(weights)
	for row, w := range weights {
		mean += num.Scale(w/total, z[row])
	}
	cmplxs.AddConst(-mean, z)
	return mean
}

// LinearEstimate fits all of y with the steps that LinearOfY chose. The variances are its
// errors on simulated data, whose x is Gaussian with the power that it also returns.
func (a *Answer) LinearEstimate(ctx context.Context, l Linear) (estimate model.Answer, power float64) {
	var misfit float64
	fit := func(target []complex128) ([]complex128, complex128) {
		left := l.steps
		return a.leastSquares(ctx, target, a.weights, func(residual []complex128) bool {
			misfit, left = a.power(residual, a.weights)/a.rows, left-1
			return left >= 0
		})
	}
	estimate.Mean, estimate.Intercept = fit(a.y)
	// A fit that spends a share s of the rows leaves σ²(1 − s), and predicts with σ²/(1 − s).
	estimate.Noise, estimate.Variance = max(misfit, math.Sqrt(misfit)*math.Sqrt(l.Error)), make([]float64, len(estimate.Mean))

	rng := rand.New(rand.NewPCG(2, 2))
	normal := func(complex128) complex128 {
		if a.Real {
			return complex(rng.NormFloat64(), 0)
		}
		return complex(rng.NormFloat64(), rng.NormFloat64()) / math.Sqrt2
	}
	z, y := make([]complex128, len(a.y)), slices.Clone(a.y)
	a.centre(y, a.weights)
	for range simulations {
		x := num.Map(estimate.Mean, normal)
		a.forward(z, x)
		a.centre(z, a.weights)
		own := num.Saturate(max(a.power(y, a.weights)/max(a.power(z, a.weights), 0x1p-1022), num.Power(estimate.Mean)))
		for row, w := range a.weights {
			if w > 0 {
				z[row] += num.Scale(math.Sqrt(estimate.Noise/w/max(own, 0x1p-1022)), normal(0))
			}
		}
		found, _ := fit(z)
		for i := range x {
			estimate.Variance[i] += own / simulations * num.Abs2(found[i]-x[i])
		}
		power += own / simulations
	}
	// So few draws say little of one entry, which therefore gets at least the mean.
	mean := num.Average(estimate.Variance)
	estimate.Variance = num.Map(estimate.Variance, func(v float64) float64 { return max(v, mean) })
	if a.Real && !num.AllReal(model.NewObserved(a.Problem).Values) {
		estimate.Noise *= 2
	}
	return estimate, power
}
