package denoisers

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
)

// leastWeight is the share of the rows' positive weights below which a column's sum may not
// fall. Weights are negative where R leaves the side of u in doubt.
const leastWeight = 0.05

// layerRun is CB-AMP on W, an iteration in each call, with R for its measurements.
type layerRun struct {
	prior      Layer
	phi        activation
	onLine     bool
	layout     Layout // of z
	rows, cols int
	norms      []float64 // Σ_a |W_ai|²

	hidden  Prior    // the prior of z, as it stands
	learner Learner  // if that leaves something out, and is separable
	coupled Denoiser // if it is not

	z      vectors // ẑ and ν, with their cavity
	u, g   []complex128
	v, w   []float64 // with those, each row's Z, g, V and w
	primed bool
}

// Start implements [Coupled].
func (l Layer) Start(layout Layout) (_ Denoiser, err error) {
	rows, err := layout.size()
	if err = cmp.Or(err, l.fits(rows, false)); err != nil {
		return nil, err
	}
	_, cols := l.Weights.Dims()
	m, n := rows*layout.Batch, cols*layout.Batch
	run := &layerRun{
		prior: l, phi: activations[l.Activation], onLine: l.IsReal(), layout: Layout{[]int{cols}, layout.Batch}, rows: rows, cols: cols, norms: make([]float64, cols), hidden: l.Hidden,
		z: vectors{r: make([]complex128, n), sigma: make([]float64, n)},
		u: make([]complex128, m), g: make([]complex128, m), v: make([]float64, m), w: make([]float64, m),
	}
	l.Weights.Adjoint(run.z.r[:cols], run.norms, run.g[:rows], slices.Repeat([]float64{1}, rows))
	if sum(run.norms) == 0 {
		return nil, errors.New("every weight is zero")
	}
	if coupled, ok := l.Hidden.(Coupled); ok {
		run.coupled, err = coupled.Start(run.layout)
	} else if err = l.Validate(); err != nil {
		if run.learner, ok = l.Hidden.(Learner); ok {
			err = nil
		}
	}
	return run, err
}

// prime starts ẑ and ν at their prior's moments. What that leaves out follows from the power of x.
func (l *layerRun) prime(x vectors) (err error) {
	power := 1.0
	if l.phi.gain > 0 {
		power, _ = x.firstImpression(l.onLine)
		power *= float64(l.rows) / (l.phi.gain * sum(l.norms))
	}
	if l.learner != nil {
		if l.hidden, err = l.learner.Guess(power, 1); err != nil {
			return err
		}
	}
	mean, variance, err := momentsOfEach(l.hidden, l.cols)
	if errors.Is(err, errors.ErrUnsupported) {
		variance, err = slices.Repeat([]float64{power}, l.cols), nil
	}
	if err == nil {
		l.z.mean, l.z.variance, l.primed = slices.Repeat(mean, l.layout.Batch), slices.Repeat(variance, l.layout.Batch), true
		l.predict()
	}
	return err
}

func (l *layerRun) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	x := vectors{mean, variance, r, sigma}
	if err := x.fits(len(l.u)); err != nil {
		return err
	}
	if !l.primed {
		if err := l.prime(x); err != nil {
			return err
		}
	}
	for a := range r {
		known := l.observe(x, a)
		l.g[a], l.w[a] = known.score, known.weight
	}
	if err := l.updateHidden(); err != nil {
		return fmt.Errorf("the prior of z: %w", err)
	}
	l.predict()
	for a := range r {
		known := l.observe(x, a)
		mean[a], variance[a] = known.mean, known.variance
	}
	return nil
}

func (l *layerRun) observe(x vectors, a int) unit {
	if l.onLine {
		return l.phi.posterior(l.u[a], l.v[a], complex(real(x.r[a]), 0), x.sigma[a]/2)
	}
	return l.phi.posterior(l.u[a], l.v[a], x.r[a], x.sigma[a])
}

// predict sets V = |W|²ν and Z = Wẑ + b − Vg.
func (l *layerRun) predict() {
	for k := range l.layout.Batch {
		l.prior.Weights.Forward(l.u[k*l.rows:][:l.rows], l.v[k*l.rows:][:l.rows], l.z.mean[k*l.cols:][:l.cols], l.z.variance[k*l.cols:][:l.cols])
	}
	for a, v := range l.v {
		l.u[a] += cyclic(l.prior.Bias, a) - num.Scale(v, l.g[a])
	}
}

// updateHidden denoises z at Σ = 1/(|W|²)ᵀw and R = ẑ + Σ Wᴴg.
func (l *layerRun) updateHidden() error {
	z, extent := l.z, scaleMixture{l.onLine}.extent()
	for k := range l.layout.Batch {
		at, w := k*l.cols, l.w[k*l.rows:][:l.rows]
		l.prior.Weights.Adjoint(z.r[at:][:l.cols], z.sigma[at:][:l.cols], l.g[k*l.rows:][:l.rows], w)
		var positive float64
		for _, weight := range w {
			positive += max(weight, 0) / float64(l.rows)
		}
		// An entry that no row informs gets a Σ beside which its own variance is nothing.
		vague := 1e12 * usable(num.Power(z.mean[at:][:l.cols])+num.Average(z.variance[at:][:l.cols]), 1)
		for i := at; i < at+l.cols; i++ {
			sigma := min(1/max(z.sigma[i], leastWeight*positive*l.norms[i-at]), vague)
			z.r[i], z.sigma[i] = z.mean[i]+num.Scale(sigma, z.r[i]), max(sigma, tinyVariance)/extent
		}
	}
	switch {
	case l.coupled != nil:
		return l.coupled.Denoise(z.mean, z.variance, z.r, z.sigma)
	case l.learner != nil:
		next, err := l.learner.Learn(l.hidden, z.mean, z.variance, z.r, z.sigma)
		if err == nil {
			l.hidden = next
		}
		return err
	}
	return l.hidden.Denoise(z.mean, z.variance, z.r, z.sigma)
}

func (l *layerRun) Learned() Prior {
	learned := l.prior
	learned.Hidden = l.hidden
	if inner, ok := l.coupled.(Reporter); ok {
		learned.Hidden = inner.Learned()
	}
	return learned
}

func (l *layerRun) Close() error {
	if c, ok := l.coupled.(io.Closer); ok {
		return c.Close()
	}
	return nil
}
