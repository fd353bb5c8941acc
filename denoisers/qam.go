package denoisers

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
)

var (
	_ builtin   = QAM{}
	_ Composite = QAM{}
)

// QAM is quadrature amplitude modulation: a square grid of Order equally likely
// points, centred on zero and of unit power. Its SPEC name is "qam".
type QAM struct {
	Order int
}

const maxQAM = 1 << 16

var qamFamily = Family{
	Name:    "qam",
	Summary: "a square grid of points with unit power",
	Params:  []Param{{Name: "order", Summary: "the number of points, such as 4, 16 or 64"}, rhoParam, realOnlyParam},
	New: func(args *Args) (Prior, error) {
		q := QAM{args.Int("order")}
		if args.Bool("real") {
			return nil, errComplexPoints(q)
		}
		return withSpike(args, q), nil
	},
}

// Validate implements [Validator].
func (q QAM) Validate() error {
	if a := q.axis(); q.Order < 4 || q.Order > maxQAM || a.levels*a.levels != q.Order {
		return fmt.Errorf("order must be a square from 4 to %d, such as 4, 16 or 64, not %d; for another shape use psk or discrete:points=[…]", maxQAM, q.Order)
	}
	return nil
}

// Moments implements [Prior].
func (QAM) Moments() (mean complex128, variance float64) { return 0, 1 }

// IsReal implements [RealValued].
func (QAM) IsReal() bool { return false }

// Components implements [Composite].
func (q QAM) Components() ([]Component, error) {
	if err := q.Validate(); err != nil {
		return nil, err
	}
	a, parts := q.axis(), make([]Component, q.Order)
	for k := range parts {
		parts[k] = Component{Weight: 1 / float64(q.Order), Mean: a.point(k)}
	}
	return parts, nil
}

// Marginals implements [Splitter].
func (q QAM) Marginals() (re, im Prior, err error) {
	if err := q.Validate(); err != nil {
		return nil, nil, err
	}
	part := pam{axis: q.axis()}
	for k := range part.levels {
		part.Points = append(part.Points, complex(part.level(k), 0))
	}
	return part, part, nil
}

// pam is the prior of one axis. Its denoiser needs no exponential for each level.
type pam struct {
	Discrete
	axis
}

func (p pam) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	if err := check(p, len(r), len(mean), len(variance), len(sigma)); err != nil {
		return err
	}
	for i := range r {
		x := p.weigh(real(r[i]), sigma[i])
		mean[i], variance[i] = complex(x.mean, 0), x.variance
	}
	return nil
}

// String returns the SPEC of q.
func (q QAM) String() string { return fmt.Sprintf("%s:order=%d", qamFamily.Name, q.Order) }

// Sample implements [Sampler].
func (q QAM) Sample(x []complex128, rng *rand.Rand) error {
	if err := q.Validate(); err != nil {
		return err
	}
	a := q.axis()
	for i := range x {
		x[i] = a.point(rng.IntN(q.Order))
	}
	return nil
}

// Denoise implements [Prior].
func (q QAM) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	return denoiseAlone(q, vectors{mean, variance, r, sigma})
}

func (q QAM) denoiseBeside(s spike, v vectors) (active float64) {
	a := q.axis()
	for i, r := range v.r {
		x, y := a.weigh(real(r), v.sigma[i]), a.weigh(imag(r), v.sigma[i])
		result := density.Posterior{Mean: complex(x.mean, y.mean), Variance: x.variance + y.variance}
		if s.present() {
			result.Evidence = math.Log(x.total*y.total/float64(q.Order)) + nearer(r, complex(x.nearest, y.nearest), 0)/v.sigma[i]
		}
		active += s.store(&v, i, result)
	}
	return active
}

// LogZ implements [Normalizer].
func (q QAM) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	if err := check(q, len(r), len(logZ), len(sigma)); err != nil {
		return err
	}
	a := q.axis()
	for i := range r {
		x, y := a.weigh(real(r[i]), sigma[i]), a.weigh(imag(r[i]), sigma[i])
		logZ[i] = math.Log(x.total*y.total/float64(q.Order)) - num.Abs2(r[i]-complex(x.nearest, y.nearest))/sigma[i]
	}
	return nil
}

// axis is the real or the imaginary part of a [QAM]. The two are independent,
// in the posterior too.
type axis struct {
	levels int
	step   float64 // Δ
}

func (q QAM) axis() axis {
	return axis{int(math.Sqrt(float64(max(q.Order, 0)))), math.Sqrt(6 / float64(q.Order-1))}
}

func (a axis) level(k int) float64 { return float64(2*k+1-a.levels) * a.step / 2 }

func (a axis) point(k int) complex128 { return complex(a.level(k/a.levels), a.level(k%a.levels)) }

// border returns the point halfway between levels k−1 and k.
func (a axis) border(k int) float64 { return float64(2*k-a.levels) * a.step / 2 }

type axisPosterior struct {
	mean, variance float64
	nearest        float64 // the level nearest to R
	total          float64 // the sum of the likelihoods, relative to that level's
}

// weigh walks outwards from the nearest level. Crossing a border b multiplies the
// likelihood by exp(−2Δ|b−R|/Σ), so three exponentials serve any number of levels.
func (a axis) weigh(r, sigma float64) axisPosterior {
	k := 0
	if place := r/a.step + float64(a.levels)/2; place >= float64(a.levels) {
		k = a.levels - 1
	} else if place > 0 {
		k = int(place)
	}
	if k > 0 && r < a.border(k) { // the sum above rounded a small R away
		k--
	}
	total, first, second, bend := 1.0, 0.0, 0.0, 0.0
	if a.levels > 2 {
		bend = num.Decay(2 * a.step * a.step / sigma)
	}
	walk := func(count int, distance, sign float64) {
		ratio := num.Decay(2 * a.step * math.Abs(distance) / sigma)
		for j, w := 1.0, ratio; count > 0 && w > 0; count-- {
			total, first, second = total+w, first+sign*j*w, second+j*j*w
			ratio *= bend
			if j, w = j+1, w*ratio; w < 1e-20*second {
				break
			}
		}
	}
	walk(a.levels-1-k, a.border(k+1)-r, 1)
	walk(k, r-a.border(k), -1)
	first, second = first/total, second/total
	return axisPosterior{a.level(k) + a.step*first, a.step * a.step * (second - first*first), a.level(k), total}
}
