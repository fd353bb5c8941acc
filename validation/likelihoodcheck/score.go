package likelihoodcheck

import (
	"errors"
	"math"
	"math/cmplx"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/validation/internal/conformance"
)

// finite goes down to the least c that a noiseless solve reaches, with Z both right and far off.
func (k *kit) finite() (found finding, err error) {
	u := normals(5, 12, k.scale*k.scale)
	y, err := k.measure(u)
	if err != nil {
		return found, err
	}
	var b batch
	for a := range k.probe.y {
		b.add(k.probe.y[a], k.probe.z[a], k.probe.c[a])
	}
	for _, ratio := range []float64{1, 1e-3, 1e3, 1e-8, 1e8, 1e-16, 1e-26} {
		for _, factor := range []complex128{1, 0, -1, 1e-8, 30i, -1e3} {
			for a := range y {
				b.add(y[a], factor*u[a], ratio*k.scale*k.scale)
			}
		}
	}
	if err := k.score(&b); err != nil {
		return found, err
	}
	var faults float64
	for a := range b.y {
		if !b.finite(a) {
			faults++
			found.Note(1, "%s, g = %.6g and w = %.6g. Likely slip: a probability that underflows into 0/0, or a division by |Z|; work with logarithms, from the nearer tail", b.where(a), b.g[a], b.w[a])
		}
	}
	found.Value = faults
	return found, nil
}

// unchanged looks at Score and LogZ; learner looks at Learn.
func (k *kit) unchanged() (finding, error) {
	if _, err := k.logZ(k.subject, &k.probe); err != nil && !errors.Is(err, errors.ErrUnsupported) {
		return finding{}, err
	}
	return k.meddling, nil
}

func (k *kit) split() (found finding, err error) {
	whole, order := &k.probe, conformance.NewRand(6).Perm(len(k.probe.y))
	for _, piece := range [][]int{order[:1], order[1:8], order[8:]} {
		var b batch
		for _, a := range piece {
			b.add(whole.y[a], whole.z[a], whole.c[a])
		}
		if err := k.score(&b); err != nil {
			return found, err
		}
		for j, a := range piece {
			if !whole.finite(a) {
				continue
			}
			found.Note(whole.distance(a, b.g[j], b.w[j]), "%s, (g, w) is (%.12g, %.12g) in one vector and (%.12g, %.12g) in another. Likely slip: one c used for all rows, a sum over them, or state kept between calls",
				b.where(j), whole.g[a], whole.w[a], b.g[j], b.w[j])
			if k.subject.ByRow() {
				g, w := k.subject.ScoreRow(b.y[j], b.z[j], b.c[j])
				found.Note(whole.distance(a, g, w), "%s, (g, w) is (%.12g, %.12g) by Score and (%.12g, %.12g) by ScoreRow", b.where(j), whole.g[a], whole.w[a], g, w)
			}
		}
	}
	return found, nil
}

// stencil returns, for each row and step, the rows with Z at ±h and ±ih from its own.
func (b *batch) stencil() (around batch) {
	for a, z := range b.z {
		for _, step := range conformance.Steps {
			h := complex(step*math.Sqrt(b.c[a]), 0)
			for _, shift := range []complex128{h, -h, 1i * h, -1i * h} {
				around.add(b.y[a], z+shift, b.c[a])
			}
		}
	}
	return around
}

// wirtinger returns ∂f/∂Z and ∂f/∂Z* at a row and step of a stencil.
func (b *batch) wirtinger(f []complex128, row, step int) (byZ, byConjugate complex128) {
	j := 4 * (row*len(conformance.Steps) + step)
	alongX, alongY := num.Scale(0.5/real(b.z[j]-b.z[j+1]), f[j]-f[j+1]), num.Scale(0.5/imag(b.z[j+2]-b.z[j+3]), f[j+2]-f[j+3])
	return alongX - 1i*alongY, alongX + 1i*alongY
}

// identity is an equation between what the likelihood states at each ordinary row, and a finite difference.
type identity struct {
	left, right string
	stated      func(a int) complex128
	difference  func(a, step int) complex128
	size        func(a int) float64 // that of either side under Gaussian noise
	slip        string              // unless one of the slips explains it
}

// slips are the mistakes that a finite difference can tell apart. Each gives what would be stated.
var slips = []struct {
	stated func(complex128) complex128
	words  string
}{
	{func(d complex128) complex128 { return 2 * d }, "a factor of 2: c is the variance of the whole complex number, and with Z = I + iQ, g = (g_I + i·g_Q)/2 and w = (w_I + w_Q)/4"},
	{func(d complex128) complex128 { return 4 * d }, "a factor of 4: with I and Q apart, w = (w_I + w_Q)/4"},
	{func(d complex128) complex128 { return d / 2 }, "a factor of ½: each of I and Q has the variance c/2"},
	{func(d complex128) complex128 { return -d }, "the sign is wrong"},
	{cmplx.Conj, "the score is conjugated"},
}

func (k *kit) compare(e identity) (found finding) {
	failures, explained := 0, make([]int, len(slips))
	for a := range k.probe.y {
		if !k.probe.finite(a) {
			continue // that is for finite to report
		}
		stated := e.stated(a)
		miss := func(want complex128) float64 { return cmplx.Abs(want-stated) / (cmplx.Abs(stated) + 0.1*e.size(a)) }
		best, implied := math.Inf(1), cmplx.NaN()
		for step := range conformance.Steps {
			if d := e.difference(a, step); miss(d) < best {
				best, implied = miss(d), d
			}
		}
		found.Note(best, "%s, %s = %.6g and %s = %.6g", k.probe.where(a), e.left, stated, e.right, implied)
		if best > 20*differenceLimit {
			failures++
			for j, slip := range slips {
				if miss(slip.stated(implied)) < 10*differenceLimit {
					explained[j]++
				}
			}
		}
	}
	for j, count := range explained {
		if 2*count > failures {
			e.slip = slips[j].words
		}
	}
	found.Detail += ". Likely slip: " + e.slip
	return found
}

func (k *kit) weight() (finding, error) {
	at, b := &k.probe, k.probe.stencil()
	if err := k.score(&b); err != nil {
		return finding{}, err
	}
	return k.compare(identity{
		left: "w", right: "−∂g/∂Z", slip: "g and w do not come from one log z: a term of w is missing, or g is conjugated",
		stated:     func(a int) complex128 { return complex(at.w[a], 0) },
		difference: func(a, step int) complex128 { d, _ := b.wirtinger(b.g, a, step); return -d },
		size:       func(a int) float64 { return 1 / at.c[a] },
	}), nil
}

func (k *kit) variance() (found finding, err error) {
	most := 1.0
	if k.isReal { // Im u keeps its half of c
		most = 0.5
	}
	for a, w := range k.probe.w {
		if k.probe.finite(a) {
			found.Note(w*k.probe.c[a]-most, "%s, cw = %.6g, which is above %g. Likely slip: g and w are those of a real number, whose variance is c/2", k.probe.where(a), w*k.probe.c[a], most)
		}
	}
	return found, nil
}

func (k *kit) realLine() (found finding, err error) {
	if !k.isReal {
		return found, errors.ErrUnsupported
	}
	var b batch
	for a, z := range k.probe.z {
		b.add(k.probe.y[a], complex(real(z), 0), k.probe.c[a])
	}
	if err := k.score(&b); err != nil {
		return found, err
	}
	for a := range b.y {
		if b.finite(a) {
			found.Note(k.probe.distance(a, complex(real(b.g[a]), 0), b.w[a]), "%s, g = %.6g, and %.6g at Re Z. Likely slip: real=true is declared, but not acted on", k.probe.where(a), k.probe.g[a], b.g[a])
		}
	}
	return found, nil
}

func (k *kit) gradient() (finding, error) {
	at, b := &k.probe, k.probe.stencil()
	logZ, err := k.logZ(k.subject, &b)
	if err != nil {
		return finding{}, err
	}
	values := num.Map(logZ, func(v float64) complex128 { return complex(v, 0) })
	return k.compare(identity{
		left: "g", right: "∂(log z)/∂Z*", slip: "log z underflows, has c off by 2, or lacks a term in Z",
		stated:     func(a int) complex128 { return at.g[a] },
		difference: func(a, step int) complex128 { _, d := b.wirtinger(values, a, step); return d },
		size:       func(a int) float64 { return 1 / math.Sqrt(at.c[a]) },
	}), nil
}

// level pins down the part of log z that does not depend on Z. The noise is learned through it.
func (k *kit) level() (finding, error) {
	at := &k.probe
	var b batch
	for a, c := range at.c {
		for _, step := range conformance.Steps {
			b.add(at.y[a], at.z[a], c*(1+step))
			b.add(at.y[a], at.z[a], c*(1-step))
		}
	}
	logZ, err := k.logZ(k.subject, &b)
	if err != nil {
		return finding{}, err
	}
	return k.compare(identity{
		left: "|g|² − w", right: "∂(log z)/∂c", slip: "log z lacks a term in c, such as −log(πc), or c is not the variance of the whole complex number",
		stated: func(a int) complex128 { return complex(num.Abs2(at.g[a])-at.w[a], 0) },
		difference: func(a, step int) complex128 {
			j := 2 * (a*len(conformance.Steps) + step)
			return complex((logZ[j]-logZ[j+1])/(b.c[j]-b.c[j+1]), 0)
		},
		size: func(a int) float64 { return 1 / at.c[a] },
	}), nil
}
