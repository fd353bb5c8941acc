package score

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/base/num"
)

// Survey is what y says before anything is known of x. It comes from the score alone, so
// that a likelihood needs no method for it.
type Survey struct {
	Power      float64    // the likeliest E|x|²; 0 if y is the same whatever the scale of x and the noise
	Offset     complex128 // the likeliest constant beside Ax, if one was asked for
	PhaseBlind bool       // x = 0 is a fixed point, as y is the same for x and −x
}

// Rows are the measurements to survey. One whose power is 0 or whose noise is infinite is passed over.
type Rows struct {
	Y     []complex128
	Power []float64 // Σ_i |A_ai|²
	Noise func(a int) float64
}

const (
	mostSurveyed = 1 << 15

	// The power is sought in so many steps of a factor 4, and the last is then halved so many times.
	searchSteps = 24
	halvings    = 7
)

// survey holds the rows that are surveyed, and their scores at Z = offset and c = power·γ + noise.
type survey struct {
	Scorer
	y, z, g            []complex128
	power, noise, c, w []float64
	err                error
}

// Survey maximises the likelihood of y with independent (Ax)_a ~ CN(offset, E|x|² Σ_i |A_ai|²).
func (s Scorer) Survey(rows Rows, offset bool) (found Survey, err error) {
	v := survey{Scorer: s}
	var live []int
	for a, power := range rows.Power {
		if power > 0 && rows.Noise(a) <= math.MaxFloat64 {
			live = append(live, a)
		}
	}
	if len(live) == 0 {
		return found, errors.New("every measurement is missing or has a row of zeros in A, so y says nothing about x")
	}
	var powerY, powerA float64
	n := min(len(live), mostSurveyed)
	for k := range n {
		a := live[int(float64(k)*float64(len(live))/float64(n))]
		v.y, v.power, v.noise = append(v.y, rows.Y[a]), append(v.power, rows.Power[a]), append(v.noise, rows.Noise(a))
		powerY, powerA = powerY+num.Abs2(rows.Y[a]), powerA+rows.Power[a]
	}
	v.z, v.g, v.c, v.w = make([]complex128, n), make([]complex128, n), make([]float64, n), make([]float64, n)
	gamma := cmp.Or(powerY, 1) / powerA
	if !(gamma > 1e-250 && gamma < 1e250) {
		return found, fmt.Errorf("the powers of A (%.3g) and y (%.3g) are too extreme for double precision; change the data's units", powerA, powerY)
	}
	scaleFree := v.slope(gamma, 0, 0) == 0 && v.slope(gamma/16, 0, 0) == 0
	found.PhaseBlind = powerY > 0
	for a, g := range v.g {
		found.PhaseBlind = found.PhaseBlind && num.Abs2(g) <= 1e-12*math.Abs(v.w[a])
	}
	if !scaleFree {
		gamma = v.likeliestPower(gamma, 0)
		for k := 0; offset && k < 4; k++ {
			found.Offset = v.likeliestOffset(gamma, found.Offset)
			gamma = v.likeliestPower(gamma, found.Offset)
		}
		found.Power = gamma
	}
	if v.err != nil {
		return found, fmt.Errorf("the likelihood failed: %w", v.err)
	}
	return found, nil
}

// slope returns ∂ log p(y)/∂γ, or 0 if that is lost in rounding. The noise is multiplied by a factor.
func (v *survey) slope(gamma float64, offset complex128, factor float64) float64 {
	for a := range v.c {
		v.z[a], v.c[a] = offset, gamma*v.power[a]+factor*v.noise[a]
	}
	if v.err == nil {
		v.err = v.Score(v.g, v.w, v.y, v.z, v.c)
	}
	var slope, size float64
	for a, g := range v.g {
		slope, size = slope+v.power[a]*(num.Abs2(g)-v.w[a]), size+v.power[a]*math.Abs(v.w[a])
	}
	if !(math.Abs(slope) > 1e-9*size) {
		return 0
	}
	return slope
}

// likeliestPower keeps its start if the likelihood has no maximum, and seeks none far below the noise.
func (v *survey) likeliestPower(start float64, offset complex128) float64 {
	var exposure float64 // the mean signal-to-noise ratio at γ = 1
	for a, power := range v.power {
		exposure += power / v.noise[a] / float64(len(v.power))
	}
	rising, step := v.slope(start, offset, 1) > 0, 0.25
	if rising {
		step = 4
	}
	gamma := start
	for range searchSteps {
		if !rising && gamma*exposure < 0.1 {
			return gamma
		}
		if slope := v.slope(gamma*step, offset, 1); slope == 0 || slope > 0 == rising {
			gamma *= step
			continue
		}
		for range halvings {
			if step = math.Sqrt(step); v.slope(gamma*step, offset, 1) > 0 == rising {
				gamma *= step
			}
		}
		return gamma
	}
	return start
}

// likeliestOffset is a step of Newton's method.
func (v *survey) likeliestOffset(gamma float64, offset complex128) complex128 {
	v.slope(gamma, offset, 1)
	var score complex128
	var weight float64
	for a, g := range v.g {
		score, weight = score+g, weight+math.Abs(v.w[a])
	}
	if step := num.Scale(1/weight, score); num.Finite(step) {
		return offset + step
	}
	return offset
}

// Gain is the factor on A with which a phase-blind run meets y. The search for the phases fails
// if x has a fifth more or less power than the prior expects. So the gain starts by making up
// the ratio of the two, and goes to 1 with the share of x's variance that is still unknown.
func Gain(powerRatio, unknown float64) float64 { return math.Pow(powerRatio, min(unknown, 1)/2) }

// Disturb adds to the prior's means a hundredth of its power at random, which moves a
// phase-blind run off the fixed point at 0.
func Disturb(mean []complex128, power float64, realModel bool, seed int) {
	rng := rand.New(rand.NewPCG(uint64(seed), 0x5eed))
	for i := range mean {
		if realModel {
			mean[i] += complex(math.Sqrt(power/100)*rng.NormFloat64(), 0)
		} else {
			mean[i] += num.Scale(math.Sqrt(power/200), complex(rng.NormFloat64(), rng.NormFloat64()))
		}
	}
}

// BlindDamping is the least damping with which a phase-blind run finds the phases.
const BlindDamping = 0.5

// ScaleDrift is the step, in error bars, that ends a run whose y does not show the scale of x.
// Only the prior holds that scale, and it creeps for hundreds of iterations.
const ScaleDrift = 0.01
