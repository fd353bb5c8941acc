package eigen

import "math"

// maxSteps lets bisection alone find a root, though a handful of steps is usual.
const maxSteps = 300

// secular is the equation f(λ) = 1/ρ + Σ_j z_j²/(d_j − λ) = 0, for rising poles d and
// ρ > 0. One root follows each pole. It is kept as an offset from the nearer pole,
// so that its distance from every pole is known to full relative precision.
type secular struct {
	rho            float64
	d, z           []float64
	origin, offset []float64
}

func (s *secular) reset(rho float64) {
	*s = secular{rho, s.d[:0], s.z[:0], s.origin[:0], s.offset[:0]}
}

func (s *secular) add(d, z float64) {
	s.d, s.z, s.origin, s.offset = append(s.d, d), append(s.z, z), append(s.origin, 0), append(s.offset, 0)
}

func (s *secular) root(i int) float64 { return s.origin[i] + s.offset[i] }

// distance returns d_j − λ_i.
func (s *secular) distance(j, i int) float64 { return (s.d[j] - s.origin[i]) - s.offset[i] }

// terms sums the terms of some poles, and their derivatives.
func terms(d, z []float64, origin, offset float64) (value, slope float64) {
	for j, weight := range z[:len(d)] {
		q := weight / ((d[j] - origin) - offset)
		value, slope = value+weight*q, slope+q*q
	}
	return value, slope
}

// findRoot finds root i by Li's "middle way": each step fits f with the two nearest
// poles and a constant. A step that would leave the bracket bisects it.
func (s *secular) findRoot(i int) {
	last := len(s.d) - 1
	if last == 0 {
		s.origin[0], s.offset[0] = s.d[0], s.rho*s.z[0]*s.z[0]
		return
	}
	// ‖z‖ ≤ 1, so the last root lies within ρ of the last pole.
	origin, low, high, split := s.d[i], 0.0, 2*s.rho, last
	if i < last {
		high, split = s.d[i+1]-s.d[i], i+1
	}
	offset := high / 2
	for step := range maxSteps {
		below, belowSlope := terms(s.d[:split], s.z, origin, offset)
		above, aboveSlope := terms(s.d[split:], s.z[split:], origin, offset)
		f := 1/s.rho + below + above
		if step == 0 && f < 0 && i < last {
			origin, low, high, offset = s.d[i+1], -high, 0, -offset
		}
		if math.Abs(f) <= 4*epsilon*(1/s.rho+math.Abs(below)+math.Abs(above)) {
			break
		}
		if f < 0 {
			low = offset
		} else {
			high = offset
		}

		// The step η solves cη² − aη + b = 0.
		p, q := (s.d[split-1]-origin)-offset, (s.d[split]-origin)-offset
		a, b, c := (p+q)*f-p*q*(belowSlope+aboveSlope), p*q*f, f-p*belowSlope-q*aboveSlope
		radical := math.Sqrt(math.Abs(a*a - 4*b*c))
		if i < last {
			radical = -radical
		}
		eta := 2 * b / (a - radical)
		if a*radical > 0 {
			eta = (a + radical) / (2 * c)
		}
		if math.Abs(eta) <= 2*epsilon*math.Abs(offset) {
			break
		}
		next := offset + eta
		if !(low < next && next < high) {
			if next = (low + high) / 2; next == low || next == high {
				break
			}
		}
		offset = next
	}
	s.origin[i], s.offset[i] = origin, offset
}

// refitWeight replaces z_j by the weight for which the computed roots are exact:
//
//	ρ z_j² = Π_i (λ_i − d_j) / Π_(i≠j) (d_i − d_j)
//
// This, after Gu and Eisenstat, makes the vectors z/(d − λ_i) orthogonal however
// close the roots are.
func (s *secular) refitWeight(j int) {
	product := -s.distance(j, j) / s.rho
	for i, pole := range s.d {
		if i != j {
			product *= s.distance(j, i) / (s.d[j] - pole)
		}
	}
	s.z[j] = math.Copysign(math.Sqrt(product), s.z[j])
}
