package sampling

import (
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/app/arrayio"
)

// ReadMaps returns a scan that lacks only its Encoding.
func ReadMaps(shape []int, maps Input) (linop.Scan, error) {
	image, lengths := squeeze(shape), squeeze(maps.Shape)
	extra := len(lengths) - len(image)
	if extra >= 0 && extra <= 2 && slices.Equal(lengths[:len(image)], image) && entries(lengths) > 0 {
		counts := slices.Concat(lengths[len(image):], []int{1, 1})
		return linop.Scan{Maps: maps.Entries(), Coils: counts[0], Sets: counts[1]}, nil
	}
	hint := ""
	if extra > 0 && slices.Equal(lengths[extra:], image) {
		hint = ". If the coils come first, as in SigPy, move that axis to the end, in y too: numpy.moveaxis(maps, 0, -1)"
	}
	return linop.Scan{}, fmt.Errorf("the maps (%s) are %s, but must be the image's %s, then coils, then sets if there are several%s", maps.Name, maps.Size(), describe(shape), hint)
}

// NonZero returns the mask of where any coil's k-space holds data.
func NonZero(shape []int, coils int, y Input) (Rows, error) {
	if whole := slices.Concat(shape, []int{coils}); !slices.Equal(squeeze(y.Shape), squeeze(whole)) {
		return Rows{}, fmt.Errorf("y (%s) is %s, but with no --rows or --trajectory it must be the whole k-space of the maps' %d coils, which is %s", y.Name, y.Size(), coils, describe(whole))
	}
	var mask []float64
	for values := range slices.Chunk(y.Entries(), coils) {
		mask = append(mask, float64(min(countData(values), 1)))
	}
	return Rows{Input: Input{arrayio.FromReal(mask, shape...), "where " + y.Name + " is not zero"}}, nil
}

// ByCoil turns M×coils into the order of the rows of [linop.Coils].
func ByCoil(values []complex128, coils int) []complex128 {
	rows := make([]complex128, len(values))
	for j, z := range values {
		rows[j%coils*(len(values)/coils)+j/coils] = z
	}
	return rows
}
