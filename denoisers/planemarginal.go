package denoisers

import "math"

// marginals tabulates the densities of Re x and Im x, as far as four times the reach of the mass.
func (p *plane) marginals() (re, im density, err error) {
	var reach float64
	for _, s := range p.leaves {
		reach = max(reach, math.Abs(s.x)+s.half, math.Abs(s.y)+s.half)
	}
	var parts [2]density
	for axis := range parts {
		var sides []*fitter
		for _, sign := range []float64{-1, 1} {
			f := &fitter{name: [...]string{"re", "im"}[axis], tolerance: 2e-6, onLine: true, sign: sign, logp: func(at float64) float64 {
				logSum, first := math.Inf(-1), p.shellAround(at)
				for k := first - 1; k < len(p.shells) && (k <= p.core || p.shells[k].beyond-math.Log(at) > logSum-20); k++ {
					for _, s := range p.shells[k].ring {
						logSum = p.across(s, axis, sign*at, logSum)
					}
				}
				return logSum
			}}
			f.fit(octaves(math.Ldexp(1, p.core-shellReach-36), 4*reach))
			sides = append(sides, f)
		}
		table, err := newTable(sides...)
		if err != nil {
			return nil, nil, err
		}
		parts[axis] = placed{table, 0, 1, math.Inf(-1), math.Inf(1)}
	}
	return parts[0], parts[1], nil
}

// across adds a square's share of the integral along a line to a sum, both as logarithms.
func (p *plane) across(s *square, axis int, at, logSum float64) float64 {
	centre := [2]float64{s.x, s.y}
	if at < centre[axis]-s.half || at >= centre[axis]+s.half || math.IsInf(s.logMass, -1) || !s.joined && s.top+math.Log(s.half) < logSum-20 {
		return logSum
	}
	if s.joined {
		for _, quarter := range p.quarters(s) {
			logSum = p.across(quarter, axis, at, logSum)
		}
		return logSum
	}
	var total float64
	alongLine(1e-7, s.top, func(v float64) (float64, uint64) {
		place := [2]float64{s.x + s.half*v, s.y + s.half*v}
		place[axis] = at
		return p.at(place[0], place[1])
	}, func(_, weight float64) { total += weight })
	return logAdd(logSum, s.top+math.Log(total*s.half))
}
