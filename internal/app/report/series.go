package report

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Style is how a series is drawn.
type Style int

// By convention, measurements are marks and predictions are lines.
const (
	Line Style = iota
	Marks
	Dashes
	Band  // a line, with its interval shaded
	Dots  // small marks, of which there may be thousands
	Stems // dots, each with a line from zero
	Rings // marks that fit around dots
)

// The colour numbers of a guide line, and of what lies behind the data.
const (
	Grey = -1
	Pale = -2
)

// Series is one set of points. Those that are not finite are left out.
type Series struct {
	Name      string
	X, Y      []float64
	Low, High []float64 // an interval around each Y, or nil
	Style     Style
	Colour    int  // series with one number share a colour and a mark
	Loose     bool // it may run off the bottom of the chart
}

// Add appends a point.
func (s *Series) Add(x, y float64) { s.X, s.Y = append(s.X, x), append(s.Y, y) }

// AddInterval appends a point with its interval.
func (s *Series) AddInterval(x, y, low, high float64) {
	s.Add(x, y)
	s.Low, s.High = append(s.Low, low), append(s.High, high)
}

// These stay apart under the common kinds of colour blindness.
var (
	colours = []color.RGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255}}
	shapes  = []draw.GlyphDrawer{draw.RingGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{}, draw.CrossGlyph{}, draw.PlusGlyph{}}
)

func colour(number int) color.RGBA {
	switch number {
	case Grey:
		return color.RGBA{110, 110, 110, 255}
	case Pale:
		return color.RGBA{180, 180, 180, 255}
	}
	return colours[number%len(colours)]
}

// points are those of a series that can be drawn, with how far their intervals reach.
type points struct {
	plotter.XYs
	plotter.YErrors
}

func (s Series) points(logX, logY bool) (kept points) {
	for k, y := range s.Y {
		if plotter.CheckFloats(s.X[k], y) != nil || logX && s.X[k] <= 0 || logY && y <= 0 {
			continue
		}
		var reach struct{ Low, High float64 }
		if s.Low != nil && plotter.CheckFloats(s.Low[k], s.High[k]) == nil && !(logY && s.Low[k] <= 0) {
			reach.Low, reach.High = y-s.Low[k], s.High[k]-y
		}
		kept.XYs, kept.YErrors = append(kept.XYs, plotter.XY{X: s.X[k], Y: y}), append(kept.YErrors, reach)
	}
	return kept
}

// addTo returns the series' sample for a legend, or nil if it has no points.
func (s Series) addTo(p *plot.Plot, logX, logY bool) (plot.Thumbnailer, error) {
	kept := s.points(logX, logY)
	if len(kept.XYs) == 0 {
		return nil, nil
	}
	line, marks, err := plotter.NewLinePoints(kept.XYs)
	if err != nil {
		return nil, err
	}
	line.Color, line.Width = colour(s.Colour), 1.2
	marks.GlyphStyle = draw.GlyphStyle{Color: line.Color, Radius: 3, Shape: shapes[max(s.Colour, 0)%len(shapes)]}
	var drawn interface {
		plot.Plotter
		plot.Thumbnailer
	} = line
	switch {
	case s.Style >= Dots:
		drawn = cloud{kept, s.Style, line.Color}
	case s.Style == Marks || len(kept.XYs) == 1:
		drawn = marks
	case s.Style == Dashes:
		line.Dashes = []vg.Length{4, 3}
	case s.Style == Band:
		line.Width, err = 0.6, addBand(p, kept, colour(s.Colour))
	}
	if p.Add(drawn); s.Low == nil || s.Style >= Band {
		return drawn, err
	}
	intervals, err := plotter.NewYErrorBars(kept)
	if err == nil {
		intervals.Color, intervals.CapWidth = line.Color, 3
		p.Add(intervals)
	}
	return drawn, err
}

func addBand(p *plot.Plot, centres points, c color.RGBA) error {
	outline := make(plotter.XYs, 2*len(centres.XYs))
	for k, centre := range centres.XYs {
		outline[k] = plotter.XY{X: centre.X, Y: centre.Y + centres.YErrors[k].High}
		outline[len(outline)-1-k] = plotter.XY{X: centre.X, Y: centre.Y - centres.YErrors[k].Low}
	}
	band, err := plotter.NewPolygon(outline)
	if err == nil {
		band.Color, band.Width = color.NRGBA{c.R, c.G, c.B, 70}, 0
		p.Add(band)
	}
	return err
}

// cloud draws dots, stems or rings. All of a kind are one path, which keeps an SVG file small.
type cloud struct {
	points
	style  Style
	colour color.Color
}

func (c cloud) DataRange() (left, right, bottom, top float64) {
	left, right, bottom, top = plotter.XYRange(c.XYs)
	for k, point := range c.XYs {
		bottom, top = min(bottom, point.Y-c.YErrors[k].Low), max(top, point.Y+c.YErrors[k].High)
	}
	if c.style == Stems {
		bottom, top = min(bottom, 0), max(top, 0)
	}
	return left, right, bottom, top
}

// radius is smaller where there are many points.
func (c cloud) radius() vg.Length {
	radius := vg.Length(min(max(18/math.Sqrt(float64(len(c.XYs))), 0.9), 1.8))
	if c.style == Rings {
		return 1.9 * radius
	}
	return radius
}

func (c cloud) Plot(canvas draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&canvas)
	var stems, intervals vg.Path
	var centres []vg.Point
	for k, point := range c.XYs {
		at := func(y float64) vg.Point { return vg.Point{X: toX(point.X), Y: toY(y)} }
		if centres = append(centres, at(point.Y)); c.style == Stems {
			stems.Move(at(0))
			stems.Line(at(point.Y))
		}
		if low, high := at(point.Y-c.YErrors[k].Low), at(point.Y+c.YErrors[k].High); high.Y-low.Y > 2*c.radius() {
			intervals.Move(low)
			intervals.Line(high)
		}
	}
	faint := color.NRGBAModel.Convert(c.colour).(color.NRGBA)
	faint.A = 70
	if c.style == Stems {
		stems.Move(vg.Point{X: canvas.Min.X, Y: toY(0)})
		stems.Line(vg.Point{X: canvas.Max.X, Y: toY(0)})
	}
	stroke(&canvas, intervals, faint, 2*c.radius())
	stroke(&canvas, stems, c.colour, c.radius()/2.5)
	c.mark(&canvas, c.radius(), centres...)
}

func (c cloud) mark(canvas *draw.Canvas, radius vg.Length, centres ...vg.Point) {
	var path vg.Path
	for _, centre := range centres {
		path.Move(centre.Add(vg.Point{X: radius}))
		path.Arc(centre, radius, 0, 2*math.Pi)
	}
	if c.style == Rings {
		stroke(canvas, path, c.colour, radius/4.5)
		return
	}
	canvas.SetColor(c.colour)
	canvas.Fill(path)
}

func (c cloud) Thumbnail(canvas *draw.Canvas) { c.mark(canvas, max(c.radius(), 2), canvas.Center()) }

func stroke(canvas *draw.Canvas, path vg.Path, shade color.Color, width vg.Length) {
	if len(path) > 0 {
		canvas.SetLineStyle(draw.LineStyle{Color: shade, Width: width})
		canvas.Stroke(path)
	}
}
