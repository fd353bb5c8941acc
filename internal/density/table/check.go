package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
)

// sideMass is what the panels of one side hold, before they are normalised. Masses are logs.
type sideMass struct {
	*Fitter
	panels      []panel // less the highest logp
	mass, power float64
	atZero      float64 // inside the first panel
	rough       float64
	exponent    float64 // the mass within r goes as r to this power
	median      float64
}

func (f *Fitter) weigh(t *Table, level float64) sideMass {
	none, n := math.Inf(-1), density.Dimensions(f.OnLine)
	c := sideMass{Fitter: f, panels: slices.Clone(f.panels), power: none, atZero: none, rough: none}
	for k := range c.panels {
		c.panels[k].logp[0] -= level
	}
	if first := &c.panels[0]; first.lo < 1e-40 && first.hi > 1.4*first.lo {
		c.exponent = n + (first.at(first.hi)-first.at(first.lo))/math.Log(first.hi/first.lo)
		if below := f.Logp(first.lo * 0.99); density.HasDensity(below) || density.Undefined(below) {
			c.atZero = first.at(first.lo) + n*math.Log(first.lo) - math.Log(max(c.exponent, 1e-6))
		}
	}
	// Most panels are far too faint to count, and a bound shows it.
	masses, bounds, most, mostPower := make([]float64, len(c.panels)), make([]float64, len(c.panels)), none, none
	for k, p := range c.panels {
		size, edge := math.Log(p.hi-p.lo)+(n-1)*math.Log(p.hi), min(p.at(p.lo), p.at(p.hi), p.logp[0])
		bounds[k] = size + p.logp.Bound()
		most, mostPower = max(most, size+edge), max(mostPower, size+edge+2*math.Log(p.hi))
	}
	c.mass = c.atZero
	for k, p := range c.panels {
		if bounds[k] > most-50 || bounds[k]+2*math.Log(p.hi) > mostPower-50 {
			cell := t.leafCell(p, false)
			c.mass, c.power = num.LogAdd(c.mass, cell.logMass), num.LogAdd(c.power, cell.logMass+math.Log(cell.spread+cell.mean*cell.mean))
			if p.rough {
				c.rough = num.LogAdd(c.rough, cell.logMass)
			}
		}
		masses[k] = c.mass
	}
	c.median = c.panels[min(sort.SearchFloat64s(masses, c.mass-math.Ln2), len(masses)-1)].hi
	return c
}

func (f *Fitter) variable() string { return cmp.Or(f.Name, "r") }

// Place words a value of the variable, for an error.
func (f *Fitter) Place(at float64) string { return fmt.Sprintf("%s = %.6g", f.variable(), at) }

// HowToEnd advises on ending the support, for an error.
func (f *Fitter) HowToEnd() string {
	if f.Name == "x" {
		return "end the support with min=… and max=…, or write it as x > 0 ? … : -inf"
	}
	return "end the support, as in " + f.variable() + " < 1 ? … : -inf"
}

// check says why the mass or the second moment does not exist, given those of all sides.
func (c *sideMass) check(logMass, logPower, level float64) error {
	n, where, size, outwards := density.Dimensions(c.OnLine), "over the plane", "r", "as r grows"
	if c.OnLine {
		where = "along the real line"
	}
	if c.Sign != 0 {
		size, outwards = "|"+c.Name+"|", fmt.Sprintf("as %s goes to %g", c.Name, math.Inf(int(c.Sign)))
	}
	const negligible, mostRough = -20, -14
	holdsMass := func(s sample) bool { return s.logp+n*math.Log(s.r)-logMass > negligible }
	holdsPower := func(s sample) bool { return s.logp+(n+2)*math.Log(s.r)-logPower > negligible }
	// An end this far out is where the search or the arithmetic stopped, not the density.
	last := &c.panels[len(c.panels)-1]
	end := sample{last.hi, last.at(last.hi)}
	open := end.r >= density.GreatestRadius || end.r > 0x1p80*c.median || end.r > 1e20 && density.Undefined(c.Logp(end.r*1.01))
	switch {
	case c.exponent < 1e-6 && c.atZero-logMass > negligible:
		return fmt.Errorf("the density cannot be normalised %s: towards %s it must grow more slowly than %s^-%g", where, c.Place(0), size, n)
	case open && holdsMass(end):
		return fmt.Errorf("the density cannot be normalised %s: it must fall faster than %s^-%g %s (logp is the log of the density, so it tends to -inf)", where, size, n, outwards)
	case open && holdsPower(end):
		return fmt.Errorf("the density has no finite variance %s: it must fall clearly faster than %s^-%g %s", where, size, n+2, outwards)
	}
	sign := cmp.Or(c.Sign, 1)
	for _, brink := range c.brinks {
		if brink.logp -= level; brink.r > density.LeastRadius && (holdsPower(brink) || holdsMass(brink) && brink.r > 1e-40*c.median) {
			return fmt.Errorf("logp is NaN or +inf beside %s, where the density is not zero; if that is its end, %s", c.Place(sign*brink.r), c.HowToEnd())
		}
	}
	if c.rough-logMass > mostRough {
		worst := slices.MaxFunc(c.panels, func(a, b panel) int {
			return cmp.Or(cmp.Compare(num.Indicator(a.rough), num.Indicator(b.rough)), cmp.Compare(a.logp[0]+math.Log(a.hi-a.lo), b.logp[0]+math.Log(b.hi-b.lo)))
		})
		return errors.New("logp is too irregular to tabulate near " + c.Place(sign*worst.hi) + ": it has too strong a pole, or oscillates, jumps or loses digits in too many places")
	}
	return nil
}
