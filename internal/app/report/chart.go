// Package report draws figures and pages. It is the only package that knows of plotting.
package report

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

// Style is how a series is drawn.
type Style int

// By convention, measurements are marks and predictions are lines.
const (
	Line Style = iota
	Marks
	Dashes
	Band // a line, with its interval shaded
)

// Grey is the colour number of a guide line.
const Grey = -1

// Series is one set of points. Those that are not finite are left out.
type Series struct {
	Name      string
	X, Y      []float64
	Low, High []float64 // an interval around each Y, or nil
	Style     Style
	Colour    int  // series with one number share a colour and a mark
	Loose     bool // it may run off the bottom of the chart
}

// Chart is a figure with two axes.
type Chart struct {
	Title, XLabel, YLabel string
	Series                []Series
	LegendLeft            bool      // else it is on the right, at the top
	LegendBelow           bool      // under the chart, where it can hide nothing
	YRange                []float64 // values that are in view, whatever the data
	LogX                  bool      // every X must then be positive
	XNames                []string  // if set, the places 0, 1, … are marked with these
}

const (
	width  = 6.4 * vg.Inch
	height = 4.2 * vg.Inch
)

// These stay apart under the common kinds of colour blindness.
var (
	colours = []color.RGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255}}
	shapes  = []draw.GlyphDrawer{draw.RingGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{}, draw.CrossGlyph{}, draw.PlusGlyph{}}
)

func colour(number int) color.RGBA {
	if number == Grey {
		return color.RGBA{110, 110, 110, 255}
	}
	return colours[number%len(colours)]
}

func newPlot(title, xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = printable(title), printable(xLabel), printable(yLabel)
	p.Title.Padding = 6
	for _, style := range []*draw.TextStyle{&p.Title.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &p.Legend.TextStyle} {
		style.Font.Variant, style.Font.Size = "Sans", 10
	}
	p.X.Tick.Marker, p.Y.Tick.Marker = plot.TickerFunc(ticks), plot.TickerFunc(ticks)
	return p
}

// ticks marks five to twelve multiples of 1, 2 or 5 times a power of ten.
func ticks(low, high float64) (list []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/5)))
	for _, factor := range []float64{2, 2.5} {
		if (high-low)/step > 12 {
			step *= factor
		}
	}
	for k := math.Ceil(low/step - 1e-9); k <= high/step+1e-9 && len(list) < 20; k++ {
		list = append(list, plot.Tick{Value: k * step, Label: fmt.Sprintf("%.6g", k*step+0)})
	}
	return list
}

func (c Chart) draw(canvas draw.Canvas) error {
	p, err := c.plot()
	if err != nil {
		return err
	}
	if c.LegendBelow {
		canvas = legendBelow(p, canvas)
	}
	p.Title.Text = wrap(p.Title.TextStyle, p.Title.Text, canvas.Size().X)
	p.Draw(canvas)
	return nil
}

func (c Chart) plot() (*plot.Plot, error) {
	p := newPlot(c.Title, c.XLabel, c.YLabel)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{230}, color.Gray{230}
	p.Add(grid)
	p.Legend.Top, p.Legend.Left, p.Legend.Padding, p.Legend.YOffs, p.Legend.XOffs = true, c.LegendLeft, 2, -4, -6
	if c.LegendLeft {
		p.Legend.XOffs = 6
	}
	for _, s := range c.Series {
		bottom := p.Y.Min
		if err := s.addTo(p); err != nil {
			return nil, fmt.Errorf("drawing %s: %w", s.Name, err)
		}
		if s.Loose && bottom <= p.Y.Max {
			p.Y.Min = max(p.Y.Min, bottom-(p.Y.Max-bottom)/10)
		}
	}
	for _, y := range c.YRange {
		p.Y.Min, p.Y.Max = min(p.Y.Min, y), max(p.Y.Max, y)
	}
	widen(&p.Y)
	switch {
	case c.XNames != nil:
		setNames(&p.X, c.XNames, width-vg.Inch, true)
	case c.LogX && p.X.Min < p.X.Max:
		setLog(&p.X)
	default:
		widen(&p.X)
	}
	return p, nil
}

func (s Series) addTo(p *plot.Plot) error {
	var bars struct {
		plotter.XYs
		plotter.YErrors
	}
	for k, y := range s.Y {
		if plotter.CheckFloats(s.X[k], y) != nil {
			continue
		}
		bars.XYs, bars.YErrors = append(bars.XYs, plotter.XY{X: s.X[k], Y: y}), append(bars.YErrors, struct{ Low, High float64 }{})
		if s.Low != nil && plotter.CheckFloats(s.Low[k], s.High[k]) == nil {
			bars.YErrors[len(bars.XYs)-1] = struct{ Low, High float64 }{y - s.Low[k], s.High[k] - y}
		}
	}
	if len(bars.XYs) == 0 {
		return nil
	}
	line, marks, err := plotter.NewLinePoints(bars.XYs)
	if err != nil {
		return err
	}
	line.Color, line.Width = colour(s.Colour), 1.2
	marks.GlyphStyle = draw.GlyphStyle{Color: line.Color, Radius: 3, Shape: shapes[max(s.Colour, 0)%len(shapes)]}
	if s.Style == Dashes {
		line.Dashes = []vg.Length{4, 3}
	}
	var drawn interface {
		plot.Plotter
		plot.Thumbnailer
	} = line
	if s.Style == Marks || len(bars.XYs) == 1 {
		drawn = marks
	}
	if s.Style == Band {
		if err := addBand(p, bars.XYs, bars.YErrors, colour(s.Colour)); err != nil {
			return err
		}
		line.Width = 0.6
	}
	p.Add(drawn)
	if s.Name != "" {
		p.Legend.Add(shorten(s.Name, 95), drawn)
	}
	if s.Low == nil || s.Style == Band {
		return nil
	}
	intervals, err := plotter.NewYErrorBars(bars)
	if err == nil {
		intervals.Color, intervals.CapWidth = line.Color, 3
		p.Add(intervals)
	}
	return err
}

func addBand(p *plot.Plot, centres plotter.XYs, widths plotter.YErrors, c color.RGBA) error {
	outline := make(plotter.XYs, 2*len(centres))
	for k, centre := range centres {
		outline[k] = plotter.XY{X: centre.X, Y: centre.Y + widths[k].High}
		outline[len(outline)-1-k] = plotter.XY{X: centre.X, Y: centre.Y - widths[k].Low}
	}
	band, err := plotter.NewPolygon(outline)
	if err == nil {
		band.Color, band.Width = color.NRGBA{c.R, c.G, c.B, 70}, 0
		p.Add(band)
	}
	return err
}

// Files returns the chart as stem.svg and stem.png.
func (c Chart) Files(stem string) []atomicfile.File { return files(stem, c.draw) }

func files(stem string, paint func(draw.Canvas) error) []atomicfile.File {
	return []atomicfile.File{
		{Path: stem + ".svg", Write: func(w io.Writer) error { return renderSVG(w, paint) }},
		{Path: stem + ".png", Write: func(w io.Writer) error {
			return render(w, vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(150))}, paint)
		}},
	}
}

// renderSVG names fonts of the same widths as the one that the text was laid out in,
// since a viewer may lack it.
func renderSVG(w io.Writer, paint func(draw.Canvas) error) error {
	var svg strings.Builder
	if err := render(&svg, vgsvg.New(width, height), paint); err != nil {
		return err
	}
	_, err := strings.NewReplacer(`"font-family:Liberation Sans;`, `"font-family:Liberation Sans,Arial,Helvetica,sans-serif;`).WriteString(w, svg.String())
	return err
}

func render(w io.Writer, canvas vg.CanvasWriterTo, paint func(draw.Canvas) error) error {
	const margin = 8
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	if err := paint(draw.Crop(whole, margin, -margin, margin, -margin)); err != nil {
		return err
	}
	_, err := canvas.WriteTo(w)
	return err
}
