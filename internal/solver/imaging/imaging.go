// Package imaging is VAMP for an image under any operator. Its site and cavity have one
// variance in each band of an undecimated wavelet transform, since an operator that measures
// some frequencies better than others leaves an error that is far from white.
package imaging

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/krylov"
)

const (
	// The linear step ends after so many steps of conjugate gradients, or once they gain less than
	// this for each row, in units of the noise. The probe then gets half as many, and at least 3.
	mostSteps = 16
	leastGain = 5e-4

	// drawSteps find one draw of the error.
	drawSteps = 10

	// A draw that has not converged is too small. The denoiser's variances bound it, less what the mean over the wavelet's shifts gains.
	leastDrawn = 0.4

	// Noise that is under this share of the variance of Ax cannot be told from none. Learning it
	// would only slow conjugate gradients, until they no longer converge.
	faintestNoise = 0.01

	// A band's site has at least this share of the median band's variance at the start, and of a pixel's later.
	// The bands overlap, so one that is empty would otherwise hold the others where they are.
	faintestBand = 0.01

	// A blur or a projection measures a small part of a band, and R magnifies that part by 1/α. The site
	// then swings unless it moves by at most 2α of the way, and its variance grows slowly.
	leastPace  = 0.05
	mostGrowth = 1.2

	// Bounds on the divergence of the linear step, and of the denoiser.
	leastDivergence        = 1e-3
	mostLinearDivergence   = 0.999
	mostDenoiserDivergence = 0.95

	// leastSpare is the least share of the rows that is taken not to be spent on x.
	leastSpare = 0.02

	// drawSide is that of the box over which one draw of the error is averaged.
	drawSide = 16
)

// Problem is y = Ax + w for images x of the wavelet's shape. Some y that is not missing must differ from 0.
type Problem struct {
	A       linop.Operator
	Scan    *linop.Scan // nil if A is none
	Wavelet *linop.Wavelet
	Real    bool

	Y     []complex128 // finite
	Trust []float64    // each row's precision, up to a common factor; 0 if it is missing
	Noise float64      // the least variance of a row whose trust is 1; 0 if that is not known
}

// channel is what is known of one band of one set's image.
type channel struct {
	band
	prior bandPrior
	tau   float64 // the site's variance
}

// Run is the iteration on one problem.
type Run struct {
	l        *linear
	y        []complex128
	channels [][]channel // by set; none for a set whose maps are zero
	around   *neighborhood
	careful  bool    // see leastPace
	rowPower float64 // the mean of trust·‖a row of A‖²

	q, x, fitted []complex128 // the site's mean, and the linear step's x and Ax
	mean         []complex128
	variance     []float64

	// The probe z as its spectrum and as Az, and the linear step's answer u to that.
	probe, probeRows, response []complex128

	h, coefficients []complex128
	values          []float64
}

// Start uses a sweep of A that it does not close.
func Start(p Problem, sweep linop.Sweep) (*Run, error) {
	g, err := newGrid(p.Wavelet.Shape())
	if err != nil {
		return nil, err
	}
	l, err := newLinear(p, g, sweep)
	if err != nil {
		return nil, err
	}
	vector := func() []complex128 { return make([]complex128, len(l.inside)) }
	r := &Run{
		l: l, y: p.Y, careful: p.Scan == nil, around: newNeighborhood(g, p.Real), channels: make([][]channel, l.sets),
		q: vector(), x: vector(), mean: vector(), response: vector(), probe: l.probe(), fitted: make([]complex128, len(p.Y)), variance: make([]float64, len(l.inside)),
		h: make([]complex128, g.size), coefficients: make([]complex128, g.size), values: make([]float64, g.size),
	}
	// A band starts with the variance that would give Aᴴy the power that it has there.
	data, white := vector(), vector()
	l.pass(data, r.q, func(a int, _ complex128) complex128 { return num.Scale(p.Trust[a], p.Y[a]) })
	l.pass(white, r.probe, func(a int, z complex128) complex128 { return num.Scale(p.Trust[a], z) })
	r.probeRows = slices.Clone(l.rows)
	r.rowPower = floats.Dot(p.Trust, num.Map(l.rows, num.Abs2)) / l.noise.rows()
	bands, overall := newFrame(p.Wavelet), num.Power(data)/num.Power(white)
	for set := range l.sets {
		l.forward(of(l, r.probe, set), of(l, r.probe, set))
		if slices.Max(of(l, l.inside, set)) == 0 {
			continue
		}
		seen, gain := num.Map(l.spectrum(of(l, data, set)), num.Abs2), num.Map(l.spectrum(of(l, white, set)), num.Abs2)
		for _, b := range bands {
			tau := overall / b.share // which also bounds a band that A hardly measures, where the ratio is that of noise
			if ratio := b.weigh(seen) / b.weigh(gain); ratio < tau {
				tau = max(ratio, leastNoise*overall)
			}
			r.channels[set] = append(r.channels[set], channel{band: b, tau: tau})
		}
		taus := num.Map(r.channels[set], func(c channel) float64 { return c.tau })
		slices.Sort(taus)
		raise(r.channels[set], faintestBand*taus[len(taus)/2])
	}
	return r, nil
}

func raise(channels []channel, least float64) {
	for b := range channels {
		channels[b].tau = max(channels[b].tau, least)
	}
}

// Step is how far an iteration moved the mean, beside the sums of its squares and of the variances.
type Step struct{ Moved, Signal, Variance float64 }

// Iterate makes the linear step and denoises each band. The site keeps the given share of its last value.
func (r *Run) Iterate(ctx context.Context, keep float64) Step {
	l := r.l
	r.overBands(l.precision, func(tau float64) float64 { return 1 / tau })
	l.precondition()
	steps := l.solve(ctx, r.x, r.fitted, r.y, r.q, mostSteps, leastGain*l.noise.rows())
	l.solve(ctx, r.response, nil, r.probeRows, nil, max(steps/2, 3), 0)

	last, spent := slices.Clone(r.mean), 0.0
	for set := range r.channels {
		spent += r.denoise(set, keep)
	}
	misfits := l.noise.meanPowers(func(a int) complex128 { return r.y[a] - r.fitted[a] })
	spare := max(1-spent/l.noise.rows(), leastSpare)
	l.noise.set(num.Map(misfits, func(misfit float64) float64 { return misfit / spare }), faintestNoise*r.rowPower*floats.Sum(r.variance)/floats.Sum(l.inside))
	addScaled(last, -1, r.mean)
	return Step{krylov.Dot(last, last), krylov.Dot(r.mean, r.mean), floats.Sum(r.variance)}
}

// overBands sets Σ_b |H_b|² f(τ_b) at each frequency of each set.
func (r *Run) overBands(dst []float64, f func(tau float64) float64) {
	clear(dst)
	for set, channels := range r.channels {
		sums := of(r.l, dst, set)
		if channels == nil {
			floats.AddConst(1, sums) // it multiplies only zeros
		}
		for _, c := range channels {
			c.fill(r.h)
			value := f(c.tau)
			for k, z := range r.h {
				sums[k] += num.Abs2(z) * value
			}
		}
	}
}

// denoise updates one image, and returns the degrees of freedom that the linear step spent on it. In each band,
//
//	α = Re zᴴu/‖z‖²,   R = q + (x − q)/α,        Σ = τ(1 − α)/α,
//	a = mean ν/Σ,      q = (x̂ − aR)/(1 − a),     τ = Σa/(1 − a).
func (r *Run) denoise(set int, keep float64) (spent float64) {
	l := r.l
	inside, mean, variance, probe := of(l, l.inside, set), of(l, r.mean, set), of(l, r.variance, set), of(l, r.probe, set)
	site, linear, next := l.spectrum(of(l, r.q, set)), l.spectrum(of(l, r.x, set)), make([]complex128, l.size)
	area, sent, returned := floats.Sum(inside), num.Map(probe, num.Abs2), make([]float64, l.size)
	for k, u := range l.spectrum(of(l, r.response, set)) {
		returned[k] = real(cmplx.Conj(probe[k]) * u)
	}
	clear(mean)
	clear(variance)
	for b := range r.channels[set] {
		c := &r.channels[set][b]
		alpha := min(max(c.weigh(returned)/c.weigh(sent), leastDivergence), mostLinearDivergence)
		cavity := func(k int) complex128 { return site[k] + num.Scale(1/alpha, linear[k]-site[k]) }
		sigma, root := c.tau*(1-alpha)/alpha, math.Sqrt(c.share)
		c.fill(r.h)
		for k, h := range r.h {
			r.coefficients[k] = num.Scale(1/root, h*cavity(k))
		}
		l.grid.inverse(r.coefficients, r.coefficients)
		c.prior.denoise(r.coefficients, r.values, sigma, c.stride, r.around)
		l.forward(r.coefficients, r.coefficients)
		a := min(max(floats.Dot(r.values, inside)/area/sigma, leastDivergence), mostDenoiserDivergence)
		pace, careful := 1-keep, r.careful && keep > 0
		if careful {
			pace = min(pace, max(2*alpha, leastPace))
		}
		for k, h := range r.h {
			part := num.Scale(root, cmplx.Conj(h)*r.coefficients[k])
			mean[k] += part
			next[k] += num.Scale(pace/(1-a), part-num.Scale(a*num.Abs2(h), cavity(k))) + num.Scale((1-pace)*num.Abs2(h), site[k])
		}
		l.smooth(r.values, c.stride)
		floats.AddScaled(variance, c.share, r.values)
		spread := (1-pace)*math.Sqrt(c.tau) + pace*math.Sqrt(sigma*a/(1-a))
		if careful {
			spread = min(spread, math.Sqrt(mostGrowth*c.tau))
		}
		c.tau, spent = spread*spread, spent+alpha*area*c.share
	}
	raise(r.channels[set], faintestBand*floats.Dot(variance, inside)/area)
	l.toImage(mean, set)
	l.toImage(next, set)
	floats.Mul(variance, inside)
	copy(of(l, r.q, set), next)
	return spent
}

// Finish ends a run. The denoiser's variances show where the edges are, but not where A
// measures poorly, as where coils cannot tell folded pixels apart. One draw of the linear step's error shows that.
func (r *Run) Finish(ctx context.Context) {
	l := r.l
	site := make([]float64, len(r.variance))
	r.overBands(site, func(tau float64) float64 { return tau })
	drawn := num.Map(l.drawError(ctx, site, drawSteps), num.Abs2)
	for set := range r.channels {
		power, variance, covered := of(l, drawn, set), of(l, r.variance, set), slices.Clone(of(l, l.inside, set))
		total := max(floats.Sum(power), leastDrawn*floats.Sum(variance))
		l.smooth(power, drawSide)
		l.smooth(covered, drawSide)
		for i, share := range covered {
			if share > 0 {
				power[i] *= variance[i] / total / share
			}
		}
		if sum := floats.Sum(power); sum > 0 && sum <= math.MaxFloat64 {
			floats.ScaleTo(variance, total/sum, power)
		}
	}
}

// Answer returns a copy of the means and variances, in the order of A's columns.
func (r *Run) Answer() (mean []complex128, variance []float64) {
	mean, variance = make([]complex128, len(r.mean)), make([]float64, len(r.mean))
	interleave(mean, r.mean, r.l.sets)
	interleave(variance, r.variance, r.l.sets)
	return mean, variance
}

// Noise is the variance of a typical row whose trust is 1.
func (r *Run) Noise() float64 { return r.l.noise.typical() }

// Unexplained is the share of y's power that the mean leaves. Of a scan, it is that of the
// brightest ring, where noise cannot account for it.
func (r *Run) Unexplained() float64 {
	l, brightest := r.l, floats.MaxIdx(r.l.noise.powers)
	l.pass(l.product, r.mean, func(int, complex128) complex128 { return 0 })
	return l.noise.meanPowers(func(a int) complex128 { return r.y[a] - l.rows[a] })[brightest] / l.noise.powers[brightest]
}
