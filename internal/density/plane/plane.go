// Package plane integrates any formula over the complex plane, on a quadtree.
package plane

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"sync/atomic"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
	"github.com/cbamp/cbamp/internal/density/expression"
	"github.com/cbamp/cbamp/internal/density/quadrature"
)

const (
	// The shells of a plane reach from 2^−shellReach to 2^shellReach.
	shellReach = 340

	// mostSquares and mostEvaluations bound the work of finding where the mass lies.
	mostSquares     = 150_000
	mostEvaluations = 60_000_000

	// mostCached is the bytes that the squares which posteriors ask for may take.
	mostCached = 64 << 20
)

// Plane is any density over the plane, as a quadtree. Interval arithmetic on the formula
// finds where the mass lies, and those squares are integrated at once. Others are made, and
// kept, when a posterior needs them. A square depends on its place alone, so results do not
// depend on what has been kept.
type Plane struct {
	logp     *expression.Term
	logTotal float64
	mean     complex128
	variance float64
	unit     float64 // the root of E|x|²

	shells []shell
	core   int // the shell inside which most of the mass lies

	leaves     []*square // which hold the mass
	cumulative []float64 // of their areas times their tops, for sampling
	frontier   []*square // all whose quarters are only cached
	cached     atomic.Int64

	survey *survey // nil once the plane is made
}

// shell k is the twelve squares around the four that meet at zero and have sides of 2^(k−shellReach).
type shell struct {
	ring   [12]*square
	inner  [4]*square
	beyond float64 // a bound on the log of ∫ p·(1 + |x/unit|²) over this ring and all outside it
}

type square struct {
	expression.Region
	top     float64 // a bound on logp
	logMass float64 // a bound
	joined  bool    // its rule is made from those of its quarters

	// If it is smooth, logp is taken to lie below ceiling + du·u + dv·v.
	ceiling, du, dv float64

	quarters atomic.Pointer[[4]*square] // Re x changes fastest
	rule     atomic.Pointer[squareRule]
}

// survey is the state of the search for the mass.
type survey struct {
	evaluations int
	fault       complex128 // of the places where logp is NaN, one that is easy to read
	undefined   bool       // logp has overflowed
	flat        map[*square]*squareRule
}

// at returns logp, which is −Inf where it is undefined, and the branches that it took.
func (p *Plane) at(x, y float64) (float64, uint64) {
	here := expression.Point{Re: x, Im: y, R: math.Sqrt(x*x + y*y)}
	value, faulty := p.logp.Evaluate(&here)
	if s := p.survey; s != nil {
		s.evaluations++
		s.undefined = s.undefined || density.Undefined(value) && (here.Overflowed || !math.IsInf(value, 0))
		if faulty && x != 0 && y != 0 && math.Abs(x) != math.Abs(y) && math.Abs(math.Log(here.R)) < math.Abs(math.Log(cmplx.Abs(s.fault))) {
			s.fault = complex(x, y)
		}
	}
	if !density.HasDensity(value) {
		value = math.Inf(-1)
	}
	return value, here.Branches
}

// newSquare also returns the highest logp that it saw.
func (p *Plane) newSquare(x, y, half float64) (*square, float64) {
	s := &square{Region: expression.Region{X: x, Y: y, Half: half}, ceiling: math.Inf(1)}
	s.top = p.logp.Over(&s.Region).Hi
	us, vs := [3]float64{-0.97, 0.02, 0.97}, [3]float64{-0.98, -0.03, 0.98} // off the lines where formulas are singular
	var values [9]float64
	highest := math.Inf(-1)
	for k := range values {
		values[k], _ = p.at(x+half*us[k%3], y+half*vs[k/3])
		highest, s.Rough = max(highest, values[k]), s.Rough || math.IsInf(values[k], -1)
	}
	if s.top = max(s.top, highest); density.Undefined(s.top) { // a pole, or an overflow
		s.top, s.Rough = highest+3, true
	}
	if s.logMass = s.top + 2*math.Log(2*half); !s.Rough {
		s.du, s.dv = (values[5]-values[3])/(us[2]-us[0]), (values[7]-values[1])/(vs[2]-vs[0])
		least, most := math.Inf(1), math.Inf(-1)
		for k, value := range values {
			value -= s.du*us[k%3] + s.dv*vs[k/3]
			least, most = min(least, value), max(most, value)
		}
		s.ceiling = 2*most - least + 2
	}
	return s, highest
}

func (p *Plane) quarters(s *square) *[4]*square {
	quarters := s.quarters.Load()
	if quarters == nil {
		quarters = new([4]*square)
		for k := range quarters {
			quarters[k], _ = p.newSquare(s.X+s.Half*(float64(k%2)-0.5), s.Y+s.Half*(float64(k/2)-0.5), s.Half/2)
		}
		s.quarters.Store(quarters)
		p.account(500)
	}
	return quarters
}

func (p *Plane) rule(s *square) *squareRule {
	r := s.rule.Load()
	if r == nil {
		if g := p.grid(s); s.Rough {
			r = p.roughRule(s, &g)
		} else {
			r = g.rule(s.Half, s.du, s.dv)
		}
		s.rule.Store(r)
		p.account(1300)
	}
	return r
}

// account empties the cache when it is full.
func (p *Plane) account(bytes int64) {
	if p.survey == nil && p.cached.Add(bytes) > mostCached {
		p.cached.Store(0)
		for _, s := range p.frontier {
			s.quarters.Store(nil)
		}
	}
}

// Moments implements [density.Density].
func (p *Plane) Moments() (mean complex128, variance float64) { return p.mean, p.variance }

// Draw implements [density.Density].
func (p *Plane) Draw(rng *rand.Rand) complex128 {
	for {
		s := p.leaves[density.Pick(p.cumulative, rng)]
		x, y := s.X+s.Half*(2*rng.Float64()-1), s.Y+s.Half*(2*rng.Float64()-1)
		if value, _ := p.at(x, y); rng.Float64() < num.Decay(max(s.top-value, 0)) {
			return complex(x, y)
		}
	}
}

func placeOnPlane(z complex128) string { return fmt.Sprintf("re = %.4g, im = %.4g", real(z), imag(z)) }

// New finds where the mass lies, or says why logp is no density.
func New(logp *expression.Term) (*Plane, error) {
	p := &Plane{logp: logp, survey: &survey{flat: map[*square]*squareRule{}}}
	err := p.layShells()
	if err == nil && p.survey.fault == 0 {
		err = p.findMass()
	}
	if fault := p.survey.fault; fault != 0 {
		return nil, fmt.Errorf("logp is NaN at %s; where there is no density, end the support, as in re > 0 ? … : -inf", placeOnPlane(fault))
	} else if err != nil {
		return nil, err
	}
	beyond := math.Inf(-1)
	for k := len(p.shells) - 1; k >= 0; k-- {
		for _, s := range p.shells[k].ring {
			p.join(s)
			beyond = num.LogAdd(beyond, s.logMass+num.LogAdd(0, 2*math.Log(6*s.Half/p.unit)))
		}
		p.shells[k].beyond = beyond
	}
	for _, s := range p.shells[len(p.shells)-1].inner {
		p.join(s)
	}
	p.core, p.survey = p.shellAround(3*p.unit), nil
	return p, nil
}

// shellAround returns the first shell whose inner squares reach that far along the axes.
func (p *Plane) shellAround(reach float64) int {
	_, exponent := math.Frexp(reach)
	return min(max(exponent+shellReach, 0), len(p.shells)-1)
}

// layShells covers the plane, and refuses a density that does not fall at either end.
func (p *Plane) layShells() error {
	const negligible, trusted = -20, 20
	p.shells = make([]shell, 2*shellReach)
	highest := make([][12]float64, len(p.shells))
	masses, ridges, places := make([]float64, len(p.shells)), make([]float64, len(p.shells)), make([]complex128, len(p.shells))
	peak, last, overflowed, power := 0, 0, len(p.shells), math.Inf(-1)
	for k := range p.shells {
		side, here := math.Ldexp(1, k-shellReach), &p.shells[k]
		masses[k], ridges[k], p.survey.undefined = math.Inf(-1), math.Inf(-1), false
		for q := range here.inner {
			sx, sy := float64(2*(q%2)-1), float64(2*(q/2)-1)
			here.inner[q], _ = p.newSquare(sx*side/2, sy*side/2, side/2)
			var quarters [4]*square
			for j := 1; j < 4; j++ { // j counts outwards, and so does j^q^3 from the lower left
				n := 3*q + j - 1
				here.ring[n], highest[k][n] = p.newSquare(sx*side*(0.5+float64(j%2)), sy*side*(0.5+float64(j/2)), side/2)
				if masses[k] = max(masses[k], highest[k][n]+2*math.Log(side)); masses[k] > ridges[k] {
					ridges[k], places[k] = masses[k], complex(here.ring[n].X, here.ring[n].Y)
				}
				if k > 0 {
					quarters[j^q^3] = p.shells[k-1].ring[n]
				}
			}
			if k > 0 {
				quarters[q^3] = p.shells[k-1].inner[q]
				here.inner[q].quarters.Store(&quarters)
			}
			// A formula that lacks a term is flat along an axis or a diagonal.
			for _, z := range []complex128{complex(sx*side, sy*side), complex((sx+sy)/2*side, (sx-sy)/2*side)} {
				was := p.survey.undefined
				if value, _ := p.at(real(z), imag(z)); value+2*math.Log(side) > ridges[k] {
					ridges[k], places[k] = value+2*math.Log(side), z
				}
				p.survey.undefined = was
			}
		}
		if masses[k] > masses[peak] {
			peak = k
		}
		if density.HasDensity(ridges[k]) {
			last = k
		}
		if power = max(power, masses[k]+2*math.Log(side)); p.survey.undefined && k >= peak && k <= last+1 {
			overflowed = k
		}
	}
	open, most := last == len(p.shells)-1 || overflowed == last || overflowed == last+1, masses[peak]
	switch {
	case open && max(ridges[last], ridges[max(last-1, 0)]) >= most+negligible:
		return fmt.Errorf("the density cannot be normalised over the plane: it must fall faster than r^-2 towards %s (logp is the log of the density, so it tends to -inf)", placeOnPlane(places[last]))
	case open && masses[last]+2*math.Ln2*float64(last-shellReach) > power+negligible:
		return fmt.Errorf("the density has no finite variance over the plane: it must fall clearly faster than r^-4 towards %s", placeOnPlane(places[last]))
	case peak < 2*trusted && density.HasDensity(most), masses[0] > most+negligible:
		return errors.New("the density cannot be normalised over the plane: towards r = 0 it must grow more slowly than r^-2, and its scale must be above 1e-90")
	}
	// Far out, the terms of a formula are too large for an enclosure to see that they cancel.
	for k := peak + trusted; density.HasDensity(most) && k < len(p.shells); k++ {
		for n, s := range p.shells[k].ring {
			s.top = min(s.top, highest[k][n]+3)
			s.logMass = s.top + 2*math.Log(2*s.Half)
		}
	}
	return nil
}

// findMass splits the squares, the heaviest first, until each is resolved or negligible.
func (p *Plane) findMass() error {
	const negligible = -22
	var pending queue
	for k := range p.shells {
		for _, s := range p.shells[k].ring {
			pending.push(queued{s.logMass, s, 0})
		}
	}
	logPower := math.Inf(-1)
	p.logTotal = math.Inf(-1)
	for splits := 0; len(pending) > 0; {
		s := pending.pop().square
		far := 2 * math.Log(math.Hypot(s.X, s.Y))
		share := max(s.logMass-p.logTotal, s.logMass+far-logPower)
		if !density.HasDensity(s.logMass) || share < negligible {
			continue
		}
		if r := p.resolve(s, share); r != nil {
			if density.HasDensity(r.logScale) {
				p.survey.flat[s], p.leaves, p.frontier = r, append(p.leaves, s), append(p.frontier, s)
				p.logTotal, logPower = num.LogAdd(p.logTotal, r.logScale), num.LogAdd(logPower, r.logScale+far)
			}
			continue
		}
		if splits++; 4*splits > mostSquares || p.survey.evaluations > mostEvaluations || s.indivisible() {
			return fmt.Errorf("logp cannot be tabulated near %s: the density has a pole there, or detail that is too fine for its extent, or cannot be normalised", placeOnPlane(complex(s.X, s.Y)))
		}
		for _, quarter := range p.quarters(s) {
			pending.push(queued{quarter.logMass, quarter, 0})
		}
	}
	return p.weigh(logPower)
}

func (s *square) indivisible() bool {
	return s.Half < 0x1p-46*max(math.Abs(s.X), math.Abs(s.Y), 0x1p-400)
}

// resolve returns the rule, with no slopes, of a square whose nodes see all that is in it.
// Share is the log of the most that it can be of the whole.
func (p *Plane) resolve(s *square, share float64) *squareRule {
	const unseen, slight = 1.5, -9
	if !s.Rough && math.Abs(s.du)+math.Abs(s.dv) > 12 {
		return nil
	}
	g := p.grid(s)
	edge := (math.Abs(s.du) + math.Abs(s.dv)) / 50 // the nodes stop short of it
	switch seen := s.top-g.highest < unseen+edge; {
	case s.Rough && (seen && g.mixed || share < slight):
		s.rule.Store(p.roughRule(s, &g))
		return s.rule.Load()
	case !s.Rough && seen:
		if r := g.rule(s.Half, 0, 0); r.errorBound < 1e-3 || r.errorBound < 0.03 && share < 1.5*slight {
			s.rule.Store(g.rule(s.Half, s.du, s.dv))
			r.errorBound *= r.errorBound / 10
			return r
		}
	}
	return nil
}

// weigh finds the moments, and what sampling needs.
func (p *Plane) weigh(logPower float64) error {
	if len(p.leaves) == 0 {
		return errors.New("logp is -inf or undefined at every point of the plane that was tried, so there is no density")
	} else if math.Abs(p.logTotal) > 1e10 {
		return density.LevelError(p.logTotal)
	}
	p.unit = math.Exp((logPower - p.logTotal) / 2)
	var all density.Blend
	var ones quadrature.Nodes
	for i := range ones {
		ones[i] = 1
	}
	var envelope float64
	for _, s := range p.leaves {
		r := p.survey.flat[s]
		_, mean, variance := r.sums(&ones, &ones)
		all.Add(math.Exp(r.logScale-p.logTotal), complex(s.X, s.Y)+num.Scale(s.Half, mean), variance*s.Half*s.Half)
		envelope += math.Exp(s.logMass - p.logTotal)
		p.cumulative = append(p.cumulative, envelope)
	}
	p.mean, p.variance = all.Mean, all.Variance()
	return nil
}

// join gives a square that was split the mass and the rule of its quarters. It returns
// the rule with no slopes, or nil for a square that holds no mass to speak of.
func (p *Plane) join(s *square) *squareRule {
	r, known := p.survey.flat[s]
	quarters := s.quarters.Load()
	if quarters == nil && !known {
		p.frontier = append(p.frontier, s)
	}
	if known || quarters == nil {
		p.survey.flat[s] = r
		return r
	}
	var rules [4]*squareRule
	missing, bound := math.Inf(-1), math.Inf(-1)
	for k, quarter := range quarters {
		if rules[k] = p.join(quarter); rules[k] == nil {
			missing = num.LogAdd(missing, quarter.logMass)
		} else {
			missing = num.LogAdd(missing, rules[k].logScale+math.Log(rules[k].errorBound))
			quarter.logMass = min(quarter.logMass, rules[k].logScale+math.Log1p(rules[k].errorBound))
		}
		bound = num.LogAdd(bound, quarter.logMass)
	}
	if s.logMass = bound; cmp.Or(rules[:]...) != nil {
		r, s.joined = joinRules(rules, missing), true
		s.rule.Store(r)
	}
	p.survey.flat[s] = r
	return r
}
