package plane

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density/quadrature"
)

// inHalves holds lagrange at the nodes of the lower and the upper half.
var inHalves = func() (l [2][len(quadrature.Nodes{})]quadrature.Nodes) {
	for i, u := range quadrature.Gauss.U {
		l[0][i], l[1][i] = quadrature.Lagrange((u-1)/2), quadrature.Lagrange((u+1)/2)
	}
	return l
}()

// squareRule integrates p·g over a square as exp(logScale) Σ w_ij g(u_i, v_j). The weights add up
// to 1. If the square is smooth they are Gauss's times p, less the square's slopes. Otherwise they
// integrate p times the interpolant of g, whatever kinks, edges or poles p has.
type squareRule struct {
	w          [len(quadrature.Nodes{})]quadrature.Nodes
	logScale   float64
	errorBound float64 // the tail of p in a smooth square, or the share that a joined one may lack
}

func (r *squareRule) normalise() *squareRule {
	var total float64
	for i := range r.w {
		for _, w := range r.w[i] {
			total += w
		}
	}
	if !(total > 0 && total <= math.MaxFloat64) {
		return &squareRule{logScale: math.Inf(-1)}
	}
	for i := range r.w {
		for j := range r.w[i] {
			r.w[i][j] /= total
		}
	}
	r.logScale += math.Log(total)
	return r
}

// sums returns the rule's sum of g = gx(u)·gy(v), and the mean and variance of u + iv under it.
func (r *squareRule) sums(gx, gy *quadrature.Nodes) (total float64, mean complex128, variance float64) {
	var first, second quadrature.Nodes
	for j, v := range &quadrature.Gauss.U {
		first[j] = gy[j] * v
		second[j] = first[j] * v
	}
	var x, y, squares float64
	for i, u := range &quadrature.Gauss.U {
		row := gx[i] * r.w[i].Dot(gy)
		total, x, y, squares = total+row, x+row*u, y+gx[i]*r.w[i].Dot(&first), squares+row*u*u+gx[i]*r.w[i].Dot(&second)
	}
	x, y = x/total, y/total
	return total, complex(x, y), squares/total - x*x - y*y
}

// grid is logp at a square's nodes.
type grid struct {
	logp    [len(quadrature.Nodes{})]quadrature.Nodes
	highest float64
	mixed   bool // a kink or an edge runs well through the square
}

func (p *Plane) grid(s *square) (g grid) {
	g.highest = math.Inf(-1)
	_, middle := p.at(s.X, s.Y)
	others := 0
	for i, u := range quadrature.Gauss.U {
		for j, v := range quadrature.Gauss.U {
			value, branches := p.at(s.X+s.Half*u, s.Y+s.Half*v)
			if g.logp[i][j], g.highest = value, max(g.highest, value); branches != middle {
				others++
			}
		}
	}
	g.mixed = others > len(g.logp) && others < len(g.logp)*(len(g.logp)-1)
	return g
}

// rule is that of a smooth square, for p less the given slopes.
func (g *grid) rule(half, du, dv float64) *squareRule {
	level := math.Inf(-1)
	for i, u := range quadrature.Gauss.U {
		for j, v := range quadrature.Gauss.U {
			level = max(level, g.logp[i][j]-du*u-dv*v)
		}
	}
	r := &squareRule{logScale: level + 2*math.Log(half)}
	var rows, columns [len(quadrature.Nodes{})]quadrature.Nodes
	for i, u := range quadrature.Gauss.U {
		for j, v := range quadrature.Gauss.U {
			value := num.Decay(level - (g.logp[i][j] - du*u - dv*v))
			rows[i][j], columns[j][i], r.w[i][j] = value, value, value*quadrature.Gauss.W[i]*quadrature.Gauss.W[j]
		}
	}
	var tail, total float64
	for i, w := range quadrature.Gauss.W {
		tail, total = tail+w*(rows[i].Tail()+columns[i].Tail()), total+w*rows[i].Dot(&quadrature.Gauss.W)/2
	}
	r.errorBound = tail / total
	return r.normalise()
}

// roughRule integrates line by line, cutting each where the formula takes another branch.
func (p *Plane) roughRule(s *square, g *grid) *squareRule {
	level := g.highest
	if math.IsInf(level, -1) {
		level = s.top
	}
	at := func(u, v float64) (float64, uint64) { return p.at(s.X+s.Half*u, s.Y+s.Half*v) }
	r := &squareRule{logScale: level + 2*math.Log(s.Half)}
	quadrature.Integrate(1e-5, func(u float64) uint64 {
		_, below := at(u, -quadrature.Inside)
		_, above := at(u, quadrature.Inside)
		return below + 31*above
	}, func(u float64) (total float64, line quadrature.Nodes) {
		alongLine(1e-5, level, func(v float64) (float64, uint64) { return at(u, v) }, func(v, weight float64) {
			l := quadrature.Lagrange(v)
			line.AddScaled(weight, &l)
			total += weight
		})
		return total, line
	}, func(u, weight, _ float64, line quadrature.Nodes) {
		for i, l := range quadrature.Lagrange(u) {
			r.w[i].AddScaled(weight*l, &line)
		}
	})
	return r.normalise()
}

// alongLine calls use with the points and weights of the measure exp(logp(v) − level) dv.
func alongLine(tolerance, level float64, logp func(v float64) (float64, uint64), use func(v, weight float64)) {
	quadrature.Integrate(tolerance, func(v float64) uint64 {
		_, branches := logp(v)
		return branches
	}, func(v float64) (float64, struct{}) {
		value, _ := logp(v)
		return num.Decay(max(level-value, -600)), struct{}{}
	}, func(v, weight, value float64, _ struct{}) { use(v, weight*value) })
}

// joinRules returns the rule of a square from those of its quarters, and the log of the mass that they may lack.
func joinRules(quarters [4]*squareRule, missing float64) *squareRule {
	r := &squareRule{logScale: math.Inf(-1)}
	for _, q := range quarters {
		if q != nil {
			r.logScale = max(r.logScale, q.logScale)
		}
	}
	for k, q := range quarters {
		for i := 0; q != nil && i < len(q.w); i++ {
			var line quadrature.Nodes
			for j, w := range q.w[i] {
				line.AddScaled(w, &inHalves[k/2][j])
			}
			share := num.Decay(r.logScale - q.logScale)
			for row, l := range inHalves[k%2][i] {
				r.w[row].AddScaled(l*share, &line)
			}
		}
	}
	r = r.normalise()
	r.errorBound = math.Exp(missing - r.logScale)
	return r
}
