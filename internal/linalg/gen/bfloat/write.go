package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	// The layout of bfloat's rowState.
	normsOffset = 8 * groupRows
	stateBytes  = normsOffset + vectorBytes*groupRows

	sourceBytes = 8 * 16 // of one row of a tile, in A
	leadBytes   = 12 * cacheLine
)

// writer emits the loop that rounds tiles of A. In row order it goes along a group of rows,
// and in column order down the columns of a tile.
type writer struct {
	kind, order string

	tile, state, powers reg.Register
	stride, stride3     reg.Register
	lines               []reg.Register // the source's rows or columns, four to a register

	half, least, leastNegative reg.VecVirtual
}

func (w *writer) emit() {
	name := "write" + w.kind + w.order + "AVX2"
	build.TEXT(name, 0, "func(tile *uint32, source *float64, state *float64, powers *float32, strideBytes, groupBytes, tiles int)")
	build.Pragma("noescape")
	build.Doc(name + " is a [writeCode].")
	w.loadArguments()
	left := argument("tiles")

	build.Label("tile")
	powers := []reg.VecVirtual{load(at(w.powers, 0))}
	if w.kind == "Real" {
		powers = append(powers, load(at(w.powers, vectorBytes)))
	}
	for r := range groupRows {
		w.prefetch(r)
		w.row(r, powers)
	}
	for k, p := range powers {
		build.VMOVUPS(p, at(w.powers, k*vectorBytes))
	}
	if w.order == "Rows" {
		build.ADDQ(operand.U32(sourceBytes), w.lines[0])
		build.ADDQ(operand.U32(tileBytes), w.tile)
		build.ADDQ(operand.U32(len(powers)*vectorBytes), w.powers)
	} else {
		for _, first := range w.lines {
			build.ADDQ(operand.U32(groupRows*w.entryBytes()), first)
		}
		build.ADDQ(argument("groupBytes"), w.tile)
		build.ADDQ(operand.U32(stateBytes), w.state)
	}
	build.DECQ(left)
	build.JNE(operand.LabelRef("tile"))
	build.VZEROUPPER()
	build.RET()
}

func (w *writer) entryBytes() int {
	if w.kind == "Complex" {
		return 16
	}
	return 8
}

func (w *writer) columns() int { return sourceBytes / w.entryBytes() }

// loadArguments gives column order the lines of the next tile too, for prefetching.
func (w *writer) loadArguments() {
	w.tile, w.state, w.powers, w.stride, w.stride3 = argument("tile"), argument("state"), argument("powers"), argument("strideBytes"), build.GP64()
	build.LEAQ(operand.Mem{Base: w.stride, Index: w.stride, Scale: 2}, w.stride3)
	w.half, w.least, w.leastNegative = constant(0x8000), constant(leastBits), constant(1<<31|leastBits)
	w.lines = []reg.Register{argument("source")}
	for w.order == "Columns" && 4*len(w.lines) < 2*w.columns() {
		next := build.GP64()
		build.LEAQ(operand.Mem{Base: w.lines[len(w.lines)-1], Index: w.stride, Scale: 4}, next)
		w.lines = append(w.lines, next)
	}
}

// line addresses a row of the source, or a column in column order.
func (w *writer) line(k, offset int) operand.Mem {
	m := at(w.lines[k/4], offset)
	switch k % 4 {
	case 1, 2:
		m.Index, m.Scale = w.stride, uint8(k%4)
	case 3:
		m.Index, m.Scale = w.stride3, 1
	}
	return m
}

// prefetch asks for a row's share of what a later tile needs.
func (w *writer) prefetch(row int) {
	if w.order == "Rows" {
		build.PREFETCHT0(w.line(row, leadBytes))
		build.PREFETCHT0(w.line(row, leadBytes+cacheLine))
		return
	}
	for k := row; k < w.columns(); k += groupRows {
		build.PREFETCHT0(w.line(w.columns()+k, 0))
	}
	if row%2 == 0 {
		build.PREFETCHT0(at(w.tile, tileBytes+row/2*cacheLine))
	}
}

// four returns a row's words from 4k on, scaled and in single precision.
func (w *writer) four(row, k int, scale reg.VecVirtual) reg.VecVirtual {
	v := build.YMM()
	entry := func(col int) operand.Mem { return w.line(col, row*w.entryBytes()) }
	var words operand.Op = v
	switch {
	case w.order == "Rows":
		words = w.line(row, k*vectorBytes)
	case w.kind == "Complex":
		build.VBROADCASTF128(entry(2*k), v)
		build.VINSERTF128(operand.U8(1), entry(2*k+1), v, v)
	default:
		high := build.XMM()
		build.VBROADCASTSD(entry(4*k), v)
		build.VMOVHPD(entry(4*k+1), v.AsX(), v.AsX())
		build.VMOVSD(entry(4*k+2), high)
		build.VMOVHPD(entry(4*k+3), high, high)
		build.VINSERTF128(operand.U8(1), high, v, v)
	}
	build.VMULPD(words, scale, v)
	build.VCVTPD2PSY(v, v.AsX())
	return v
}

// pack equals bfloat's.
func (w *writer) pack(low, high reg.VecVirtual) reg.VecVirtual {
	bits, pairs := build.YMM(), build.YMM()
	build.VPADDD(w.half, low, bits)
	build.VPSRLD(operand.U8(16), bits, bits)
	build.VPMAXUD(w.least, high, pairs)
	build.VPMAXSD(w.leastNegative, pairs, pairs)
	build.VPADDD(w.half, pairs, pairs)
	build.VPSUBD(bits, pairs, pairs)
	build.VPBLENDW(operand.U8(0x55), bits, pairs, pairs)
	return pairs
}

func (w *writer) row(r int, powers []reg.VecVirtual) {
	scale := build.YMM()
	build.VBROADCASTSD(at(w.state, 8*r), scale)
	eight := func(low, high int) reg.VecVirtual {
		v := w.four(r, low, scale)
		build.VINSERTF128(operand.U8(1), w.four(r, high, scale).AsX(), v, v)
		return v
	}
	var first, second reg.VecVirtual
	if w.kind == "Complex" {
		// The shuffles part real from imaginary within each half of a vector.
		mixed := eight(0, 2)
		first, second = build.YMM(), eight(1, 3)
		build.VSHUFPS(operand.U8(0x88), second, mixed, first)
		build.VSHUFPS(operand.U8(0xdd), second, mixed, second)
	} else {
		first, second = eight(0, 1), eight(2, 3)
	}
	build.VMOVUPS(w.pack(first, second), inTile(w.tile, r))

	build.VMULPS(first, first, first)
	if w.kind == "Real" {
		build.VADDPS(first, powers[0], powers[0])
		build.VFMADD231PS(second, second, powers[1])
	}
	if build.VFMADD231PS(second, second, first); w.kind == "Complex" {
		build.VADDPS(first, powers[0], powers[0])
	}
	norms := at(w.state, normsOffset+r*vectorBytes)
	build.VADDPS(norms, first, first)
	build.VMOVUPS(first, norms)
}
