package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// emitRead writes the loop that does nothing but read memory.
func emitRead(set instructionSet) {
	build.TEXT("read"+set.name, 0, "func(words *float64, streamBytes, streams int) uint64")
	build.Pragma("noescape")
	build.Doc("read" + set.name + " equals readLines.")
	line, length, streams := argument("words"), argument("streamBytes"), argument("streams")
	end, at, left, seen := build.GP64(), build.GP64(), build.GP64(), zero(set)
	build.LEAQ(operand.Mem{Base: line, Index: length, Scale: 1}, end)
	build.Label("line")
	build.MOVQ(line, at)
	build.MOVQ(streams, left)
	build.Label("stream")
	build.PREFETCHT0(operand.Mem{Base: at, Disp: 16 * cacheLine})
	for offset := 0; offset < cacheLine; offset += set.bytes {
		build.VXORPD(operand.Mem{Base: at, Disp: offset}, seen, seen)
	}
	build.ADDQ(length, at)
	build.DECQ(left)
	build.JNE(operand.LabelRef("stream"))
	build.ADDQ(operand.U8(cacheLine), line)
	build.CMPQ(line, end)
	build.JNE(operand.LabelRef("line"))

	lanes := build.AllocLocal(set.bytes)
	build.VMOVUPD(seen, lanes)
	for offset := 0; offset < set.bytes; offset += 8 {
		build.XORQ(lanes.Offset(offset), left)
	}
	build.Store(left, build.ReturnIndex(0))
	build.VZEROUPPER()
	build.RET()
}
