package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// eachFour emits a routine that goes along a complex vector and its planes, four entries at a time.
func eachFour(name, twin string, prepare func() (body func(z, re, im, factor reg.Register))) {
	build.TEXT(name, 0, "func(z *complex128, re, im *float32, factor float64, fours int)")
	build.Pragma("noescape")
	build.Doc(name + " is the [planesCode] that equals " + twin + ".")
	z, re, im, left, factor := argument("z"), argument("re"), argument("im"), argument("fours"), build.YMM()
	build.VBROADCASTSD(onStack("factor"), factor)
	body := prepare()
	build.Label("four")
	body(z, re, im, factor)
	build.ADDQ(operand.U8(2*vectorBytes), z)
	build.ADDQ(operand.U8(vectorBytes/2), re)
	build.ADDQ(operand.U8(vectorBytes/2), im)
	build.DECQ(left)
	build.JNE(operand.LabelRef("four"))
	build.VZEROUPPER()
	build.RET()
}

func onStack(name string) operand.Mem {
	param, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return param.Addr
}

func emitSplit() {
	eachFour("splitAVX2", "splitPortable", func() func(z, re, im, factor reg.Register) {
		size, least := constant(1<<31-1).AsX(), constant(leastBits).AsX()
		return func(z, re, im, factor reg.Register) {
			var pairs [2]reg.Register
			for k := range pairs {
				v, small := build.YMM(), build.XMM()
				build.VMULPD(at(z, k*vectorBytes), factor, v)
				build.VCVTPD2PSY(v, v.AsX())
				pairs[k] = v.AsX()
				const less = 1 // which NaN is not
				build.VANDPS(size, pairs[k], small)
				build.VCMPPS(operand.U8(less), least, small, small)
				build.VANDNPS(pairs[k], small, pairs[k])
			}
			part := build.XMM()
			build.VSHUFPS(operand.U8(0x88), pairs[1], pairs[0], part)
			build.VMOVUPS(part, at(re, 0))
			build.VSHUFPS(operand.U8(0xdd), pairs[1], pairs[0], part)
			build.VMOVUPS(part, at(im, 0))
		}
	})
}

func emitJoin() {
	eachFour("joinAVX2", "joinPortable", func() func(z, re, im, factor reg.Register) {
		return func(z, re, im, factor reg.Register) {
			reals := build.XMM()
			build.VMOVUPS(at(re, 0), reals)
			for k, interleave := range []func(...operand.Op){build.VUNPCKLPS, build.VUNPCKHPS} {
				pairs, wide := build.XMM(), build.YMM()
				interleave(at(im, 0), reals, pairs)
				build.VCVTPS2PD(pairs, wide)
				build.VFMADD213PD(at(z, k*vectorBytes), factor, wide)
				build.VMOVUPD(wide, at(z, k*vectorBytes))
			}
		}
	})
}
