package framework

import (
	"cmp"
	"math"

	"github.com/cbamp/cbamp/internal/num"
)

// scales is what a run knows of its data's units.
type scales struct {
	split int // the entries from here on have the second prior
	means [2]complex128
	vars  [2]float64

	priorVariance, priorPower float64 // averaged over the entries

	data powers

	// floor is the least σ² of each row; infinite for a zero row, which says nothing of x.
	floor     []float64
	meanFloor float64

	// startMisfit bounds what ‖y − Ax‖² should be before anything is known of x.
	startMisfit float64
}

func (s *messages) setMoments() {
	s.split = len(s.mean)
	s.means[0], s.vars[0] = s.prior.Moments()
	s.means[1], s.vars[1] = s.means[0], s.vars[0]
	if s.secondPrior != nil {
		s.split /= 2
		s.means[1], s.vars[1] = s.secondPrior.Moments()
	}
	s.priorVariance = s.vars[0]/2 + s.vars[1]/2
	s.priorPower = s.priorVariance + (num.Abs2(s.means[0])+num.Abs2(s.means[1]))/2
}

// moments returns those of entry i's prior.
func (s *scales) moments(i int) (mean complex128, variance float64) {
	if i < s.split {
		return s.means[0], s.vars[0]
	}
	return s.means[1], s.vars[1]
}

// calibrate follows the first sweep. Its V is the prior's variance times
// Σ_i |A_ai|², so checking A and finding its scale cost no pass of their own.
func (s *messages) calibrate() (err error) {
	if s.data, err = s.measure(s.spread, s.priorVariance); err != nil {
		return err
	}
	if !s.data.heard {
		s.data.y = s.data.a * s.priorPower
	}
	expectedY := s.data.a*s.priorPower + s.data.rows*s.noise
	if err := cmp.Or(inRange("the prior", s.priorPower), inRange("the y that the prior and noise imply", expectedY)); err != nil {
		return err
	}
	least := max(noiseFloor, s.precision*s.precision)
	s.startMisfit, s.meanFloor = s.data.y+expectedY, least*s.data.y/s.data.rows
	for row, v := range s.spread {
		if s.floor[row] = least * (s.data.y / s.data.a) * (v / s.priorVariance); v == 0 {
			s.floor[row] = math.Inf(1)
		}
	}
	if s.precision > 0 && s.method == "unitary" {
		s.noise = max(s.noise, s.meanFloor) // the rotation has spread A's rounding errors over weak rows too
	}
	return nil
}

// fit is what the rows' messages say of the model, summed over the rows that are not zero.
type fit struct {
	misfit   float64 // Σ_a |y_a − (Ax̂)_a|²
	held     float64 // Σ_a |y_a − Z_a|², where Z_a is what the other rows predict
	surprise float64 // Σ_a |y_a − Z_a|²/(σ²+V_a)
	residual float64 // Σ_a |σ² g_a|²
	spare    float64 // Σ_a σ²/(σ²+V_a): the measurements that are not spent on x
}

func (f fit) plus(g fit) fit {
	return fit{f.misfit + g.misfit, f.held + g.held, f.surprise + g.surprise, f.residual + g.residual, f.spare + g.spare}
}

func (s *messages) findFit(part *share) {
	var misfit, allHeld, surprise, residual, spare float64 // the fields of a struct so large would not stay in registers
	for a := part.rows.from; a < part.rows.to; a++ {
		if noise, weight := s.noiseOf(a), s.weight[a]; weight > 0 && noise <= math.MaxFloat64 {
			held := num.Abs2(num.Scale(1/weight, s.g[a]))
			misfit += s.misfit[a]
			allHeld += held
			surprise += held * weight
			residual += num.Abs2(num.Scale(noise, s.g[a]))
			spare += noise * weight
		}
	}
	part.fit = fit{misfit, allHeld, surprise, residual, spare}
}
