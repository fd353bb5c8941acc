//go:build !purego

package fft

var stages = map[string]map[int]assembly{
	"avx512": {2: radix2AVX512, 3: radix3AVX512, 4: radix4AVX512, 5: radix5AVX512, 7: radix7AVX512},
	"avx2":   {2: radix2AVX2, 3: radix3AVX2, 4: radix4AVX2, 5: radix5AVX2, 7: radix7AVX2},
}

// accelerated returns an instruction set's stage of that radix, or nil.
func accelerated(set string, radix int) assembly { return stages[set][radix] }
