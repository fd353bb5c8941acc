package fft

// maxRadix is the largest prime whose O(radix²) butterfly beats a convolution.
const maxRadix = 31

// factor splits n into radices, and reports whether that was possible.
func factor(n int) (radices []int, ok bool) {
	for ; n%4 == 0; n /= 4 {
		radices = append(radices, 4)
	}
	for r := 2; r <= maxRadix; r++ {
		for ; n%r == 0; n /= r {
			radices = append(radices, r)
		}
	}
	return radices, n == 1
}

// assembly equals stage.portable. Its run is in bytes, and a multiple of 64.
type assembly func(dst, src, twiddles, roots *complex128, groups, run int)

// stage is one pass of Stockham's self-sorting transform. With r the radix, it sets
//
//	dst[p][k][q] = twiddles[p][k−1] · Σ_j src[j][p][q] · roots[jk mod r]
//
// for p < groups, k < r and q < run; the twiddle of k = 0 is 1.
type stage struct {
	radix, groups, run int
	twiddles, roots    []complex128
	vector             assembly
}

func newStage(radix, groups, run int, set string) stage {
	s := stage{radix: radix, groups: groups, run: run, vector: accelerated(set, radix)}
	for k := range radix {
		s.roots = append(s.roots, Root(k, radix))
	}
	s.twiddles = make([]complex128, 0, groups*(radix-1))
	for p := range groups {
		for k := 1; k < radix; k++ {
			s.twiddles = append(s.twiddles, Root(p*k, groups*radix))
		}
	}
	return s
}

func (s *stage) apply(dst, src []complex128) {
	if s.vector == nil {
		s.portable(dst, src)
		return
	}
	s.vector(&dst[0], &src[0], &s.twiddles[0], &s.roots[0], s.groups, 16*s.run)
}

func (s *stage) portable(dst, src []complex128) {
	for p := range s.groups {
		out, in, w := dst[p*s.radix*s.run:], src[p*s.run:], s.twiddles[p*(s.radix-1):]
		switch s.radix {
		case 2:
			s.radix2(out, in, w[0])
		case 4:
			s.radix4(out, in, w[0], w[1], w[2])
		default:
			s.oddRadix(out, in, w)
		}
	}
}

func (s *stage) radix2(out, in []complex128, w complex128) {
	x1, y0, y1 := in[s.groups*s.run:][:s.run], out[:s.run], out[s.run:][:s.run]
	for q, x0 := range in[:s.run] {
		y0[q], y1[q] = x0+x1[q], w*(x0-x1[q])
	}
}

func (s *stage) radix4(out, in []complex128, w1, w2, w3 complex128) {
	n, far := s.run, s.groups*s.run
	x1, x2, x3 := in[far:][:n], in[2*far:][:n], in[3*far:][:n]
	y0, y1, y2, y3 := out[:n], out[n:][:n], out[2*n:][:n], out[3*n:][:n]
	for q, x0 := range in[:n] {
		a, b, c, d := x0+x2[q], x0-x2[q], x1[q]+x3[q], timesI(x1[q]-x3[q])
		y0[q], y1[q], y2[q], y3[q] = a+c, w1*(b-d), w2*(a-c), w3*(b+d)
	}
}

// oddRadix pairs j with r − j, whose roots are conjugate.
func (s *stage) oddRadix(out, in, w []complex128) {
	var sums, differences [maxRadix/2 + 1]complex128
	r, far := s.radix, s.groups*s.run
	for q, x0 := range in[:s.run] {
		total := x0
		for j := 1; j <= r/2; j++ {
			a, b := in[j*far+q], in[(r-j)*far+q]
			sums[j], differences[j] = a+b, timesI(a-b)
			total += a + b
		}
		out[q] = total
		for k := 1; k <= r/2; k++ {
			even, odd, jk := x0, 0i, 0
			for j := 1; j <= r/2; j++ {
				if jk += k; jk >= r {
					jk -= r
				}
				cos, sin := real(s.roots[jk]), imag(s.roots[jk])
				even += complex(cos*real(sums[j]), cos*imag(sums[j]))
				odd += complex(sin*real(differences[j]), sin*imag(differences[j]))
			}
			out[k*s.run+q], out[(r-k)*s.run+q] = w[k-1]*(even+odd), w[r-k-1]*(even-odd)
		}
	}
}

func timesI(z complex128) complex128 { return complex(-imag(z), real(z)) }
