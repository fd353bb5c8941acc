package gibbs

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
)

// The figures of a state that are averaged beside x.
const (
	logJoint = iota // log p(y, components), given the variances
	logJointSquared
	noiseFigure
	logSlab
	nonZeros
	spent     // Σ_S (1 − D_ii Σ_ii), the measurements that x takes up
	chiSquare // rᴴPr/(Mσ²)
	figureCount
)

// moments are those of a mixture of states. The mean and variance average each entry's, given
// only the other entries' components, and so take in even moves that were never made. But
// together those means need not fit y, as the mean of each whole state does.
type moments struct {
	weight   float64
	mean     []complex128
	variance []float64
	activity []float64 // the chance of not being zero
	whole    []complex128
	figures  [figureCount]float64
}

func newMoments(n int) moments {
	return moments{mean: make([]complex128, n), variance: make([]float64, n), activity: make([]float64, n), whole: make([]complex128, n)}
}

func (m *moments) reset() {
	clear(m.mean)
	clear(m.variance)
	clear(m.whole)
	clear(m.activity)
	m.weight, m.figures = 0, [figureCount]float64{}
}

func (m *moments) add(other moments) {
	if other.weight == 0 {
		return
	}
	total := m.weight + other.weight
	kept, share := m.weight/total, other.weight/total
	mean, variance, otherVariance := m.mean[:len(other.mean)], m.variance[:len(other.mean)], other.variance[:len(other.mean)]
	for i, z := range other.mean {
		step := z - mean[i]
		mean[i] += num.Scale(share, step)
		variance[i] = kept*variance[i] + share*(otherVariance[i]+kept*num.Abs2(step))
	}
	for i, z := range other.whole[:len(m.whole)] {
		m.whole[i] += num.Scale(share, z-m.whole[i])
		m.activity[i] += share * (other.activity[i] - m.activity[i])
	}
	for k, v := range other.figures {
		m.figures[k] = kept*m.figures[k] + share*v
	}
	m.weight = total
}

// logMass is roughly the log of p(y, components) summed over the states' mode: its mean, with the
// entropy of where the non-zeros lie. Each state of a larger support is less likely, but there are more.
func (m *moments) logMass() float64 {
	total := m.figures[logJoint]
	for _, chance := range m.activity {
		if chance > 0 {
			total -= chance * math.Log(chance)
		}
	}
	return total
}

func (c *chain) figures(s *state) (f [figureCount]float64) {
	noise := c.likelyNoise(&s.fit)
	f[noiseFigure], f[logSlab], f[chiSquare] = noise, math.Log(noise*c.slabScale/c.noise), max(s.rest, 0)/(c.count*noise)
	f[logJoint] = c.logLikelihood(&s.fit)
	if f[nonZeros] = float64(len(s.s)); c.spike >= 0 {
		f[nonZeros] -= float64(s.counts[c.spike])
	}
	if c.LearnsShare {
		f[logJoint] += logFactorial(s.counts[0]) + logFactorial(s.counts[1]) - logFactorial(len(s.s)+1)
	} else {
		for k, count := range s.counts {
			f[logJoint] += float64(count) * c.logWeights[k]
		}
	}
	f[logJointSquared] = f[logJoint] * f[logJoint]
	for i, k := range s.component {
		if int(k) != c.spike && c.components[k].Var > 0 {
			f[spent] += max(1+c.ridge(i, k)*s.s[i], 0)
		}
	}
	return f
}

func logFactorial(n int) float64 {
	log, _ := math.Lgamma(float64(n + 1))
	return log
}
