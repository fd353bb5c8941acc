package framework

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/imaging"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/stopping"
)

const (
	imageDamping = 0.3

	// A step of imageDrift error bars ends a run. The prior goes on fitting itself to the samples
	// long after the error has stopped falling, so the bound grows once imagePatience iterations are over.
	imageDrift    = 0.05
	imagePatience = 10

	// mostUnexplained is the share of y's power, where it is brightest, that a fit may leave without a warning.
	mostUnexplained = 0.1
)

// isImage reports a problem for [estimateImage]: one with no prior named, and either coils, or a
// wavelet and an A that is not just rows of a DFT.
func isImage(p model.Problem, w *linop.Wavelet) bool {
	if p.LacksMatrix() || p.Prior != nil || !p.Additive() || p.Parts != nil {
		return false
	}
	if scanner, ok := p.A.(linop.Scanner); ok {
		encoding := scanner.Scan().Encoding
		return encoding != nil && slices.Max(encoding.Shape()) > 1
	}
	return w != nil && !isRecord(p, matrix.FourierOf(p.A))
}

// estimateImage is VAMP in the undecimated form of a wavelet, which a scan may leave nil.
func estimateImage(ctx context.Context, p model.Problem, w *linop.Wavelet, options Options) (*Result, error) {
	if err := cmp.Or(p.ValidateGiven(), options.Validate()); err != nil {
		return nil, err
	}
	image, err := imageProblem(p, w)
	if err != nil {
		return nil, err
	}
	cache := matrix.Of(ctx, p.A, options.Threads)
	rowPowers, err := cache.RowNorms()
	if err != nil {
		return nil, err
	}
	data, err := model.Model{A: p.A, Y: model.NewObserved(p)}.Measure(rowPowers, 1)
	if err != nil {
		return blameOperator(p, nil, err)
	} else if !data.NonZero { // there is no scale, and nothing to learn from
		return vampLoop.Estimate(ctx, Problem(p), options)
	}
	sweep, err := linop.NewSweep(p.A, options.Threads)
	if err != nil {
		return nil, err
	}
	defer sweep.Close()
	run, err := imaging.Start(image, sweep)
	if err != nil {
		return nil, err
	}
	result := &Result{
		Method: "vamp", Kernel: sweep.Kernel(), Prior: denoisers.Neighbors{Real: image.Real}, Wavelet: image.Wavelet, Damping: cmp.Or(options.Damping, imageDamping),
		Reason: "x is an image, so it was solved for in every shift of a wavelet",
	}
	options, record := options.Recording()
	defer record(result)
	if err = iterateImage(ctx, run, result, options); err == nil {
		result.Warn(imageWarnings(image, run)...)
		result.noteChecked(ctx, p) // the usual check knows one level of noise, and would take the centre of k-space for a misfit
	}
	return blameOperator(p, result, err)
}

func imageProblem(p model.Problem, w *linop.Wavelet) (image imaging.Problem, err error) {
	image = imaging.Problem{A: p.A, Wavelet: w, Y: slices.Clone(p.Y), Trust: slices.Repeat([]float64{1}, len(p.Y)), Noise: p.Noise}
	if image.Scan, err = scanOf(p.A); err != nil {
		return image, err
	}
	switch {
	case image.Scan == nil:
		err = fitsWavelet(p, w)
	case w == nil: // four levels, if they leave the coarsest band some entries
		shape := image.Scan.Encoding.Shape()
		image.Wavelet, err = linop.NewWavelet(shape, "db2", min(max(bits.Len(uint(slices.Max(shape)))-3, 1), 4))
	case !slices.Equal(w.Shape(), image.Scan.Encoding.Shape()):
		err = fmt.Errorf("the wavelet has the shape %v, but the image has %v", w.Shape(), image.Scan.Encoding.Shape())
	}
	mean := model.NewObserved(p).MeanNoise
	for a := range p.Y {
		if p.Missing(a) {
			image.Y[a], image.Trust[a] = 0, 0
		} else if mean > 0 {
			image.Noise, image.Trust[a] = mean, min(mean/p.RowNoise[a], 1e8) // a row without noise would leave the others to rounding
		}
	}
	image.Real = capability.IsReal(p.A) && num.AllReal(image.Y)
	return image, err
}

// scanOf takes a Fourier transform for one coil that sees all pixels alike. It returns nil for any other operator.
func scanOf(a linop.Operator) (*linop.Scan, error) {
	rows, cols := a.Dims()
	var scan linop.Scan
	if scanner, ok := a.(linop.Scanner); ok {
		scan = scanner.Scan()
	} else if encoding, ok := a.(linop.Encoding); ok {
		scan = linop.Scan{Encoding: encoding, Maps: slices.Repeat([]complex128{1}, cols), Coils: 1, Sets: 1}
	} else {
		return nil, nil
	}
	if err := scan.Validate(); err != nil {
		return nil, err
	}
	m, n := scan.Encoding.Dims()
	if shape := scan.Encoding.Shape(); m*scan.Coils != rows || n*scan.Sets != cols || num.Product(shape) != n || len(scan.Encoding.Frequencies()) != m*len(shape) {
		return nil, fmt.Errorf("the matrix A is %d×%d, which does not fit the shape, frequencies, coils and sets of maps that it says it has", rows, cols)
	}
	return &scan, nil
}

func iterateImage(ctx context.Context, run *imaging.Run, result *Result, options Options) error {
	result.Mean, result.Variance = run.Answer()
	var progress stopping.Progress
	for keep := 0.0; result.Status == ""; keep = result.Damping {
		step := run.Iterate(ctx, keep)
		if err := ctx.Err(); err != nil {
			result.Status = Canceled
			return err
		} else if !(step.Signal+step.Variance <= math.MaxFloat64) {
			result.Status = Diverged
			return fmt.Errorf("%w: its messages overflowed after %d iterations", ErrDiverged, result.Iterations)
		}
		result.Mean, result.Variance = run.Answer()
		result.Iterations, result.Noise = result.Iterations+1, run.Noise()
		progress.Change, progress.Drift = math.Sqrt(step.Moved/(step.Signal+step.Variance))/(1-keep), math.Sqrt(step.Moved/step.Variance)/(1-keep)
		if options.Observer != nil {
			options.Observer(Iteration{result.Iterations, result.Mean, result.Variance, progress.Change})
		}
		rule := stopping.Rule{Iterations: options.Iterations, Tolerance: options.Tolerance, Drift: imageDrift * min(max(float64(result.Iterations)/imagePatience, 1), 4)}
		if settled := rule.Settled(progress); settled && !options.RunAll {
			result.Status = Converged
		} else if result.Iterations == rule.Limit() {
			if result.Status = MaxIterations; !settled {
				result.Warn(warnf(WarnUnsettled, "%s", stopping.Unsettled(progress, result.Iterations)))
			}
		}
	}
	if run.Finish(ctx); ctx.Err() != nil {
		result.Status = Canceled
		return ctx.Err()
	}
	result.Mean, result.Variance = run.Answer()
	return nil
}

func imageWarnings(p imaging.Problem, run *imaging.Run) (list []Warning) {
	if share := run.Unexplained(); share > mostUnexplained {
		cause := "Either y is that noisy, or A is not what measured it."
		if p.Scan != nil {
			cause = "Check that the maps are of these coils, in this order, and that the frequencies and the origin of k-space are right."
		}
		list = append(list, warnf(WarnPoorPrediction, "The image leaves %.0f%% of the power of y unexplained. %s", 100*min(share, 1), cause))
	}
	if p.Noise > 0 && run.Noise() > 2*p.Noise {
		list = append(list, warnf(WarnLargeResidual, "The noise is given as %.3g, but the residual shows %.2g, which was used in its place.", p.Noise, run.Noise()))
	}
	return list
}
