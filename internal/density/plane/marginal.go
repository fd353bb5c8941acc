package plane

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
	"github.com/cbamp/cbamp/internal/density/table"
)

// Marginals tabulates the densities of Re x and Im x, as far as four times the reach of the mass.
func (p *Plane) Marginals() (re, im density.Density, err error) {
	var reach float64
	for _, s := range p.leaves {
		reach = max(reach, math.Abs(s.X)+s.Half, math.Abs(s.Y)+s.Half)
	}
	var parts [2]density.Density
	for axis := range parts {
		var sides []*table.Fitter
		for _, sign := range []float64{-1, 1} {
			f := &table.Fitter{Name: [...]string{"re", "im"}[axis], Tolerance: 2e-6, OnLine: true, Sign: sign, Logp: func(at float64) float64 {
				logSum, first := math.Inf(-1), p.shellAround(at)
				for k := first - 1; k < len(p.shells) && (k <= p.core || p.shells[k].beyond-math.Log(at) > logSum-20); k++ {
					for _, s := range p.shells[k].ring {
						logSum = p.across(s, axis, sign*at, logSum)
					}
				}
				return logSum
			}}
			sides = append(sides, f)
		}
		line, err := table.OnOctaves(math.Ldexp(1, p.core-shellReach-36), 4*reach, sides...)
		if err != nil {
			return nil, nil, err
		}
		parts[axis] = table.Unbounded(line, 1)
	}
	return parts[0], parts[1], nil
}

// across adds a square's share of the integral along a line to a sum, both as logarithms.
func (p *Plane) across(s *square, axis int, at, logSum float64) float64 {
	centre := [2]float64{s.X, s.Y}
	if at < centre[axis]-s.Half || at >= centre[axis]+s.Half || math.IsInf(s.logMass, -1) || !s.joined && s.top+math.Log(s.Half) < logSum-20 {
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
		place := [2]float64{s.X + s.Half*v, s.Y + s.Half*v}
		place[axis] = at
		return p.at(place[0], place[1])
	}, func(_, weight float64) { total += weight })
	return num.LogAdd(logSum, s.top+math.Log(total*s.Half))
}
