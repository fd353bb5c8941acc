package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// rowRoutines writes the loops around the tiles. Memory bounds them, so AVX-512 takes
// them as they are. A count is of groups of four entries, and is positive. Distances
// are in bytes.
func rowRoutines() {
	split()
	for width := 1; width <= 2; width++ {
		scatter(width)
		addSquares(width)
		dot(width)
		addScaled(width)
		substitute(width)
	}
}

func begin(name string, width int, signature string) {
	routine := name + [...]string{"", "Real", "Complex"}[width] + "AVX2"
	build.TEXT(routine, build.NOSPLIT, signature)
	build.Pragma("noescape")
	build.Doc(fmt.Sprintf("%s equals the loop in microKernel.%s.", routine, name))
}

func end() {
	build.VZEROUPPER()
	build.RET()
}

func argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func copied(from reg.Register) reg.Register {
	to := build.GP64()
	build.MOVQ(from, to)
	return to
}

func at(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

// plane addresses the first, second or third of three planes.
func plane(base, apart reg.Register, index int) operand.Mem {
	if index == 0 {
		return at(base, 0)
	}
	return operand.Mem{Base: base, Index: apart, Scale: uint8(index)}
}

func advance(pointer reg.Register, bytes int) { build.ADDQ(operand.U32(bytes), pointer) }

func repeat(label string, count reg.Register, body func()) {
	build.Label(label)
	body()
	build.DECQ(count)
	build.JNE(operand.LabelRef(label))
}

// result returns a new register that holds an instruction's result.
func result(instruction func(...operand.Op), operands ...operand.Op) reg.VecVirtual {
	v := build.YMM()
	instruction(append(operands, v)...)
	return v
}

func load(from operand.Mem) reg.VecVirtual { return result(build.VMOVUPD, from) }

func broadcast(from operand.Op) reg.VecVirtual { return result(build.VBROADCASTSD, from) }

func broadcastArgument(name string) reg.VecVirtual {
	parameter, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return broadcast(parameter.Addr)
}

func zero() reg.VecVirtual {
	v := build.YMM()
	build.VXORPD(v, v, v)
	return v
}

func negated(v reg.VecVirtual) reg.VecVirtual { return result(build.VSUBPD, v, zero()) }

// swapped exchanges the words of each pair.
func swapped(v operand.Op) reg.VecVirtual { return result(build.VPERMILPD, operand.U8(5), v) }

// doubled returns each word of one half of four twice.
func doubled(words operand.Mem, half int) reg.VecVirtual {
	return result(build.VPERMPD, operand.U8([]uint8{0x50, 0xfa}[half]), words)
}

// unzip returns the first words of four pairs, and the second.
func unzip(pairs ...operand.Mem) (first, second reg.VecVirtual) {
	even, odd := build.YMM(), build.YMM()
	for k, v := range []reg.VecVirtual{even, odd} {
		build.VMOVUPD(pairs[k], v.AsX())
		build.VINSERTF128(operand.U8(1), pairs[k+2], v, v)
	}
	return result(build.VUNPCKLPD, odd, even), result(build.VUNPCKHPD, odd, even)
}

func split() {
	begin("split", 0, "func(to *float64, apart int, from *float64, count, runs, gap, ahead int)")
	to, apart, from, count := argument("to"), argument("apart"), argument("from"), argument("count")
	runs, gap, ahead := argument("runs"), argument("gap"), argument("ahead")
	repeat("run", runs, func() {
		repeat("group", copied(count), func() {
			build.PREFETCHT0(operand.Mem{Base: from, Index: ahead, Scale: 1})
			re, im := unzip(at(from, 0), at(from, 16), at(from, 32), at(from, 48))
			for k, v := range []reg.VecVirtual{re, im, result(build.VADDPD, im, re)} {
				build.VMOVUPD(v, plane(to, apart, k))
			}
			advance(from, 64)
			advance(to, 32)
		})
		build.ADDQ(gap, to)
	})
	end()
}

// scatter takes four rows, and its count is of pairs of words in each.
func scatter(width int) {
	begin("scatter", width, "func(to *float64, stride, apart int, from *float64, fromStride int, weights *float64, count int)")
	to, stride, apart := argument("to"), argument("stride"), argument("apart")
	rows, bases := rowsOf("from", 4)
	weights := argument("weights")
	repeat("pair", argument("count"), func() {
		first, second := unzip(rows...)
		if width == 1 {
			for k, v := range []reg.VecVirtual{first, second} {
				build.VMOVUPD(result(build.VMULPD, broadcast(at(weights, 8*k)), v), at(to, 0))
				build.ADDQ(stride, to)
			}
		} else {
			weight := broadcast(at(weights, 0))
			re, im := result(build.VMULPD, weight, first), result(build.VMULPD, negated(weight), second)
			for k, v := range []reg.VecVirtual{re, im, result(build.VADDPD, im, re)} {
				build.VMOVUPD(v, plane(to, apart, k))
			}
			build.ADDQ(stride, to)
		}
		advance(weights, 16/width)
		advance(bases[0], 16)
	})
	end()
}

func addSquares(width int) {
	begin("addSquares", width, "func(sums, from *float64, apart, count int)")
	sums, from, apart, zeros := argument("sums"), argument("from"), argument("apart"), zero()
	repeat("group", argument("count"), func() {
		parts, sum := []reg.VecVirtual{load(at(from, 0))}, load(at(sums, 0))
		if width == 2 {
			p1, p2, p3 := parts[0], load(plane(from, apart, 1)), load(plane(from, apart, 2))
			parts = []reg.VecVirtual{result(build.VSUBPD, p2, p1), result(build.VSUBPD, p2, result(build.VSUBPD, p1, p3))}
		}
		for _, part := range parts {
			build.VFMADD231PD(part, part, sum)
		}
		build.VMOVUPD(sum, at(sums, 0))
		for k := range 2*width - 1 {
			build.VMOVUPD(zeros, plane(from, apart, k))
		}
		advance(sums, 32)
		advance(from, 32)
	})
	end()
}

func dot(width int) {
	begin("dot", width, "func(sum *complex128, a *float64, x *complex128, count int)")
	a, x := argument("a"), argument("x")
	// With a complex a, the first sums take its real parts and the second its imaginary ones.
	sums := make([][2]reg.VecVirtual, width)
	for k := range sums {
		sums[k] = [2]reg.VecVirtual{zero(), zero()}
	}
	repeat("group", argument("count"), func() {
		for half := range 2 {
			entries := load(at(x, 32*half))
			if width == 1 {
				build.VFMADD231PD(doubled(at(a, 0), half), entries, sums[0][half])
				continue
			}
			build.VFMADD231PD(result(build.VMOVDDUP, at(a, 32*half)), entries, sums[0][half])
			build.VFMADD231PD(result(build.VPERMILPD, operand.U8(15), at(a, 32*half)), entries, sums[1][half])
		}
		advance(a, 32*width)
		advance(x, 64)
	})
	sum, high := result(build.VADDPD, sums[0][0], sums[0][1]), build.XMM()
	if width == 2 {
		build.VADDSUBPD(swapped(result(build.VADDPD, sums[1][0], sums[1][1])), sum, sum)
	}
	build.VEXTRACTF128(operand.U8(1), sum, high)
	build.VADDPD(sum.AsX(), high, high)
	build.VMOVUPD(high, at(argument("sum"), 0))
	end()
}

func addScaled(width int) {
	begin("addScaled", width, "func(y *complex128, re, im float64, a *float64, count int)")
	y, a, re, im := argument("y"), argument("a"), broadcastArgument("re"), broadcastArgument("im")
	// (re + i·im)·conj(a) takes (re, im) times Re a, and (im, −re) times Im a.
	factors := []reg.VecVirtual{result(build.VUNPCKLPD, im, re), result(build.VUNPCKLPD, negated(re), im)}
	repeat("group", argument("count"), func() {
		for half := range 2 {
			sum := load(at(y, 32*half))
			if width == 1 {
				build.VFMADD231PD(doubled(at(a, 0), half), factors[0], sum)
			} else {
				build.VFMADD231PD(result(build.VMOVDDUP, at(a, 32*half)), factors[0], sum)
				build.VFMADD231PD(result(build.VPERMILPD, operand.U8(15), at(a, 32*half)), factors[1], sum)
			}
			build.VMOVUPD(sum, at(y, 32*half))
		}
		advance(a, 32*width)
		advance(y, 64)
	})
	end()
}

// substitute takes 12 words of each of count panels. Its depth is in words, and may be zero.
func substitute(width int) {
	begin("substitute", width, "func(row, a, earlier, packed *float64, stride, step, depth, count int, scale float64)")
	row, a, earlier, packed := argument("row"), argument("a"), argument("earlier"), argument("packed")
	stride, step, depth, scale := argument("stride"), argument("step"), argument("depth"), broadcastArgument("scale")
	repeat("panel", argument("count"), func() {
		var sums [vectors]reg.VecVirtual
		for v := range sums {
			sums[v] = load(at(row, 32*v))
		}
		build.TESTQ(depth, depth)
		build.JE(operand.LabelRef("summed"))
		word, line, left := copied(a), copied(earlier), copied(depth)
		repeat("word", left, func() {
			entry := broadcast(at(word, 0))
			for v, sum := range sums {
				build.VFMADD231PD(at(line, 32*v), entry, sum)
			}
			advance(word, 8)
			build.ADDQ(stride, line)
		})
		build.Label("summed")
		for v, sum := range sums {
			build.VMULPD(scale, sum, sum)
			build.VMOVUPD(sum, at(row, 32*v))
			minus := negated(sum)
			build.VMOVUPD(minus, at(packed, 32*v))
			if width == 2 { // −i·(re + i·im) = im − i·re
				build.VMOVUPD(result(build.VSHUFPD, operand.U8(5), minus, sum), plane(packed, stride, 1).Offset(32*v))
			}
		}
		build.ADDQ(stride, row)
		build.ADDQ(step, earlier)
		build.ADDQ(step, packed)
	})
	end()
}
