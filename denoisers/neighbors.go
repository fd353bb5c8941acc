package denoisers

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/num"
)

var _ Coupled = Neighbors{}

// Neighbors is a [Coupled] prior for signals whose power varies smoothly: spectra with
// wide lines, images, and batches of like signals. An entry is
//
//	x_i ~ Σ_k w_k CN(0, c_k u_i),   u_i = Σ_d a_d f_d(i),
//
// where each f_d is a mean of the last iteration's E|x|² over some other entries: at a
// range of distances, or at the same place in other signals of the batch. The weights
// w and a are learned. It is a poor model of independent sparse entries. Its SPEC name
// is "neighbors".
type Neighbors struct{ Real bool }

var neighborsFamily = Family{
	Name:    "neighbors",
	Summary: "coupled: each entry's variance follows the power around it, also across a batch",
	Params:  []Param{realParam},
	New:     func(args *Args) (Prior, error) { return Neighbors{args.Bool("real")}, nil },
}

// Denoise implements [Prior] by returning [ErrCoupled].
func (n Neighbors) Denoise([]complex128, []float64, []complex128, []float64) error {
	return errCoupled(n)
}

// Moments implements [Prior]. The scale is left to the data.
func (Neighbors) Moments() (mean complex128, variance float64) { return 0, 0 }

// IsReal implements [RealValued].
func (n Neighbors) IsReal() bool { return n.Real }

// String returns the prior's SPEC.
func (n Neighbors) String() string { return coupledSpec("neighbors", n.Real) }

// partScales are the c_k.
var partScales = [...]float64{0.1, 0.5, 2, 8}

// The gain is the prior's power over the last posterior's, which is 1 where learning has settled. It
// is learned in long steps, and with few measurements would swing until it had dropped a signal.
const leastPowerGain, mostPowerGain = 0.7, 1.2

type neighborsRun struct {
	scaleMixture
	*neighborhoods
	weights [len(partScales)]float64 // w
	shares  []float64                // a

	// E|x|² of each entry over its mean in that signal, and those means.
	power, energy []float64
	started       bool

	// Of the signal in hand: u, and what each entry asks of it, as a numerator and a denominator.
	level, wanted, expected []float64
}

// Start implements [Coupled].
func (n Neighbors) Start(layout Layout) (Denoiser, error) {
	size, err := layout.size()
	if err != nil {
		return nil, err
	}
	around := newNeighborhoods(layout, size)
	return &neighborsRun{
		scaleMixture: scaleMixture{n.Real}, neighborhoods: around,
		weights: [...]float64{0.25, 0.25, 0.25, 0.25}, shares: slices.Repeat([]float64{1 / float64(len(around.means))}, len(around.means)),
		power: make([]float64, size*layout.Batch), energy: make([]float64, layout.Batch),
		level: make([]float64, size), wanted: make([]float64, size), expected: make([]float64, size),
	}, nil
}

func (n *neighborsRun) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	if err := (vectors{mean, variance, r, sigma}).fits(len(n.power)); err != nil {
		return err
	}
	first := !n.started
	if n.started = true; first {
		n.remember(func(i int) float64 { return max(n.scaleMixture.power(r[i])-n.extent()*sigma[i], 0) + sigma[i]/10 })
	}
	var counts [len(partScales)]float64
	wanted, expected := make([]float64, len(n.shares)), make([]float64, len(n.shares))
	gain := floats.Sum(n.shares) * floats.Dot(n.weights[:], partScales[:])
	floats.Scale(min(max(gain, leastPowerGain), mostPowerGain)/gain, n.shares)
	n.total(n.power)
	for member, energy := range n.energy {
		at, end := member*n.size, (member+1)*n.size
		n.average(n.power, member)
		clear(n.level)
		for d, f := range n.means {
			floats.AddScaled(n.level, n.shares[d], f)
		}
		signal := vectors{mean[at:end], variance[at:end], r[at:end], sigma[at:end]}
		n.denoiseSignal(signal, n.unit(signal, energy, first), &counts)
		for d, f := range n.means {
			wanted[d], expected[d] = wanted[d]+floats.Dot(f, n.wanted), expected[d]+floats.Dot(f, n.expected)
		}
	}
	for k, count := range counts {
		n.weights[k] = (count + 1) / float64(len(r)+len(counts)) // w ← mean π
	}
	for d := range n.shares {
		if expected[d] > 0 {
			n.shares[d] *= math.Sqrt(wanted[d] / expected[d]) // a_d ← a_d √(Σ f_d π c |R|²/t² ÷ Σ f_d π c/t), with t = cu + Σ
		}
	}
	n.remember(func(i int) float64 { return num.Abs2(mean[i]) + variance[i] })
	return nil
}

// unit is the τ for which a level of 1 stands. The prior keeps at least the power of one entry that
// is just too small to be seen, Σ ln N: from less, it would not recover once Σ has fallen.
func (n *neighborsRun) unit(v vectors, energy float64, first bool) float64 {
	var precision, excess float64
	for i, sigma := range v.sigma {
		if precision += 1 / sigma; first {
			excess += n.scaleMixture.power(v.r[i])/sigma - n.extent()
		}
	}
	if first { // the first powers hold much of the noise, which with few measurements is most of them
		energy = min(energy, excess/precision)
	}
	return max(energy/n.extent(), math.Log(float64(n.size))/precision)
}

// denoiseSignal is given the signal's unit.
func (n *neighborsRun) denoiseSignal(v vectors, unit float64, counts *[len(partScales)]float64) {
	for i, level := range n.level {
		precision := 1 / v.sigma[i]
		snr, ratio := n.scaleMixture.power(v.r[i])*precision, level*unit*precision
		var lags, odds [len(partScales)]float64
		var total, lag, lagSquared, wanted, expected float64
		for k := len(lags) - 1; k >= 0; k-- {
			lags[k] = 1 / (1 + partScales[k]*ratio)
			odds[k] = n.weights[k] * n.likelihood(lags[k], lags[len(lags)-1], snr)
			total += odds[k]
		}
		total = 1 / total
		for k, l := range &lags {
			share := odds[k] * total
			counts[k] += share
			lag, lagSquared = lag+share*l, lagSquared+share*l*l
			expected, wanted = expected+share*l*partScales[k], wanted+share*l*l*partScales[k]
		}
		n.wanted[i], n.expected[i] = wanted*snr*unit*precision, expected*n.extent()*unit*precision
		v.mean[i], v.variance[i] = n.posterior(v.r[i], v.sigma[i], lag, lagSquared)
	}
}

// remember keeps each entry's power for the next iteration.
func (n *neighborsRun) remember(power func(i int) float64) {
	for member := range n.energy {
		own := n.power[member*n.size:][:n.size]
		for i := range own {
			own[i] = power(member*n.size + i)
		}
		n.energy[member] = floats.Sum(own) / float64(n.size)
		if factor := 1 / n.energy[member]; factor <= math.MaxFloat64 {
			floats.Scale(factor, own)
		}
	}
}
