// Command gmmkernel writes the amd64 assembly of package gmmkernel.
package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/cbamp/cbamp/internal/linalg/gen/isa"
)

// The rows of gmmkernel.part, and below those of gmmkernel.shared. Each takes 64 bytes.
const (
	partWidth = iota
	partWeight
	partOdds
	partGain
	partLag
	partCount
	partEnergy
	partRows
)

const (
	sharedWidest = iota
	sharedSpike
	sharedExtent
	sharedActive
)

const lessThan, unordered = 0x11, 3

type (
	vector = reg.VecVirtual
	op     = operand.Op
)

var constants = map[[8]uint64]operand.Mem{}

func pattern(words [8]uint64) operand.Mem {
	if _, ok := constants[words]; !ok {
		constants[words] = build.GLOBL(fmt.Sprint("constant", len(constants)), build.RODATA|build.NOPTR)
		for k, word := range words {
			build.DATA(8*k, operand.U64(word))
		}
	}
	return constants[words]
}

func number(v float64) operand.Mem {
	b := math.Float64bits(v)
	return pattern([8]uint64{b, b, b, b, b, b, b, b})
}

func row(base reg.Register, k int) operand.Mem { return operand.Mem{Base: base, Disp: 64 * k} }

// set is an instruction set, and the kind of prior that is being written for it.
type set struct {
	bytes  int
	vector func() vector
	onLine bool
}

func main() {
	build.ConstraintExpr("!purego")
	set{64, build.ZMM, false}.denoise("planeAVX512")
	set{64, build.ZMM, true}.denoise("lineAVX512")
	set{32, build.YMM, false}.denoise("planeAVX2")
	set{32, build.YMM, true}.denoise("lineAVX2")
	isa.Generate()
}

func (s set) load(from op) vector {
	v := s.vector()
	build.VMOVUPD(from, v)
	return v
}

// apply returns a∘b.
func (s set) apply(instruction func(...op), a vector, b op) vector {
	v := s.vector()
	instruction(b, a, v)
	return v
}

func (s set) add(a vector, b op) vector { return s.apply(build.VADDPD, a, b) }
func (s set) sub(a vector, b op) vector { return s.apply(build.VSUBPD, a, b) }
func (s set) mul(a vector, b op) vector { return s.apply(build.VMULPD, a, b) }
func (s set) and(a vector, b op) vector { return s.apply(build.VANDPD, a, b) }
func (s set) over(a vector) vector      { return s.apply(build.VDIVPD, s.load(number(1)), a) }
func (s set) zero() vector              { return s.load(number(0)) }

// compare returns all ones in the lanes where the relation holds.
func (s set) compare(a vector, relation uint8, b op) vector {
	v := s.vector()
	if s.bytes == 32 {
		build.VCMPPD(operand.U8(relation), b, a, v)
		return v
	}
	k := build.K()
	build.VCMPPD(operand.U8(relation), b, a, k)
	build.VPMOVM2Q(k, v)
	return v
}

func (s set) less(a vector, b op) vector { return s.compare(a, lessThan, b) }

// permute reorders the lanes. With four, the two orders that are needed are the same.
func (s set) permute(a vector, order [8]uint64) vector {
	v := s.vector()
	if s.bytes == 32 {
		build.VPERMPD(operand.U8(0xd8), a, v)
	} else {
		build.VPERMPD(a, s.load(pattern(order)), v)
	}
	return v
}

// decay returns exp(−q) = 2ⁿ exp(f) with |f| ≤ ½ log 2, or 0 unless q < 708.
func (s set) decay(q vector) vector {
	const rounder = 3 << 51 // adding it leaves an integer in the low bits
	inRange := s.less(q, number(708))
	q = s.and(q, inRange)
	t := s.load(number(rounder))
	build.VFNMADD231PD(number(math.Log2E), q, t)
	f := s.sub(t, number(rounder))
	build.VFNMSUB132PD(number(math.Ln2), q, f)

	// Taylor's series to 1e-14, in even and odd terms whose sums overlap in time.
	square, term := s.mul(f, f), func(k int) op { return number(1 / math.Gamma(float64(k+1))) }
	even, odd := s.load(term(10)), s.load(term(11))
	for k := 8; k >= 0; k -= 2 {
		build.VFMADD213PD(term(k), square, even)
		build.VFMADD213PD(term(k+1), square, odd)
	}
	build.VFMADD231PD(f, odd, even)
	build.VPSLLQ(operand.U8(52), t, t)
	return s.and(s.apply(build.VPADDQ, even, t), inRange)
}

func argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func eachPart(label string, first, count reg.Register, body func(part reg.Register)) {
	part, left := build.GP64(), build.GP64()
	build.MOVQ(first, part)
	build.MOVQ(count, left)
	build.Label(label)
	body(part)
	build.ADDQ(operand.U32(64*partRows), part)
	build.DECQ(left)
	build.JNE(operand.LabelRef(label))
}

func (s set) tally(sum operand.Mem, term vector) { build.VMOVUPD(s.add(term, sum), sum) }

// entries loads one of the two vectors that hold R, less any part that says nothing of x.
func (s set) entries(r reg.Register, half int) vector {
	v := s.load(operand.Mem{Base: r, Disp: half * s.bytes})
	if all := ^uint64(0); s.onLine {
		return s.and(v, pattern([8]uint64{all, 0, all, 0, all, 0, all, 0}))
	}
	return v
}

func (s set) denoise(name string) {
	build.TEXT(name, build.NOSPLIT, "func(mean, variance, r, sigma *float64, n int, shared, parts *float64, count int) (skipped bool)")
	build.Pragma("noescape")
	build.Doc(name + " does Mixture.Denoise for a positive multiple of eight entries.")
	mean, variance, r, sigmas, n := argument("mean"), argument("variance"), argument("r"), argument("sigma"), argument("n")
	shared, parts, count, skipped := argument("shared"), argument("parts"), argument("count"), build.GP32()
	build.XORL(skipped, skipped)

	build.Label("entries")
	sigma, low, high := s.load(operand.Mem{Base: sigmas}), s.entries(r, 0), s.entries(r, 1)
	low, high = s.mul(low, low), s.mul(high, high)
	power := s.permute(s.add(s.apply(build.VUNPCKLPD, low, high), s.apply(build.VUNPCKHPD, low, high)), [8]uint64{0, 2, 4, 6, 1, 3, 5, 7})
	snr, overWidest := s.apply(build.VDIVPD, power, sigma), s.over(s.add(sigma, row(shared, sharedWidest)))
	slabOdds, meanGain, meanLag := s.zero(), s.zero(), s.zero()
	eachPart("weigh", parts, count, func(part reg.Register) {
		over, lag, width := s.load(overWidest), s.zero(), build.GP64()
		odds := s.load(row(part, partWeight))
		build.MOVQ(row(part, partWidth), width)
		build.CMPQ(width, row(shared, sharedWidest))
		build.JEQ(operand.LabelRef("widest"))
		build.VMOVUPD(s.over(s.add(sigma, row(part, partWidth))), over)
		build.VMULPD(s.mul(sigma, over), s.mul(s.sub(s.load(row(shared, sharedWidest)), row(part, partWidth)), overWidest), lag)
		build.VMULPD(s.decay(s.mul(lag, snr)), odds, odds)
		build.Label("widest")
		shrink, gain := s.mul(sigma, over), s.mul(over, row(part, partWidth))
		if s.onLine {
			build.VSQRTPD(shrink, shrink)
		}
		odds = s.mul(odds, shrink)
		build.VADDPD(odds, slabOdds, slabOdds)
		build.VFMADD231PD(odds, gain, meanGain)
		build.VFMADD231PD(odds, lag, meanLag)
		build.VMOVUPD(odds, row(part, partOdds))
		build.VMOVUPD(gain, row(part, partGain))
		build.VMOVUPD(lag, row(part, partLag))
	})

	// This follows the loop, which needs all sixteen of AVX2's registers.
	off := s.mul(s.decay(s.mul(s.mul(overWidest, row(shared, sharedWidest)), snr)), row(shared, sharedSpike))
	safe := s.and(s.less(s.load(number(1e-150)), slabOdds), s.less(snr, number(1e150)))
	safe = s.and(safe, s.and(s.less(s.load(number(1e-290)), sigma), s.less(s.load(number(1e-290)), overWidest)))
	overSlab, overAll := s.over(slabOdds), s.over(s.add(slabOdds, off))
	meanGain, meanLag, off = s.mul(meanGain, overSlab), s.mul(meanLag, overSlab), s.mul(off, overAll)
	on, width, scatter := s.and(s.mul(slabOdds, overAll), safe), s.mul(sigma, row(shared, sharedExtent)), s.zero()
	s.tally(row(shared, sharedActive), on)
	eachPart("spread", parts, count, func(part reg.Register) {
		chance, apart, gain := s.mul(overAll, row(part, partOdds)), s.sub(meanLag, row(part, partLag)), s.load(row(part, partGain))
		build.VFMADD231PD(s.mul(chance, apart), apart, scatter)
		s.tally(row(part, partCount), s.and(chance, safe))
		s.tally(row(part, partEnergy), s.and(s.mul(chance, s.mul(gain, s.add(s.mul(gain, power), width))), safe))
	})

	scale := s.mul(on, meanGain)
	build.VFMADD231PD(s.mul(off, meanGain), power, width)
	result := s.mul(scale, width)
	build.VFMADD231PD(scatter, power, result)
	result = s.apply(build.VORPD, result, s.apply(build.VANDNPD, safe, number(math.NaN())))
	build.VMOVUPD(result, operand.Mem{Base: variance})
	scale = s.permute(scale, [8]uint64{0, 4, 1, 5, 2, 6, 3, 7})
	for half, unpack := range []func(...op){build.VUNPCKLPD, build.VUNPCKHPD} {
		build.VMOVUPD(s.mul(s.entries(r, half), s.apply(unpack, scale, scale)), operand.Mem{Base: mean, Disp: half * s.bytes})
	}
	marks := build.GP32()
	if s.bytes == 32 {
		build.VMOVMSKPD(s.compare(result, unordered, result), marks)
	} else {
		k := build.K()
		build.VCMPPD(operand.U8(unordered), result, result, k)
		build.KMOVB(k, marks)
	}
	build.ORL(marks, skipped)

	for k, pointer := range []reg.Register{variance, sigmas, mean, r} {
		build.ADDQ(operand.U32((1+k/2)*s.bytes), pointer)
	}
	build.SUBQ(operand.U8(s.bytes/8), n)
	build.JNE(operand.LabelRef("entries"))
	flag := build.GP8()
	build.TESTL(skipped, skipped)
	build.SETNE(flag)
	build.Store(flag, build.Return("skipped"))
	build.VZEROUPPER()
	build.RET()
}
