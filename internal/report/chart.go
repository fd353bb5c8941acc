// Package report draws figures and pages. It is the only package that knows of plotting.
package report

import (
	"fmt"
	"image/color"
	"io"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/cbamp/cbamp/internal/atomicfile"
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
	Colour    int // series with one number share a colour and a mark
}

// Chart is a figure with two linear axes.
type Chart struct {
	Title, XLabel, YLabel string
	Series                []Series
	LegendLeft            bool // else it is on the right, at the top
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
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, xLabel, yLabel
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
		if err := s.addTo(p); err != nil {
			return nil, fmt.Errorf("drawing %s: %w", s.Name, err)
		}
	}
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		margin := (axis.Max - axis.Min) / 30
		if margin == 0 {
			margin = math.Abs(axis.Max) / 10
		}
		axis.Min, axis.Max = axis.Min-margin, axis.Max+margin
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
		p.Legend.Add(s.Name, drawn)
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
func (c Chart) Files(stem string) []atomicfile.File { return files(stem, c.plot) }

func files(stem string, build func() (*plot.Plot, error)) []atomicfile.File {
	return []atomicfile.File{
		{Path: stem + ".svg", Write: func(w io.Writer) error { return render(w, vgsvg.New(width, height), build) }},
		{Path: stem + ".png", Write: func(w io.Writer) error {
			return render(w, vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(150))}, build)
		}},
	}
}

func render(w io.Writer, canvas vg.CanvasWriterTo, build func() (*plot.Plot, error)) error {
	p, err := build()
	if err != nil {
		return err
	}
	const margin = 8
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	p.Draw(draw.Crop(whole, margin, -margin, margin, -margin))
	_, err = canvas.WriteTo(w)
	return err
}
