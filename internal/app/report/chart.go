// Package report draws figures and pages. It is the only package that knows of plotting.
package report

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

// Chart is a figure with two axes.
type Chart struct {
	Title, XLabel, YLabel string
	Series                []Series
	LegendLeft            bool      // else it is on the right, at the top
	LegendBelow           bool      // under the chart, where it can hide nothing
	XRange, YRange        []float64 // values that are in view, whatever the data
	LogX, LogY            bool      // points that are not positive there are left out
	YStep                 float64   // between ticks, if it is not to be chosen
	EqualAxes             bool      // a unit is as long on both, as in the complex plane
	XNames                []string  // if set, the places 0, 1, … are marked with these
}

const (
	width  = 6.4 * vg.Inch
	height = 4.2 * vg.Inch
)

func newPlot(title, xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = printable(title), printable(xLabel), printable(yLabel)
	p.Title.Padding, p.X.Label.Padding, p.Y.Label.Padding = 6, 4, 5
	for _, style := range []*draw.TextStyle{&p.Title.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &p.Legend.TextStyle} {
		style.Font.Variant, style.Font.Size = "Sans", 11
	}
	p.X.Tick.Marker, p.Y.Tick.Marker = plot.TickerFunc(ticks), plot.TickerFunc(ticks)
	return p
}

func (c Chart) draw(canvas draw.Canvas) error {
	p, legend, err := c.plot()
	if err != nil {
		return err
	}
	if c.LegendBelow {
		canvas = legendBelow(legend, p.Legend.TextStyle, canvas)
	} else {
		for _, entry := range legend {
			p.Legend.Add(entry.name, entry.sample)
		}
	}
	p.Title.Text = wrap(p.Title.TextStyle, p.Title.Text, canvas.Size().X)
	if area := p.DataCanvas(canvas).Size(); c.EqualAxes {
		stretch(&p.X, float64(area.X/area.Y)*(p.Y.Max-p.Y.Min))
		stretch(&p.Y, float64(area.Y/area.X)*(p.X.Max-p.X.Min))
	}
	p.Draw(canvas)
	return nil
}

func (c Chart) plot() (p *plot.Plot, legend []legendEntry, err error) {
	p = newPlot(c.Title, c.XLabel, c.YLabel)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{230}, color.Gray{230}
	p.Add(grid)
	p.Legend.Top, p.Legend.Left, p.Legend.Padding, p.Legend.YOffs, p.Legend.XOffs = true, c.LegendLeft, 2, -4, -6
	if c.LegendLeft {
		p.Legend.XOffs = 6
	}
	counts := !c.EqualAxes
	for _, s := range c.Series {
		bottom := p.Y.Min
		sample, err := s.addTo(p, c.LogX, c.LogY)
		if err != nil {
			return nil, nil, fmt.Errorf("drawing %s: %w", s.Name, err)
		}
		if sample != nil && s.Name != "" {
			legend = append(legend, legendEntry{shorten(s.Name, 85), sample})
		}
		if s.Loose && bottom <= p.Y.Max && !c.LogY {
			p.Y.Min = max(p.Y.Min, bottom-(p.Y.Max-bottom)/10)
		}
		counts = counts && !slices.ContainsFunc(s.X, func(x float64) bool { return x != math.Round(x) })
	}
	include(&p.X, c.XRange)
	include(&p.Y, c.YRange)
	if setScale(&p.Y, c.LogY); c.YStep > 0 {
		p.Y.Tick.Marker = plot.ConstantTicks(multiples(p.Y.Min, p.Y.Max, c.YStep))
	}
	if c.XNames != nil {
		setNames(&p.X, c.XNames, width-vg.Inch, true)
	} else if setScale(&p.X, c.LogX); counts && !c.LogX && p.X.Max-p.X.Min < mostTicks {
		p.X.Tick.Marker = plot.ConstantTicks(multiples(p.X.Min, p.X.Max, 1))
	}
	return p, legend, nil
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
