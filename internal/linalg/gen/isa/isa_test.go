package isa

import (
	"strings"
	"testing"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

func TestARoutineStaysInItsSet(t *testing.T) {
	for _, c := range []struct {
		name, refusal string
		emit          func(*build.Context)
	}{
		{"fAVX2", "", func(c *build.Context) { c.VFMADD231PD(reg.Y0, reg.Y1, reg.Y15) }},
		{"fAVX2", "Y16 needs AVX512VL", func(c *build.Context) { c.VADDPD(reg.Y0, reg.Y1, reg.Y16) }},
		{"fAVX2", "needs AVX512F", func(c *build.Context) { c.VADDPD(reg.Z0, reg.Z1, reg.Z2) }},
		{"fAVX2", "needs AVX512DQ", func(c *build.Context) { c.KMOVB(reg.K1, reg.EAX) }},
		{"fAVX2", "needs BMI2", func(c *build.Context) { c.SHLXQ(reg.RAX, reg.RBX, reg.RCX) }},
		{"fAVX512", "", func(c *build.Context) { c.VCVTPS2PD(reg.Y20, reg.Z20) }},
		{"fAVX512", "needs AVX512VL", func(c *build.Context) { c.VADDPD(reg.X0, reg.X1, reg.X20) }},
		{"fAVX512", "needs AVX512BW", func(c *build.Context) { c.VPADDB(reg.Z0, reg.Z1, reg.Z2) }},
		{"f", "must end in", func(c *build.Context) { c.RET() }},
	} {
		context := build.NewContext()
		context.Function(c.name)
		c.emit(context)
		file, err := context.Result()
		if err != nil {
			t.Fatal(err)
		}
		if err = check(file.Functions()[0]); (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%s: got %v, want %q", c.name, err, c.refusal)
		}
	}
}
