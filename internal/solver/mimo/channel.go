package mimo

import (
	"math"
	"math/cmplx"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/linalg/epkernel"
)

const (
	// leastNoise is the least deviation of the noise, as a share of the norm of M entries as large
	// as H's largest. With less, rounding would hide the prior where H says nothing.
	leastNoise = 1e-5

	// hugeMeasurement is the most, in deviations of the noise, that keeps every cost finite.
	hugeMeasurement = 1e100

	// asymmetry is how far a covariance's correlations may be from Hermitian, as in single precision.
	asymmetry = 1e-5
)

// channel is the posterior of x under the prior CN(0, I), whose mean is the LMMSE estimate.
// With W the whitened H, its precision is I + WᴴW = LLᴴ.
type channel struct {
	m, n int
	of   Vector // whose H and noise are in hand, unless its H is nil

	whitener   []complex128 // the Cholesky factor of the noise's covariance
	scale      float64      // by which H and y are multiplied after that
	columns    []complex128 // W, by columns
	factor     []complex128 // L
	inverse    []complex128 // L⁻¹, by columns
	covariance []float64    // of the real and imaginary parts, interleaved, in the order of epkernel.Place
	logDet     float64      // of LLᴴ

	mean, work []complex128
}

func newChannel(m, n int) channel {
	return channel{
		m: m, n: n, columns: make([]complex128, m*n), factor: make([]complex128, n*n), inverse: make([]complex128, n*n),
		covariance: make([]float64, epkernel.Places(2*n)), mean: make([]complex128, n), work: make([]complex128, max(m, n)),
	}
}

// dot returns Σ a·conj(b).
func dot(a, b []complex128) complex128 {
	var re, im float64
	b = b[:len(a)]
	for k, x := range a {
		re += real(x)*real(b[k]) + imag(x)*imag(b[k])
		im += imag(x)*real(b[k]) - real(x)*imag(b[k])
	}
	return complex(re, im)
}

// cholesky replaces the lower triangle of a by its factor, and reports whether it is positive definite beyond rounding.
func cholesky(a []complex128, n int) bool {
	for r := range n {
		row := a[r*n:][:r+1]
		for c := range r {
			row[c] = num.Scale(1/real(a[c*n+c]), row[c]-dot(row[:c], a[c*n:]))
		}
		pivot := real(row[r] - dot(row[:r], row))
		if !(pivot > 0x1p-48*real(row[r])) {
			return false
		}
		row[r] = complex(math.Sqrt(pivot), 0)
	}
	return true
}

// substitute replaces x by L⁻¹x, where the rows of L are stride apart.
func substitute(x, lower []complex128, stride int) {
	for r, sum := range x {
		row := lower[r*stride:][:r+1]
		for c, entry := range row[:r] {
			sum -= entry * x[c]
		}
		x[r] = num.Scale(1/real(row[r]), sum)
	}
}

// largest returns the greatest magnitude of a real or imaginary part, which is NaN if any is.
func largest(z []complex128) float64 {
	var top uint64
	for _, v := range z {
		top = max(top, math.Float64bits(real(v))<<1, math.Float64bits(imag(v))<<1)
	}
	return math.Float64frombits(top >> 1)
}

func same(a, b []complex128) bool { return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0]) }

// set takes in a vector. What depends only on H and the noise is kept while they stay the same.
func (c *channel) set(v *Vector) error {
	if !same(v.H, c.of.H) || !same(v.Covariance, c.of.Covariance) || v.Noise != c.of.Noise {
		c.of.H = nil
		if err := c.whiten(v); err != nil {
			return err
		}
		if !c.invert() {
			return ErrNotFinite
		}
		c.of = *v
	}
	y := c.work[:copy(c.work, v.Y)]
	if v.Covariance != nil {
		substitute(y, c.whitener, c.m)
	}
	if !(largest(y)*c.scale < hugeMeasurement) {
		return ErrNotFinite
	}
	for a := range y {
		y[a] = num.Scale(c.scale, y[a])
	}
	for i := range c.mean {
		c.mean[i] = dot(y, c.columns[i*c.m:])
	}
	substitute(c.mean, c.factor, c.n)
	for i := range c.mean {
		c.mean[i] = dot(c.mean[i:], c.inverse[i*c.n+i:])
	}
	return nil
}

func (c *channel) whiten(v *Vector) error {
	for a := range c.m {
		for i, entry := range v.H[a*c.n:][:c.n] {
			c.columns[i*c.m+a] = entry
		}
	}
	deviation := math.Sqrt(v.Noise)
	if v.Covariance != nil {
		if err := c.factorNoise(v.Covariance); err != nil {
			return err
		}
		for i := range c.n {
			substitute(c.columns[i*c.m:][:c.m], c.whitener, c.m)
		}
		deviation = 1
	}
	deviation = max(deviation, largest(c.columns)*leastNoise*math.Sqrt(float64(c.m)))
	if c.scale = 1 / deviation; deviation == 0 {
		c.scale = 0 // H is zero, and y says nothing
	}
	if !num.Finite(complex(deviation, c.scale)) {
		return ErrNotFinite
	}
	for k, entry := range c.columns {
		c.columns[k] = num.Scale(c.scale, entry)
	}
	return nil
}

func (c *channel) factorNoise(covariance []complex128) error {
	if same(covariance, c.of.Covariance) {
		return nil
	}
	c.of.Covariance = nil
	if !(largest(covariance) <= math.MaxFloat64) {
		return ErrNotFinite
	}
	for r := range c.m {
		for k := range r + 1 {
			scale := math.Sqrt(real(covariance[r*c.m+r])) * math.Sqrt(real(covariance[k*c.m+k]))
			if gap := covariance[r*c.m+k] - cmplx.Conj(covariance[k*c.m+r]); math.Abs(real(gap))+math.Abs(imag(gap)) > asymmetry*scale {
				return ErrCovariance
			}
		}
	}
	if c.whitener = append(c.whitener[:0], covariance...); !cholesky(c.whitener, c.m) {
		return ErrCovariance
	}
	return nil
}

func (c *channel) invert() bool {
	m, n := c.m, c.n
	for r := range n {
		for k := range r + 1 {
			c.factor[r*n+k] = dot(c.columns[k*m:][:m], c.columns[r*m:])
		}
		c.factor[r*n+r]++
	}
	if !cholesky(c.factor, n) {
		return false
	}
	c.logDet = 0
	for k := range n {
		column := c.inverse[k*n+k : k*n+n]
		clear(column)
		column[0] = 1
		substitute(column, c.factor[k*n+k:], n)
		c.logDet -= 2 * math.Log(real(column[0]))
	}
	for r := range n {
		for k := range r + 1 {
			s := num.Scale(0.5, dot(c.inverse[k*n+r:k*n+n], c.inverse[r*n+r:]))
			*(*[4]float64)(c.covariance[epkernel.Place(2*r, 2*k):]) = [4]float64{real(s), imag(s), -imag(s), real(s)}
		}
	}
	return true
}

// cost returns |Lᴴ(x − mean)|² − |x|², which is |y − Wx|² less a constant.
func (c *channel) cost(x []complex128) (cost float64) {
	sums := c.work[:c.n]
	clear(sums)
	for r, symbol := range x {
		apart := cmplx.Conj(symbol - c.mean[r])
		for k, entry := range c.factor[r*c.n:][:r+1] {
			sums[k] += entry * apart
		}
		cost -= num.Abs2(symbol)
	}
	return cost + real(dot(sums, sums))
}
