package report

import (
	"bytes"
	"encoding/base64"
	"flag"
	"image"
	"image/png"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/plot"
	"pgregory.net/rapid"

	"github.com/cbamp/cbamp/internal/base/num"
)

func labels(marks []plot.Tick) string {
	return strings.Join(num.Map(marks, func(m plot.Tick) string { return m.Label }), " ")
}

func TestTicksAreRound(t *testing.T) {
	for want, marks := range map[string][]plot.Tick{
		"−0.2 −0.1 0 0.1 0.2 0.3 0.4":           ticks(-0.27, 0.43),
		"0 200000 400000 600000 800000 1000000": ticks(0, 1<<20),
		"0 5e−31 1e−30 1.5e−30 2e−30":           ticks(0, 2.2e-30),
		"1.2 1.4 1.6 1.8 2 2.2":                 logTicks(1.1, 2.3),
		"0.02 0.05 0.1 0.2 0.5 1":               logTicks(0.013, 1.1),
		"1e−20 1e−15 1e−10 1e−5 1":              logTicks(3e-23, 2),
		"0.2 0.3 0.4 0.5 0.6 0.7 0.8":           ticksBetween([]string{"0.142857", "0.5", "0.857143"}),
		"":                                      ticksBetween([]string{"0.1", "0.25", "0.5"}),
	} {
		assert.Equal(t, want, labels(marks))
	}
}

func TestEveryAxisHasDistinctTicksThatSayWhereTheyAre(t *testing.T) {
	require.NoError(t, flag.Set("rapid.seed", "1"))
	rapid.Check(t, func(t *rapid.T) {
		low := math.Pow(10, rapid.Float64Range(-150, 150).Draw(t, "low"))
		high := low * (1 + math.Pow(10, rapid.Float64Range(-17, 40).Draw(t, "length")))
		p, _, err := Chart{LogY: true, Series: []Series{{X: []float64{-high / 3, -low / 3}, Y: []float64{low, high}}}}.plot()
		require.NoError(t, err)
		for _, axis := range []plot.Axis{p.X, p.Y} {
			marks := axis.Tick.Marker.Ticks(axis.Min, axis.Max)
			require.True(t, len(marks) >= 2 && len(marks) <= mostTicks+1, labels(marks))
			for k, mark := range marks {
				said, err := strconv.ParseFloat(strings.ReplaceAll(mark.Label, "−", "-"), 64)
				require.NoError(t, err)
				require.Equal(t, mark.Value, said)
				require.True(t, k == 0 || said > marks[k-1].Value, labels(marks))
			}
		}
	})
}

func TestCountsGetWholeTicks(t *testing.T) {
	p, _, err := Chart{Series: []Series{{X: []float64{1, 2, 3}, Y: []float64{3, 1, 2}}}}.plot()
	require.NoError(t, err)
	assert.Equal(t, "1 2 3", labels(p.X.Tick.Marker.Ticks(p.X.Min, p.X.Max)))
}

func TestChartsDrawWithoutUsablePoints(t *testing.T) {
	for style := Line; style <= Rings; style++ {
		for _, y := range []float64{0, math.NaN(), math.Inf(1)} {
			_, err := Chart{LogY: style != Stems, LegendBelow: true, Series: []Series{{Name: "a", X: []float64{0, 1}, Y: []float64{y, y}, Style: style}}}.embed()
			assert.NoError(t, err)
		}
	}
}

func TestAShrunkenImageKeepsAPeakAndItsPhase(t *testing.T) {
	draw := func(phase float64) image.Image {
		m := Image{Rows: 1, Cols: 3 * mostPixels, Values: make([]float64, 3*mostPixels), Phases: make([]float64, 3*mostPixels), Top: 1, Span: 60}
		m.Values[4], m.Phases[4], m.Values[5] = 1, phase, 0.5
		e, err := m.embed()
		require.NoError(t, err)
		content, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(string(e.Source), "data:image/png;base64,"))
		require.NoError(t, err)
		picture, err := png.Decode(bytes.NewReader(content))
		require.NoError(t, err)
		return picture
	}
	assert.Equal(t, mostPixels, draw(0).Bounds().Dx())
	assert.NotEqual(t, draw(0).At(0, 0), draw(0).At(1, 0))
	assert.NotEqual(t, draw(0).At(1, 0), draw(1).At(1, 0))
	assert.Equal(t, draw(math.Pi).At(1, 0), draw(-math.Pi).At(1, 0))
}
