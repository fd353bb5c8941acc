package denoisers

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/suggest"
)

var _ interface {
	Coupled
	PerEntry
	SignalSampler
} = Layer{}

// Layer is the [Coupled] prior of a generative network: x = φ(Wz + b), with z under any prior,
// which may be another Layer. It is exact for a large W whose entries are independent, with mean
// zero. Its SPEC name is "layer".
type Layer struct {
	Weights    linop.Operator // W, with a row for each entry of x
	Bias       []complex128   // b: one for each row, or one for all; nil means 0
	Activation string         // φ: "linear", or "relu" or "sign", for which all else must be real
	Hidden     Prior          // of z

	files files
}

func (r *Registry) layerFamily() Family {
	return Family{
		Name:    "layer",
		Summary: "coupled: x = activation(weights·z + bias), with z under another prior",
		Params: []Param{
			{Name: "weights", Summary: "@FILE with the matrix, which has a row for each entry of x"},
			{Name: "activation", Summary: "relu, sign or linear"},
			{Name: "bias", Summary: "a number, or @FILE with one for each row", Default: "0"},
			{Name: "prior", Summary: "the SPEC of z, in round brackets or quotes", Default: "gaussian:var=1"},
			{Name: "real", Summary: "true puts z on the real line, as relu and sign always do", Default: "false"},
		},
		New: r.readLayer,
	}
}

func (r *Registry) readLayer(args *Args) (_ Prior, err error) {
	l := Layer{Bias: args.Complexes("bias"), Activation: strings.ToLower(args.Text("activation")), files: filesOf(args, "weights", "bias")}
	if l.Weights, err = denseMatrix(args.Array("weights")); err != nil {
		return nil, err
	}
	text, build := args.Text("prior"), r.Build
	if inside, ok := strings.CutPrefix(text, "("); ok {
		text = strings.TrimSuffix(inside, ")")
	}
	if args.Bool("real") || l.Activation != "linear" {
		build = r.BuildReal
	}
	hidden, err := ParseSpec(text)
	if err == nil {
		l.Hidden, err = build(hidden)
	}
	if err == nil && args.Bool("real") && !l.IsReal() {
		err = errors.New("the weights, the bias or z are complex, which a real prior cannot have; for a complex x, set real=false")
	}
	return l, err
}

func denseMatrix(w Array) (linop.Operator, error) {
	if len(w.Shape) != 2 {
		return nil, fmt.Errorf("weights must be @FILE with a matrix, not an array of the shape %v", w.Shape)
	}
	if num.AllReal(w.Values) {
		return linop.NewRealDense(w.Shape[0], w.Shape[1], num.Map(w.Values, func(z complex128) float64 { return real(z) }))
	}
	return linop.NewDense(w.Shape[0], w.Shape[1], w.Values)
}

// Denoise implements [Prior] by returning [ErrCoupled].
func (l Layer) Denoise([]complex128, []float64, []complex128, []float64) error { return errCoupled(l) }

// Validate implements [Validator].
func (l Layer) Validate() error {
	if l.Weights == nil || l.Hidden == nil {
		return errors.New("a layer needs its Weights, and the prior Hidden")
	}
	switch rows, _ := l.Weights.Dims(); {
	case activations[l.Activation].apply == nil:
		return fmt.Errorf("no activation is named %q; %s", l.Activation, suggest.Hint(l.Activation, slices.Sorted(maps.Keys(activations))))
	case l.Activation != "linear" && !l.IsReal():
		return fmt.Errorf("%s needs weights, a bias and a z that are real", l.Activation)
	case len(l.Bias) > 1 && len(l.Bias) != rows:
		return fmt.Errorf("bias has %d values, but the weights have %d rows", len(l.Bias), rows)
	}
	if v, ok := l.Hidden.(Validator); ok && v.Validate() != nil {
		return cmp.Or(checkPlaces("bias", l.Bias, false), fmt.Errorf("the prior of z: %w", v.Validate()))
	}
	return checkPlaces("bias", l.Bias, false)
}

// IsReal implements [RealValued].
func (l Layer) IsReal() bool {
	w, ok := l.Weights.(linop.RealValued)
	return ok && w.IsReal() && num.AllReal(l.Bias) && onRealLine(l.Hidden)
}

// String returns the SPEC of l, if its weights were read from a file.
func (l Layer) String() string {
	text := fmt.Sprintf("layer:weights=%s,activation=%s", cmp.Or(l.files["weights"], "@W"), l.Activation)
	if len(l.Bias) > 1 || cyclic(l.Bias, 0) != 0 {
		text += ",bias=" + formatArray(l.files, "bias", l.Bias)
	}
	return fmt.Sprintf("%s,prior=(%v)", text, l.Hidden)
}

// fits checks the length of one signal, or of some that follow each other.
func (l Layer) fits(entries int, several bool) error {
	if err := impossible(l); err != nil {
		return err
	}
	if rows, cols := l.Weights.Dims(); entries != rows && (!several || entries%rows != 0) {
		return fmt.Errorf("the weights are %d×%d, but need a row for each of the %d entries of x", rows, cols, entries)
	}
	return nil
}

// momentsOfEach returns those of each entry, under a complete prior. The error is ErrUnsupported if it leaves its scale to the data.
func momentsOfEach(prior Prior, n int) (mean []complex128, variance []float64, err error) {
	m, v := prior.Moments()
	mean, variance = slices.Repeat([]complex128{m}, n), slices.Repeat([]float64{v}, n)
	if each, ok := prior.(PerEntry); ok {
		if err := each.EntryMoments(mean, variance); err != nil && !errors.Is(err, errors.ErrUnsupported) {
			return nil, nil, fmt.Errorf("the prior of z does not fit the %d columns of the weights: %w", n, err)
		}
	}
	if v == 0 {
		err = errors.ErrUnsupported
	}
	return mean, variance, err
}

// EntryMoments implements [PerEntry], taking each entry of Wz to be normal.
func (l Layer) EntryMoments(mean []complex128, variance []float64) error {
	if err := l.fits(len(mean), true); err != nil || l.Validate() != nil {
		return cmp.Or(err, errors.ErrUnsupported)
	}
	rows, cols := l.Weights.Dims()
	zMean, zVariance, err := momentsOfEach(l.Hidden, cols)
	if err != nil {
		return err
	}
	u, v := make([]complex128, rows), make([]float64, rows)
	l.Weights.Forward(u, v, zMean, zVariance)
	for i := range mean {
		x := activations[l.Activation].posterior(u[i%rows]+cyclic(l.Bias, i), v[i%rows], 0, math.Inf(1))
		mean[i], variance[i] = x.mean, x.variance
	}
	return nil
}

// Moments implements [Prior]. It leaves the scale to the data if the prior of z does, or is incomplete.
func (l Layer) Moments() (mean complex128, variance float64) {
	if l.Weights == nil {
		return 0, 0
	}
	rows, _ := l.Weights.Dims()
	means, variances := make([]complex128, rows), make([]float64, rows)
	if l.EntryMoments(means, variances) != nil {
		return 0, 0
	}
	return pooled(rows, func(i int) (complex128, float64) { return means[i], variances[i] })
}

// SampleSignal implements [SignalSampler], if the prior of z is one, or a [Sampler].
func (l Layer) SampleSignal(x []complex128, layout Layout, rng *rand.Rand) error {
	rows, err := layout.holds(len(x))
	if err = cmp.Or(err, l.fits(rows, false), l.Validate()); err != nil {
		return err
	}
	_, cols := l.Weights.Dims()
	z := make([]complex128, cols*layout.Batch)
	switch hidden := l.Hidden.(type) {
	case SignalSampler:
		err = hidden.SampleSignal(z, Layout{[]int{cols}, layout.Batch}, rng)
	case Sampler:
		err = hidden.Sample(z, rng)
	default:
		err = fmt.Errorf("the prior of z, %v, cannot be drawn from: %w", hidden, errors.ErrUnsupported)
	}
	for k := range layout.Batch {
		l.Weights.Forward(x[k*rows:][:rows], make([]float64, rows), z[k*cols:][:cols], make([]float64, cols))
	}
	for i, u := range x {
		x[i] = activations[l.Activation].apply(u + cyclic(l.Bias, i))
	}
	return err
}
