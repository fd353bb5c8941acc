package report

import (
	"bytes"
	"fmt"
	"html/template"
	"image"
	"image/color"
	"image/png"
	"math"

	"gonum.org/v1/plot/palette/moreland"
)

const (
	mostPixels  = 800 // on a side
	shades      = 128
	hues, tones = 32, 8 // of a picture of phases
)

// Image shows magnitudes in decibels of amplitude, with row 0 at the top.
type Image struct {
	Title      string
	Rows, Cols int
	Values     []float64 // not negative, in row-major order
	Top, Span  float64   // the brightest value, and how many dB lie below it

	Phases []float64 // if set, each pixel has the hue of this angle, and is as bright as its value
}

type scale struct {
	Low, High string
	Bar       template.URL
	Ratio     float64 // width over height on the page
}

// embed shrinks a large image by taking the largest value in each block, so that no peak is lost.
func (m Image) embed() (embedded, error) {
	heat := moreland.ExtendedBlackBody()
	heat.SetMax(1)
	colours := color.Palette(heat.Palette(shades).Colors())
	key := scale{
		Low: fmt.Sprintf("%.2g (−%g dB)", m.Top*math.Pow(10, -m.Span/20), m.Span), High: fmt.Sprintf("%.3g", m.Top),
		Ratio: min(float64(m.Cols)/float64(m.Rows), 4),
	}
	if key.Ratio < 0.5 { // it would be too tall to see whole
		key.Ratio = 1.5
	}
	scaleColours := colours
	if m.Phases != nil {
		colours, key.Low, key.High = phaseColours(), "−180°", "180°"
		scaleColours = colours[len(colours)-hues:]
	}
	down, across := (m.Rows+mostPixels-1)/mostPixels, (m.Cols+mostPixels-1)/mostPixels
	picture := image.NewPaletted(image.Rect(0, 0, (m.Cols+across-1)/across, (m.Rows+down-1)/down), colours)
	largest := make([]float64, len(picture.Pix))
	for k, value := range m.Values {
		at := picture.PixOffset(k%m.Cols/across, k/m.Cols/down)
		if !(value > largest[at]) {
			continue
		}
		level := min(max(1+20*math.Log10(value/m.Top)/m.Span, 0), 1)
		if largest[at], picture.Pix[at] = value, uint8(level*(shades-1)); m.Phases != nil {
			hue := int(math.Round((m.Phases[k]/(2*math.Pi)+0.5)*hues)) % hues
			picture.Pix[at] = uint8(int(math.Round(level*(tones-1)))*hues + hue)
		}
	}
	bar := image.NewPaletted(image.Rect(0, 0, len(scaleColours), 1), scaleColours)
	for k := range bar.Pix {
		bar.Pix[k] = uint8(k)
	}
	source, err := pngURL(picture)
	if err == nil {
		key.Bar, err = pngURL(bar)
	}
	return embedded{source, m.Title, &key}, err
}

// phaseColours is a circle of hues at each tone, from black upwards.
func phaseColours() (colours color.Palette) {
	for k := range hues * tones {
		brightness, turn := float64(k/hues)/(tones-1), float64(k%hues)/hues
		part := func(offset float64) uint8 { return uint8(brightness * (150 - 105*math.Cos(2*math.Pi*(turn-offset)))) }
		colours = append(colours, color.RGBA{part(0), part(1.0 / 3), part(2.0 / 3), 255})
	}
	return colours
}

func pngURL(picture image.Image) (template.URL, error) {
	var encoded bytes.Buffer
	err := png.Encode(&encoded, picture)
	return dataURL("image/png", encoded.Bytes()), err
}
