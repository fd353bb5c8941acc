//go:build !purego

package eigen

var folds = map[string][2]assembly{
	"avx512": {foldRealAVX512, foldComplexAVX512},
	"avx2":   {foldRealAVX2, foldComplexAVX2},
}

// accelerated returns an instruction set's fold for entries of that width, or nil.
func accelerated(set string, width int) assembly { return folds[set][width-1] }
