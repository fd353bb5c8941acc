package report

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

func include(axis *plot.Axis, values []float64) {
	for _, v := range values {
		axis.Min, axis.Max = min(axis.Min, v), max(axis.Max, v)
	}
}

// stretch makes an axis at least that long, about its middle.
func stretch(axis *plot.Axis, length float64) {
	margin := max(0, length-(axis.Max-axis.Min)) / 2
	axis.Min, axis.Max = axis.Min-margin, axis.Max+margin
}

// setScale leaves a margin around the data. An axis without data stays linear.
func setScale(axis *plot.Axis, log bool) {
	length, size := axis.Max-axis.Min, math.Abs(axis.Max)
	switch {
	case !(length >= 0):
		axis.Min, axis.Max = 0, 1
	case log:
		margin := max(math.Exp((math.Log(axis.Max)-math.Log(axis.Min))/30), 1.05)
		axis.Scale, axis.Tick.Marker, axis.Min, axis.Max = plot.LogScale{}, plot.TickerFunc(logTicks), axis.Min/margin, axis.Max*margin
	case length <= 1e-9*size: // the values differ only by rounding
		stretch(axis, cmp.Or(size/5, 2))
	default:
		stretch(axis, length*16/15)
	}
}

// setNames marks the places 0, 1, … with as many of the names as fit.
func setNames(axis *plot.Axis, names []string, length vg.Length, across bool) {
	axis.Min, axis.Max = -0.5, float64(len(names))-0.5
	if marks := ticksBetween(names); len(marks) > 1 {
		axis.Tick.Marker = marks
		return
	}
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
	axis.Tick.Marker = marks
}

type legendEntry struct {
	name   string
	sample plot.Thumbnailer
}

// legendBelow sets the entries in centred lines at the foot of the canvas, and returns what is left.
func legendBelow(entries []legendEntry, style draw.TextStyle, canvas draw.Canvas) draw.Canvas {
	const sampleWidth, gap, lineHeight = 18, 5, 15
	style.XAlign, style.YAlign = draw.XLeft, draw.YCenter
	// A viewer's font may be wider than the one that is measured here.
	room := func(e legendEntry) vg.Length { return sampleWidth + 4*gap + 1.1*style.Width(e.name) }
	var lines [][]legendEntry
	var lengths []vg.Length
	for _, e := range entries {
		for whole, most := e.name, len(e.name); room(e) > canvas.Size().X && most > 8; most -= 2 {
			e.name = shorten(whole, most)
		}
		if len(lines) == 0 || lengths[len(lines)-1]+room(e) > canvas.Size().X {
			lines, lengths = append(lines, nil), append(lengths, 0)
		}
		last := len(lines) - 1
		lines[last], lengths[last] = append(lines[last], e), lengths[last]+room(e)
	}
	for k, line := range lines {
		at := vg.Point{X: canvas.Center().X - lengths[k]/2 + 2*gap, Y: canvas.Min.Y + lineHeight*(vg.Length(len(lines)-k)-0.5)}
		for _, e := range line {
			box := vg.Rectangle{Min: at.Add(vg.Point{Y: -gap}), Max: at.Add(vg.Point{X: sampleWidth, Y: gap})}
			e.sample.Thumbnail(&draw.Canvas{Canvas: canvas.Canvas, Rectangle: box})
			canvas.FillText(style, at.Add(vg.Point{X: sampleWidth + gap, Y: 1}), e.name)
			at.X += room(e)
		}
	}
	return draw.Crop(canvas, 0, 0, lineHeight*vg.Length(len(lines))+gap, 0)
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
