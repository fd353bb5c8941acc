//go:build !purego

package panel

func chooseCode(set string, width int) code {
	switch {
	case set == "avx512" && width == 2:
		return code{16, width, packComplexAVX512, tileComplexAVX512}
	case set == "avx512":
		return code{16, width, packRealAVX512, tileRealAVX512}
	case set == "avx2" && width == 2:
		return code{4, width, packComplexAVX2, tileComplexAVX2}
	case set == "avx2":
		return code{4, width, packRealAVX2, tileRealAVX2}
	}
	return code{lanes: 4, width: width}
}
