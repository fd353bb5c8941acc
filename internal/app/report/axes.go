package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// widen leaves a margin around the data.
func widen(axis *plot.Axis) {
	margin := (axis.Max - axis.Min) / 30
	if margin == 0 {
		margin = math.Abs(axis.Max) / 10
	}
	axis.Min, axis.Max = axis.Min-margin, axis.Max+margin
}

// setLog marks powers of ten, and over a short range 2 and 5 times them too.
func setLog(axis *plot.Axis) {
	low, high := math.Log10(axis.Min), math.Log10(axis.Max)
	margin := math.Pow(10, (high-low)/30)
	axis.Scale, axis.Min, axis.Max = plot.LogScale{}, axis.Min/margin, axis.Max*margin
	factors := []float64{1}
	if high-low < 3 {
		factors = []float64{1, 2, 5}
	}
	var marks plot.ConstantTicks
	for power := math.Floor(low); power <= high+1; power += math.Ceil((high - low) / 10) {
		for _, factor := range factors {
			if value := factor * math.Pow(10, power); value >= axis.Min && value <= axis.Max {
				marks = append(marks, plot.Tick{Value: value, Label: fmt.Sprintf("%.4g", value)})
			}
		}
	}
	axis.Tick.Marker = marks
}

// setNames marks the places 0, 1, … with as many of the names as fit.
func setNames(axis *plot.Axis, names []string, length vg.Length, across bool) {
	names = slices.Clone(names)
	room := 1.5 * axis.Tick.Label.Height("0")
	for k := range names {
		if names[k] = shorten(names[k], 24); across {
			room = max(room, axis.Tick.Label.Width(names[k]+"  "))
		}
	}
	step := int(math.Ceil(float64(room/length) * float64(len(names))))
	if across && step > 1 && len(names) <= 16 { // so few may be words, of which none can be guessed
		step, axis.Tick.Label.Rotation, axis.Tick.Label.XAlign, axis.Tick.Label.YAlign = 1, math.Pi/6, draw.XRight, draw.YCenter
	}
	var marks plot.ConstantTicks
	for k := 0; k < len(names); k += step {
		marks = append(marks, plot.Tick{Value: float64(k), Label: names[k]})
	}
	axis.Min, axis.Max, axis.Tick.Marker = -0.5, float64(len(names))-0.5, marks
}

// legendBelow draws the legend at the foot of the canvas, and returns what is left.
func legendBelow(p *plot.Plot, canvas draw.Canvas) draw.Canvas {
	legend := p.Legend
	legend.Top, legend.Left, legend.XOffs, legend.YOffs, legend.Padding = true, true, 0, 0, 1
	taken := legend.Rectangle(canvas).Size().Y
	legend.Draw(draw.Crop(canvas, 0, 0, 0, taken-canvas.Size().Y))
	p.Legend = plot.NewLegend()
	return draw.Crop(canvas, 0, 0, taken+6, 0)
}

// printable replaces the characters that XML forbids.
func printable(text string) string {
	return strings.Map(func(c rune) rune {
		if c != '\n' && !unicode.IsGraphic(c) {
			return ' '
		}
		return c
	}, text)
}

func shorten(text string, most int) string {
	if runes := []rune(text); len(runes) > most {
		text = string(runes[:most/2]) + "…" + string(runes[len(runes)-most/2+1:])
	}
	return printable(text)
}

// wrap breaks a title at spaces, so that it fits.
func wrap(style draw.TextStyle, text string, room vg.Length) string {
	var done, line string
	for word := range strings.SplitSeq(text, " ") {
		if word = shorten(word, 70); line != "" && style.Width(line+word) > room {
			done, line = done+strings.TrimSpace(line)+"\n", ""
		}
		line += word + " "
	}
	return done + strings.TrimSpace(line)
}
