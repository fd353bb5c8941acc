package solve

import (
	"bytes"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/app/report"
)

func seriesOf(section report.Section, figure, series int) report.Series {
	return section.Figures[figure].(report.Chart).Series[series]
}

func TestALongSparseSignalKeepsItsPeaksAndWhatItMissed(t *testing.T) {
	const n = 1 << 17
	x := estimate{mean: make([]complex128, n), truth: make([]complex128, n), variance: slices.Repeat([]float64{1e-8}, n)}
	x.mean[70_001], x.truth[70_001], x.truth[5] = 2i, 2i, -1
	section := x.curveSection()
	stems, phases := seriesOf(section, 0, 0), seriesOf(section, 1, 0)
	assert.Equal(t, report.Stems, stems.Style)
	assert.Equal(t, [][]float64{{70_001}, {2}, {70_001}, {90}}, [][]float64{stems.X, stems.Y, phases.X, phases.Y})
	assert.Equal(t, []float64{5, 70_001}, seriesOf(section, 0, 1).X)
	assert.Equal(t, []float64{0}, seriesOf(x.errorSection(), 1, 0).Y, "the missed entry's error, in dB")

	var page bytes.Buffer
	require.NoError(t, report.Page{Sections: []report.Section{section, x.errorSection()}}.File("").Write(&page))
	assert.Less(t, page.Len(), 1<<20)
}

func TestADenseSignalIsNotStems(t *testing.T) {
	x := estimate{mean: slices.Repeat([]complex128{-3, 1}, 100), variance: slices.Repeat([]float64{0.25}, 200), isReal: true}
	drawn := seriesOf(x.curveSection(), 0, 0)
	assert.Equal(t, report.Dots, drawn.Style)
	assert.Equal(t, []float64{-4, -3, -2}, []float64{drawn.Low[0], drawn.Y[0], drawn.High[0]})
}

func TestErrorBarsThatAreTooShortLieAboveTheLine(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var x estimate
	for range 20_000 {
		v := math.Pow(10, -2*rng.Float64())
		x.mean, x.variance = append(x.mean, 0), append(x.variance, v)
		x.truth = append(x.truth, cmplx.Rect(2*math.Sqrt(v*rng.ExpFloat64()), rng.Float64()))
	}
	rings := seriesOf(x.errorSection(), 1, 2)
	require.Greater(t, len(rings.X), 3)
	for k, bar := range rings.X {
		assert.InDelta(t, bar+6, rings.Y[k], 0.5)
	}
}

func TestTheResidualHeedsTheInterceptAndMissingRows(t *testing.T) {
	a, err := linop.NewRealDense(3, 1, []float64{1, 2, 3})
	require.NoError(t, err)
	j := Job{outcomes: []framework.Column{{Result: &framework.Result{Mean: []complex128{2}, Variance: []float64{0}, Intercept: 1}}}}
	j.A, j.SkipNaN, j.Columns = a, true, [][]complex128{{13, cmplx.NaN(), 7.1}}
	residual := seriesOf(j.residualSection(), 0, 1)
	assert.Equal(t, []float64{0, 2}, residual.X)
	assert.InDeltaSlice(t, []float64{20, -20}, residual.Y, 1e-9)
}

func TestLearnedParametersHaveFourDigits(t *testing.T) {
	assert.Equal(t, `p:logp="-r*3.14159265358979",a=1.235e+08,b=[0.1235,-1.235e-07+2.5i],given=0.12345`,
		report.FourDigits(`p:logp="-r*3.14159265358979",a=123456789.1234567,b=[0.12345678912345,-1.23456789123e-07+2.4999999999991i],given=0.12345`))
}
