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
