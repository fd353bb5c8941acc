//go:build !purego

package bfloat

import "golang.org/x/sys/cpu"

// accelerated serves processors with AVX-512 too.
var accelerated = func() *code {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	return &code{
		[3]stepCode{stepComplexAVX2, stepMixedAVX2, stepRealAVX2},
		[2][2]writeCode{{writeComplexRowsAVX2, writeComplexColumnsAVX2}, {writeRealRowsAVX2, writeRealColumnsAVX2}},
		splitAVX2, joinAVX2,
	}
}()
