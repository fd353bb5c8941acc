// Command detect writes the amd64 assembly of package epkernel.
package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/cbamp/cbamp/internal/linalg/gen/isa"
)

// The rows of epkernel.Entry, and below those of epkernel.shared.
const (
	entryMean = iota
	entrySitePrecision
	entrySiteShift
	entryCavityPrecision
	entryCavityShift
	entryColumns
	_
	entryRows
)

const (
	sharedKeep = iota
	sharedUnsettled
	sharedNarrowest
	sharedLeastPrecision
	sharedLeastCavity
)

const (
	rowShift   = 5
	rowBytes   = 1 << rowShift
	entryBytes = entryRows * rowBytes
)

type (
	vector = reg.VecVirtual
	op     = operand.Op
)

var constants = map[float64]operand.Mem{}

func number(v float64) operand.Mem {
	if _, ok := constants[v]; !ok {
		constants[v] = build.GLOBL(fmt.Sprint("constant", len(constants)), build.RODATA|build.NOPTR)
		for offset := 0; offset < rowBytes; offset += 8 {
			build.DATA(offset, operand.U64(math.Float64bits(v)))
		}
	}
	return constants[v]
}

func row(base reg.Register, k int) operand.Mem { return operand.Mem{Base: base, Disp: rowBytes * k} }

func load(from op) vector {
	v := build.YMM()
	build.VMOVUPD(from, v)
	return v
}

// binary makes a function that returns a∘b.
func binary(instruction func(...op)) func(a vector, b op) vector {
	return func(a vector, b op) vector {
		v := build.YMM()
		instruction(b, a, v)
		return v
	}
}

var (
	add, sub, mul, div = binary(build.VADDPD), binary(build.VSUBPD), binary(build.VMULPD), binary(build.VDIVPD)
	larger, smaller    = binary(build.VMAXPD), binary(build.VMINPD)
)

func over(a op) vector { return div(load(number(1)), a) }

// exp returns 2ⁿ·2^f with |f| ≤ ½, for x ≤ 0. It is right to 1e-8, and at least 2⁻¹⁰⁰.
func exp(x vector) vector {
	const rounder = 3 << 51 // adding it leaves an integer in the low bits
	x = larger(mul(x, number(math.Log2E)), number(-100))
	whole := add(x, number(rounder))
	f := sub(x, sub(whole, number(rounder)))
	square, term := mul(f, f), func(k float64) op { return number(math.Pow(math.Ln2, k) / math.Gamma(k+1)) }
	even, odd := load(term(6)), load(term(7))
	for k := 4.0; k >= 0; k -= 2 {
		build.VFMADD213PD(term(k), square, even)
		build.VFMADD213PD(term(k+1), square, odd)
	}
	build.VFMADD231PD(f, odd, even)
	build.VPSLLQ(operand.U8(52), whole, whole)
	return binary(build.VPADDQ)(even, whole)
}

func argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

var loops int

// each runs body at least once, with an offset that rises from 0 by step, while it is under end.
func each(end op, step int, body func(offset reg.Register)) {
	loops++
	label, offset := fmt.Sprint("loop", loops), build.GP64()
	build.XORQ(offset, offset)
	build.Label(label)
	body(offset)
	build.ADDQ(operand.U32(step), offset)
	build.CMPQ(offset, end)
	build.JLT(operand.LabelRef(label))
}

func at(base, offset reg.Register, k int) operand.Mem { return row(base, k).Idx(offset, 1) }

func times(factor int, r reg.Register) reg.Register {
	product := build.GP64()
	build.IMUL3Q(operand.U32(factor), r, product)
	return product
}

// stored returns the entry of S whose place is at an address.
func stored(covariance reg.Register, place operand.Mem) vector {
	offset := build.GP64()
	build.MOVLQSX(place, offset)
	build.SHLQ(operand.U8(rowShift), offset)
	return load(at(covariance, offset, 0))
}

func main() {
	build.ConstraintExpr("!purego")
	build.TEXT("pairAVX2", build.NOSPLIT, "func(shared, entries, covariance, prior, levels, weights *float64, places *int32, i, n, count int)")
	build.Pragma("noescape")
	build.Doc("pairAVX2 does Batch.updatePair in every lane. The prior and the places start at those of entry i.")
	entries, covariance, places, prior := argument("entries"), argument("covariance"), argument("places"), argument("prior")
	entry, end := times(entryBytes, argument("i")), times(entryBytes, argument("n"))
	build.ADDQ(entries, entry)
	var factors [2]vector
	for k := range factors {
		var pending vector
		if k == 1 {
			build.ADDQ(operand.U32(entryBytes), entry)
			pending = mul(factors[0], row(entry, entryColumns))
		}
		each(end, entryBytes, func(j reg.Register) {
			s := stored(covariance, operand.Mem{Base: places})
			build.ADDQ(operand.U8(4), places)
			if k == 1 {
				build.VFNMADD231PD(at(entries, j, entryColumns), pending, s)
			}
			build.VMOVUPD(s, at(entries, j, entryColumns+k))
		})
		var shift vector
		shift, factors[k] = updateSite(entry, prior, load(row(entry, entryColumns+k)))
		each(end, entryBytes, func(j reg.Register) {
			mean := load(at(entries, j, entryMean))
			build.VFMADD231PD(at(entries, j, entryColumns+k), shift, mean)
			build.VMOVUPD(mean, at(entries, j, entryMean))
		})
	}
	updateCovariance(entries, covariance, end, factors)
	build.VZEROUPPER()
	build.RET()
	isa.Generate()
}

func updateSite(entry, prior reg.Register, variance vector) (shift, factor vector) {
	shared := argument("shared")
	inverse, mean := over(variance), row(entry, entryMean)
	p := larger(sub(inverse, row(entry, entrySitePrecision)), row(shared, sharedLeastCavity))
	h := sub(mul(inverse, mean), row(entry, entrySiteShift))
	build.VMOVUPD(p, row(entry, entryCavityPrecision))
	build.VMOVUPD(h, row(entry, entryCavityShift))

	step, spread := tilt(prior, p, h, mean)
	build.VMOVUPD(larger(sub(spread, mul(step, step)), row(shared, sharedUnsettled)), row(shared, sharedUnsettled))

	take := sub(load(number(1)), row(shared, sharedKeep))
	step, spread = mul(step, take), mul(spread, take)
	build.VFMADD231PD(row(shared, sharedKeep), variance, spread)
	build.VFNMADD231PD(step, step, spread)
	spread = smaller(larger(spread, div(load(row(shared, sharedNarrowest)), p)), over(add(p, row(shared, sharedLeastPrecision))))
	shift, factor = mul(step, inverse), mul(sub(variance, spread), mul(inverse, inverse))
	precision := over(spread)
	build.VMOVUPD(sub(precision, p), row(entry, entrySitePrecision))
	build.VMOVUPD(sub(mul(add(step, mean), precision), h), row(entry, entrySiteShift))
	return shift, factor
}

// tilt returns the first two moments of the tilted distribution, about the old mean. It moves prior on to the next entry's.
func tilt(prior reg.Register, p, h vector, mean op) (step, spread vector) {
	levels, weights, end := argument("levels"), argument("weights"), times(rowBytes, argument("count"))
	top, half := load(number(-math.MaxFloat64)), mul(p, number(0.5))
	each(end, rowBytes, func(k reg.Register) {
		level, logit := load(at(levels, k, 0)), load(h)
		build.VFNMADD231PD(half, level, logit)
		build.VFMADD213PD(at(prior, k, 0), level, logit)
		build.VMOVUPD(logit, at(weights, k, 0))
		build.VMAXPD(logit, top, top)
	})
	build.ADDQ(end, prior)
	sum, step, spread := load(number(0)), load(number(0)), load(number(0))
	each(end, rowBytes, func(k reg.Register) {
		weight := exp(sub(load(at(weights, k, 0)), top))
		apart := sub(load(at(levels, k, 0)), mean)
		build.VADDPD(weight, sum, sum)
		build.VFMADD231PD(weight, apart, step)
		build.VFMADD231PD(weight, mul(apart, apart), spread)
	})
	sum = over(sum)
	return mul(step, sum), mul(spread, sum)
}

// updateCovariance goes through S in the order of its storage, a 2×2 block at a time.
func updateCovariance(entries, covariance, end reg.Register, factors [2]vector) {
	columns := func(pair reg.Register, j, k int) op { return at(entries, pair, j*entryRows+entryColumns+k) }
	each(end, 2*entryBytes, func(r reg.Register) {
		var scaled [2][2]vector
		for j := range scaled {
			scaled[j] = [2]vector{mul(factors[0], columns(r, j, 0)), mul(factors[1], columns(r, j, 1))}
		}
		past := build.GP64()
		build.LEAQ(operand.Mem{Base: r, Disp: 1}, past)
		each(past, 2*entryBytes, func(c reg.Register) {
			for k := range 2 {
				s, t := load(columns(c, k, 0)), load(columns(c, k, 1))
				for j, f := range scaled {
					v := load(row(covariance, 2*k+j))
					build.VFNMADD231PD(f[0], s, v)
					build.VFNMADD231PD(f[1], t, v)
					build.VMOVUPD(v, row(covariance, 2*k+j))
				}
			}
			build.ADDQ(operand.U32(4*rowBytes), covariance)
		})
	})
}
