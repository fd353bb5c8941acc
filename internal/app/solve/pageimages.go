package solve

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/num"
)

const imageSpan = 60 // dB

func (x estimate) imageSection(shape []int) report.Section {
	sizes, bars := num.Map(x.mean, cmplx.Abs), num.Map(x.variance, math.Sqrt)
	top := max(slices.Max(sizes), slices.Max(bars))
	picture := func(title string, values []float64) report.Image {
		return report.Image{Title: title, Rows: shape[0], Cols: shape[1], Values: values, Top: top, Span: imageSpan}
	}
	phase := picture("Phase of x, dark where |x| is small", sizes)
	if phase.Phases = num.Map(x.mean, cmplx.Phase); x.isReal {
		phase.Title = "Sign of x, as 0° or 180°"
	}
	section := report.Section{
		Title: "Estimate", Text: fmt.Sprintf("The pictures are %d×%d, with row 0 at the top, and share one scale in dB.", shape[0], shape[1]),
		Figures: []report.Figure{picture("|x|", sizes), phase, picture("Error bar, √variance", bars)},
	}
	if x.truth != nil {
		section.Figures = append(section.Figures, picture("Error, |x − true x|", num.Map(x.squaredErrors(), math.Sqrt)))
	}
	return section
}

// volumeSections shows the maximum-intensity projection along each axis.
func (x estimate) volumeSections(shape []int) (sections []report.Section) {
	stride := len(x.mean)
	for axis, length := range shape {
		stride /= length
		flat := estimate{mean: make([]complex128, len(x.mean)/length), variance: make([]float64, len(x.mean)/length), isReal: x.isReal}
		for i, z := range x.mean {
			at := i/(stride*length)*stride + i%stride
			if flat.variance[at] = max(flat.variance[at], x.variance[i]); cmplx.Abs(z) > cmplx.Abs(flat.mean[at]) {
				flat.mean[at] = z
			}
		}
		section := flat.imageSection(slices.Delete(slices.Clone(shape), axis, axis+1))
		section.Title = fmt.Sprintf("Estimate: the largest values along axis %d (counting from 0)", axis)
		sections = append(sections, section)
	}
	return sections
}

// setSections shows the image of each set of maps.
func (j *Job) setSections(x estimate) (sections []report.Section) {
	shape, sets := j.settings.shape, j.scan.Sets
	for set := range sets {
		var own []report.Section
		switch image := x.column(set, sets); len(shape) {
		case 1:
			own = append(own, image.curveSection())
		case 2:
			own = append(own, j.zeroFillingSection(image, set), image.imageSection(shape))
		default:
			own = image.volumeSections(shape)
		}
		for _, section := range own {
			section.Title += fmt.Sprintf(", for set %d of the maps", set)
			sections = append(sections, section)
		}
	}
	return sections
}

// zeroFilling is Aᴴy, with the samples that fall in one cell of the grid averaged, and the coils' sensitivity divided out.
func (j *Job) zeroFilling() []complex128 {
	y, frequencies, scan := slices.Clone(j.Columns[0]), j.encoding.Frequencies(), j.scan
	cell := func(a int) [3]float64 {
		k := frequencies[2*a%len(frequencies):]
		return [3]float64{float64(2 * a / len(frequencies)), math.Round(k[0]), math.Round(k[1])}
	}
	counts := map[[3]float64]float64{}
	for a := range y {
		if num.Finite(y[a]) {
			counts[cell(a)]++
		} else {
			y[a] = 0
		}
	}
	for a := range y {
		y[a] = num.Scale(1/max(counts[cell(a)], 1), y[a])
	}
	filled, sensitivity := make([]complex128, len(j.merged.Mean)), make([]float64, len(j.merged.Mean))
	j.A.Adjoint(filled, make([]float64, len(filled)), y, make([]float64, len(y)))
	for k, z := range scan.Maps {
		sensitivity[k/scan.Sets/scan.Coils*scan.Sets+k%scan.Sets] += num.Abs2(z)
	}
	for i, power := range sensitivity {
		if power > 0 {
			filled[i] = num.Scale(1/power, filled[i])
		}
	}
	return filled
}

// zeroFillingSection shows one set's image beside the inverse transform of the samples alone.
func (j *Job) zeroFillingSection(x estimate, set int) report.Section {
	filled := every(j.zeroFilling(), set, max(j.scan.Sets, 1))
	section := report.Section{Title: "Beside zero filling", Text: "Zero filling takes every sample that is missing as 0. The pictures share one scale."}
	top := slices.Max(num.Map(slices.Concat(x.mean, filled), cmplx.Abs))
	for k, image := range [][]complex128{x.mean, filled} {
		title := []string{"|x|", "Zero filling"}[k]
		if x.truth != nil {
			title += ", NMSE " + report.Optional("%.1f dB", newAccuracy(image, x.truth).NMSEdB)
		}
		section.Figures = append(section.Figures, report.Image{Title: title, Rows: j.shape[0], Cols: j.shape[1], Values: num.Map(image, cmplx.Abs), Top: top, Span: imageSpan / 2})
	}
	return section
}
