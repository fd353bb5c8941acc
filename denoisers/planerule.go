package denoisers

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// nodes holds a value for each point of a Gauss–Legendre rule on −1 ≤ u ≤ 1.
type nodes [12]float64

var gauss = func() (g struct {
	u, w, barycentric nodes
	tails             [2]nodes // from values to their last two Legendre coefficients
}) {
	quad.Legendre{}.FixedLocations(g.u[:], g.w[:], -1, 1)
	for i, u := range g.u {
		g.barycentric[i] = math.Sqrt((1-u*u)*g.w[i]) * float64(1-2*(i%2))
		before, now := 0.0, 1.0
		for k := 1.0; k < float64(len(g.u)); k++ {
			before, now = now, ((2*k-1)*u*now-(k-1)*before)/k
		}
		n := float64(len(g.u))
		g.tails[0][i], g.tails[1][i] = (n-1.5)*g.w[i]*before, (n-0.5)*g.w[i]*now
	}
	return g
}()

func (a *nodes) dot(b *nodes) float64 {
	return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] + (a[3]*b[3] + a[4]*b[4] + a[5]*b[5]) + (a[6]*b[6] + a[7]*b[7] + a[8]*b[8] + (a[9]*b[9] + a[10]*b[10] + a[11]*b[11]))
}

func (a *nodes) addScaled(factor float64, b *nodes) {
	for i := range a {
		a[i] += factor * b[i]
	}
}

// tail measures how far the values are from those of a polynomial of lower degree.
func (a *nodes) tail() float64 {
	return math.Abs(a.dot(&gauss.tails[0])) + math.Abs(a.dot(&gauss.tails[1]))
}

// lagrange returns what each node's value counts for in the interpolant at u.
func lagrange(u float64) (l nodes) {
	var total float64
	for i := range l {
		if u == gauss.u[i] {
			l = nodes{}
			l[i] = 1
			return l
		}
		l[i] = gauss.barycentric[i] / (u - gauss.u[i])
		total += l[i]
	}
	for i := range l {
		l[i] /= total
	}
	return l
}

// inHalves holds lagrange at the nodes of the lower and the upper half.
var inHalves = func() (l [2][len(nodes{})]nodes) {
	for i, u := range gauss.u {
		l[0][i], l[1][i] = lagrange((u-1)/2), lagrange((u+1)/2)
	}
	return l
}()

// squareRule integrates p·g over a square as exp(logScale) Σ w_ij g(u_i, v_j). The weights add up
// to 1. If the square is smooth they are Gauss's times p, less the square's slopes. Otherwise they
// integrate p times the interpolant of g, whatever kinks, edges or poles p has.
type squareRule struct {
	w          [len(nodes{})]nodes
	logScale   float64
	errorBound float64 // the tail of p in a smooth square, or the share that a joined one may lack
}

func (r *squareRule) normalise() *squareRule {
	var total float64
	for i := range r.w {
		total += sum(r.w[i][:])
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
func (r *squareRule) sums(gx, gy *nodes) (total float64, mean complex128, variance float64) {
	var first, second nodes
	for j, v := range &gauss.u {
		first[j] = gy[j] * v
		second[j] = first[j] * v
	}
	var x, y, squares float64
	for i, u := range &gauss.u {
		row := gx[i] * r.w[i].dot(gy)
		total, x, y, squares = total+row, x+row*u, y+gx[i]*r.w[i].dot(&first), squares+row*u*u+gx[i]*r.w[i].dot(&second)
	}
	x, y = x/total, y/total
	return total, complex(x, y), squares/total - x*x - y*y
}

// grid is logp at a square's nodes.
type grid struct {
	logp    [len(nodes{})]nodes
	highest float64
	mixed   bool // a kink or an edge runs well through the square
}

func (p *plane) grid(s *square) (g grid) {
	g.highest = math.Inf(-1)
	_, middle := p.at(s.x, s.y)
	others := 0
	for i, u := range gauss.u {
		for j, v := range gauss.u {
			value, branches := p.at(s.x+s.half*u, s.y+s.half*v)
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
	for i, u := range gauss.u {
		for j, v := range gauss.u {
			level = max(level, g.logp[i][j]-du*u-dv*v)
		}
	}
	r := &squareRule{logScale: level + 2*math.Log(half)}
	var rows, columns [len(nodes{})]nodes
	for i, u := range gauss.u {
		for j, v := range gauss.u {
			value := decay(level - (g.logp[i][j] - du*u - dv*v))
			rows[i][j], columns[j][i], r.w[i][j] = value, value, value*gauss.w[i]*gauss.w[j]
		}
	}
	var tail, total float64
	for i, w := range gauss.w {
		tail, total = tail+w*(rows[i].tail()+columns[i].tail()), total+w*rows[i].dot(&gauss.w)/2
	}
	r.errorBound = tail / total
	return r.normalise()
}

// roughRule integrates line by line, cutting each where the formula takes another branch.
func (p *plane) roughRule(s *square, g *grid) *squareRule {
	level := g.highest
	if math.IsInf(level, -1) {
		level = s.top
	}
	at := func(u, v float64) (float64, uint64) { return p.at(s.x+s.half*u, s.y+s.half*v) }
	r := &squareRule{logScale: level + 2*math.Log(s.half)}
	integrate(1e-5, func(u float64) uint64 {
		_, below := at(u, -inside)
		_, above := at(u, inside)
		return below + 31*above
	}, func(u float64) (total float64, line nodes) {
		alongLine(1e-5, level, func(v float64) (float64, uint64) { return at(u, v) }, func(v, weight float64) {
			l := lagrange(v)
			line.addScaled(weight, &l)
			total += weight
		})
		return total, line
	}, func(u, weight, _ float64, line nodes) {
		for i, l := range lagrange(u) {
			r.w[i].addScaled(weight*l, &line)
		}
	})
	return r.normalise()
}

// inside is just short of a square's edge, where logp may jump.
const inside = 1 - 1e-9

// alongLine calls use with the points and weights of the measure exp(logp(v) − level) dv.
func alongLine(tolerance, level float64, logp func(v float64) (float64, uint64), use func(v, weight float64)) {
	integrate(tolerance, func(v float64) uint64 {
		_, branches := logp(v)
		return branches
	}, func(v float64) (float64, struct{}) {
		value, _ := logp(v)
		return decay(max(level-value, -600)), struct{}{}
	}, func(v, weight, value float64, _ struct{}) { use(v, weight*value) })
}

// integrate finds a rule for f ≥ 0 from −1 to 1. It cuts the range where branches changes,
// and halves the pieces until f is smooth. It calls use with each point, its weight, and what f gave there.
func integrate[T any](tolerance float64, branches func(float64) uint64, f func(float64) (float64, T), use func(u, weight, value float64, more T)) {
	const probes, mostCuts, mostDepth = 12, 64, 44
	var scale float64
	spare := 200 // halvings
	var piece func(lo, hi float64, depth int)
	piece = func(lo, hi float64, depth int) {
		mid, half := (lo+hi)/2, (hi-lo)/2
		var values nodes
		var more [len(values)]T
		for i, u := range gauss.u {
			values[i], more[i] = f(mid + half*u)
		}
		if scale = max(scale, half*values.dot(&gauss.w)); half*values.tail() > tolerance*scale && depth < mostDepth && spare > 0 {
			spare--
			piece(lo, mid, depth+1)
			piece(mid, hi, depth+1)
			return
		}
		for i, u := range gauss.u {
			use(mid+half*u, half*gauss.w[i], values[i], more[i])
		}
	}
	from, lo, cuts := -1.0, -inside, 0
	current := branches(lo)
	for k := 1; k <= probes; k++ {
		hi := inside * (2*float64(k)/probes - 1)
		for ahead := branches(hi); current != ahead && cuts < mostCuts; cuts++ {
			past, next := hi, ahead
			for past-lo > tolerance/1000 {
				mid := (lo + past) / 2
				if found := branches(mid); found == current {
					lo = mid
				} else {
					past, next = mid, found
				}
			}
			piece(from, lo, 0)
			from, lo, current = past, past, next
		}
		lo = hi
	}
	piece(from, 1, 0)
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
			var line nodes
			for j, w := range q.w[i] {
				line.addScaled(w, &inHalves[k/2][j])
			}
			share := decay(r.logScale - q.logScale)
			for row, l := range inHalves[k%2][i] {
				r.w[row].addScaled(l*share, &line)
			}
		}
	}
	r = r.normalise()
	r.errorBound = math.Exp(missing - r.logScale)
	return r
}
