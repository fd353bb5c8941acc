package denoisers

import "math"

var _ Coupled = Markov{}

// Markov is a [Coupled] prior for signals whose large entries come in runs. Each entry
// is a zero-mean Gaussian with one of twelve variances, and a Markov chain along each
// axis picks which. The chain's transitions are learned, so it loses little where the
// entries are independent. The signals of a batch share the transitions, and nothing
// else. Its SPEC name is "markov".
type Markov struct{ Real bool }

var markovFamily = Family{
	Name:    "markov",
	Summary: "coupled: a learned chain over the variances of successive entries",
	Params:  []Param{realParam},
	New:     func(args *Args) (Prior, error) { return Markov{args.Bool("real")}, nil },
}

// Denoise implements [Prior] by returning [ErrCoupled].
func (m Markov) Denoise([]complex128, []float64, []complex128, []float64) error { return errCoupled(m) }

// Moments implements [Prior]. The scale is left to the data.
func (Markov) Moments() (mean complex128, variance float64) { return 0, 0 }

// IsReal implements [RealValued].
func (m Markov) IsReal() bool { return m.Real }

// String returns the prior's SPEC.
func (m Markov) String() string { return coupledSpec("markov", m.Real) }

func coupledSpec(name string, isReal bool) string {
	if isReal {
		return name + ":real=true"
	}
	return name
}

const (
	states = 12

	// segment is the most entries in one forward-backward pass, which then stays in cache.
	segment = 1024
)

type (
	belief      [states]float64
	transitions [states]belief
)

// firstTransitions favour small steps. They also count as one observation of each state.
var firstTransitions = func() (p transitions) {
	for from := range p {
		for to := range p {
			p[from][to] = math.Exp(-1.8 * math.Abs(float64(from-to)))
		}
		p[from].normalize()
	}
	return p
}()

// chain is the transitions along one axis, and what a pass has counted towards the next ones.
type chain struct {
	direction
	forward, backward transitions // P and its transpose
	marginal          belief
	pairs             transitions // Σ_i α_i ⊗ β_{i+1}; times P, the expected counts
}

type markovRun struct {
	scaleMixture
	size, batch int
	chains      []chain
	across      []belief // what the axes so far say of each entry's state, if there are several

	// Of the segment in hand: each state's lag and likelihood, and its chance given the entries before.
	lag, likelihood, predicted []belief
}

// Start implements [Coupled].
func (m Markov) Start(layout Layout) (Denoiser, error) {
	size, err := layout.size()
	if err != nil {
		return nil, err
	}
	n, axes := min(size, segment), layout.axes()
	run := &markovRun{scaleMixture: scaleMixture{m.Real}, size: size, batch: layout.Batch,
		lag: make([]belief, n), likelihood: make([]belief, n), predicted: make([]belief, n)}
	if len(axes) == 0 {
		axes = []direction{{1, 1}}
	} else if len(axes) > 1 {
		run.across = make([]belief, size)
	}
	for _, a := range axes {
		c := chain{direction: a}
		c.learn()
		run.chains = append(run.chains, c)
	}
	return run, nil
}

func (m *markovRun) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	if err := (vectors{mean, variance, r, sigma}).fits(m.size * m.batch); err != nil {
		return err
	}
	for at := 0; at < len(r); at += m.size {
		end := at + m.size
		m.denoiseSignal(vectors{mean[at:end], variance[at:end], r[at:end], sigma[at:end]})
	}
	for k := range m.chains {
		m.chains[k].learn()
	}
	return nil
}

// widths spaces the states evenly in dB, from well below the least Σ up to the largest |R|².
func (m *markovRun) widths(v vectors) (widths belief) {
	top, least := 0.0, math.Inf(1)
	for i, r := range v.r {
		top, least = max(top, m.power(r)), min(least, v.sigma[i])
	}
	top = max(top, least)
	bottom := least / 30
	for k := range widths {
		widths[k] = bottom * math.Pow(top/bottom, float64(k)/(states-1))
	}
	return widths
}

// denoiseSignal passes along every line of each axis in turn. An axis takes what the
// earlier ones found as evidence, and the last gives the posterior.
func (m *markovRun) denoiseSignal(v vectors) {
	widths := m.widths(v)
	for k := range m.chains {
		c := &m.chains[k]
		for line := range m.size / c.length {
			first, next := line/c.stride*c.stride*c.length+line%c.stride, c.marginal
			for from := 0; from < c.length; from += segment {
				start, count := first+from*c.stride, min(segment, c.length-from)
				next = m.filter(k, v, &widths, next, start, count)
				m.smooth(k, v, start, count)
			}
		}
	}
}

// filter is the forward pass. It returns the prediction for the entry after its last.
func (m *markovRun) filter(k int, v vectors, widths *belief, next belief, start, count int) belief {
	c := &m.chains[k]
	for j := range count {
		i, lag, likelihood := start+j*c.stride, &m.lag[j], &m.likelihood[j]
		sigma := v.sigma[i]
		snr, least := m.power(v.r[i])/sigma, sigma/(widths[states-1]+sigma)
		for s, width := range widths {
			lag[s] = sigma / (width + sigma)
			likelihood[s] = m.scaleMixture.likelihood(lag[s], least, snr)
		}
		if k > 0 {
			likelihood.multiply(&m.across[i])
		}
		m.predicted[j] = next
		next.multiply(likelihood)
		likelihood.scale(next.normalize()) // so that predicted × likelihood is α, and sums to 1
		next = c.backward.times(&next)
	}
	return next
}

// smooth is the backward pass.
func (m *markovRun) smooth(k int, v vectors, start, count int) {
	c := &m.chains[k]
	var later belief // the likelihood of the entries after this one, given the next state
	for j := count - 1; j >= 0; j-- {
		i, alpha, beta := start+j*c.stride, m.predicted[j], belief{1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1}
		if alpha.multiply(&m.likelihood[j]); j < count-1 {
			beta = c.forward.times(&later)
			c.pairs.addOuter(&alpha, &later)
		}
		later = beta
		later.multiply(&m.likelihood[j])
		if k < len(m.chains)-1 {
			for s := range beta {
				beta[s] *= m.predicted[j][s] / c.marginal[s]
			}
			if k > 0 {
				beta.multiply(&m.across[i])
			}
			m.across[i] = beta
			continue
		}
		var lag, lagSquared float64
		for s, l := range &m.lag[j] {
			share := alpha[s] * beta[s] * l
			lag, lagSquared = lag+share, lagSquared+share*l
		}
		v.mean[i], v.variance[i] = m.posterior(v.r[i], v.sigma[i], lag, lagSquared)
	}
}

// learn sets the transitions to the expected counts plus the first transitions, normalised.
func (c *chain) learn() {
	for from := range states {
		row := &c.forward[from]
		for to := range states {
			row[to] = row[to]*c.pairs[from][to] + firstTransitions[from][to]
		}
		c.marginal[from] = 1 / row.normalize()
		for to, p := range row {
			c.backward[to][from] = p
		}
	}
	c.marginal.normalize()
	c.pairs = transitions{}
}

func (b *belief) multiply(other *belief) {
	for s := range b {
		b[s] *= other[s]
	}
}

func (b *belief) scale(factor float64) {
	for s := range b {
		b[s] *= factor
	}
}

// normalize returns the factor that it took.
func (b *belief) normalize() float64 {
	factor := 1 / sum(b[:])
	b.scale(factor)
	return factor
}

// times and addOuter are written out, which keeps b in registers.
func (t *transitions) times(b *belief) (product belief) {
	b0, b1, b2, b3, b4, b5, b6, b7, b8, b9, b10, b11 := b[0], b[1], b[2], b[3], b[4], b[5], b[6], b[7], b[8], b[9], b[10], b[11]
	for s := range t {
		p := &t[s]
		product[s] = (p[0]*b0 + p[1]*b1 + p[2]*b2 + p[3]*b3 + p[4]*b4 + p[5]*b5) + (p[6]*b6 + p[7]*b7 + p[8]*b8 + p[9]*b9 + p[10]*b10 + p[11]*b11)
	}
	return product
}

func (t *transitions) addOuter(a, b *belief) {
	for s, weight := range a {
		if weight < 1e-6 { // most states of an entry are this unlikely
			continue
		}
		for to := 0; to < states; to += 4 {
			p, q := (*[4]float64)(t[s][to:]), (*[4]float64)(b[to:])
			p[0], p[1], p[2], p[3] = p[0]+weight*q[0], p[1]+weight*q[1], p[2]+weight*q[2], p[3]+weight*q[3]
		}
	}
}
