package report

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

// HeatMap shows a value at each cell of a grid. In Lines, cell (x, y) lies at those whole numbers.
type HeatMap struct {
	Title, XLabel, YLabel string
	XNames, YNames        []string
	XPlaces, YPlaces      []float64 // rising; if set, the cells lie at these on a numeric axis
	LogX, LogY            bool
	Values                [][]float64 // by x, then y

	ScaleLabel string
	Low, High  float64 // the ends of the colour scale
	Reversed   bool    // low values are the bright ones

	LineName string
	Lines    [][][2]float64 // laid over the cells
}

// The scale brightens steadily, so it reads the same in grey and to the colour-blind.
var heatStops = [][3]float64{{30, 40, 90}, {40, 110, 150}, {110, 185, 165}, {250, 245, 190}}

func (m HeatMap) shade(value float64) color.Color {
	level := min(max((value-m.Low)/(m.High-m.Low), 0), 1)
	if math.IsNaN(level) {
		return color.White
	} else if m.Reversed {
		level = 1 - level
	}
	level *= float64(len(heatStops) - 1)
	k := min(int(level), len(heatStops)-2)
	mix := func(part int) uint8 {
		return uint8(heatStops[k][part] + (level-float64(k))*(heatStops[k+1][part]-heatStops[k][part]))
	}
	return color.RGBA{mix(0), mix(1), mix(2), 255}
}

// painter is a layer of a plot, which takes points in the data's coordinates.
type painter func(canvas draw.Canvas, at func(x, y float64) vg.Point)

func (f painter) Plot(canvas draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&canvas)
	f(canvas, func(x, y float64) vg.Point { return vg.Point{X: toX(x), Y: toY(y)} })
}

// fillBox reaches a little into the next box, or a seam would show between them.
func fillBox(canvas draw.Canvas, shade color.Color, from, to vg.Point) {
	to = to.Add(vg.Point{X: 0.7, Y: 0.7})
	canvas.FillPolygon(shade, []vg.Point{from, {X: to.X, Y: from.Y}, to, {X: from.X, Y: to.Y}})
}

// overlay is a line with a white edge, which shows on any colour.
type overlay struct{}

func (overlay) stroke(canvas *draw.Canvas, lines ...[]vg.Point) {
	canvas.StrokeLines(draw.LineStyle{Color: color.White, Width: 3.6}, lines...)
	canvas.StrokeLines(draw.LineStyle{Color: colour(1), Width: 2}, lines...)
}

func (o overlay) Thumbnail(canvas *draw.Canvas) {
	o.stroke(canvas, []vg.Point{{X: canvas.Min.X, Y: canvas.Center().Y}, {X: canvas.Max.X, Y: canvas.Center().Y}})
}

// locate returns where a place among the cells lies on their axis.
func locate(places []float64, log bool, at float64) float64 {
	if len(places) < 2 {
		return at
	}
	k := min(max(int(at), 0), len(places)-2)
	if at -= float64(k); log {
		return places[k] * math.Pow(places[k+1]/places[k], at)
	}
	return places[k] + at*(places[k+1]-places[k])
}

func setPlaces(axis *plot.Axis, places []float64, log bool) {
	if axis.Min, axis.Max = locate(places, log, -0.5), locate(places, log, float64(len(places))-0.5); log {
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
	}
}

func (m HeatMap) paintCells(canvas draw.Canvas, onAxes func(x, y float64) vg.Point) {
	at := func(x, y float64) vg.Point { return onAxes(locate(m.XPlaces, m.LogX, x), locate(m.YPlaces, m.LogY, y)) }
	for x, column := range m.Values {
		for y, value := range column {
			fillBox(canvas, m.shade(value), at(float64(x)-0.5, float64(y)-0.5), at(float64(x)+0.5, float64(y)+0.5))
		}
	}
	lines := make([][]vg.Point, len(m.Lines))
	for k, line := range m.Lines {
		for _, point := range line {
			lines[k] = append(lines[k], at(point[0], point[1]))
		}
	}
	overlay{}.stroke(&canvas, canvas.ClipLinesXY(lines...)...)
}

func (m HeatMap) paintScale(canvas draw.Canvas, at func(x, y float64) vg.Point) {
	const steps = 64
	step := (m.High - m.Low) / steps
	for k := range steps {
		value := m.Low + float64(k)*step
		fillBox(canvas, m.shade(value+step/2), at(0, value), at(1, value+step))
	}
}

func (m HeatMap) draw(canvas draw.Canvas) error {
	const scaleWidth, gap = 0.85 * vg.Inch, 12
	if m.High <= m.Low {
		m.Low, m.High = m.Low-1, m.Low+1
	}
	p := newPlot(m.Title, m.XLabel, m.YLabel)
	p.Add(painter(m.paintCells))
	p.X.Padding, p.Y.Padding = 0, 0
	if len(m.XPlaces) > 1 {
		setPlaces(&p.X, m.XPlaces, m.LogX)
	} else {
		setNames(&p.X, m.XNames, width-2*vg.Inch, true)
	}
	if len(m.YPlaces) > 1 {
		setPlaces(&p.Y, m.YPlaces, m.LogY)
	} else {
		setNames(&p.Y, m.YNames, height-1.2*vg.Inch, false)
	}
	if m.LineName != "" {
		canvas = legendBelow([]legendEntry{{m.LineName, overlay{}}}, p.Legend.TextStyle, canvas)
	}
	cells := draw.Crop(canvas, 0, -scaleWidth-gap, 0, 0)
	p.Title.Text = wrap(p.Title.TextStyle, p.Title.Text, cells.Size().X)
	p.Draw(cells)

	scale := newPlot("", "", m.ScaleLabel)
	scale.Add(painter(m.paintScale))
	scale.HideX()
	scale.X.Min, scale.X.Max, scale.Y.Min, scale.Y.Max, scale.X.Padding, scale.Y.Padding = 0, 1, m.Low, m.High, 0, 0
	beside := draw.Crop(canvas, canvas.Size().X-scaleWidth, 0, 0, 0)
	beside.Min.Y, beside.Max.Y = p.DataCanvas(cells).Min.Y, p.DataCanvas(cells).Max.Y
	scale.Draw(beside)
	return nil
}

// Files returns the map as stem.svg and stem.png.
func (m HeatMap) Files(stem string) []atomicfile.File { return files(stem, m.draw) }

func (m HeatMap) embed() (embedded, error) { return embedPlot(m.Title, m.draw) }
