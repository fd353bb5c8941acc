package report

import (
	"bytes"
	"fmt"
	"html/template"
	"image"
	"image/color"
	"image/png"
	"math"
	"slices"

	"gonum.org/v1/plot/palette/moreland"
)

const (
	mostPixels = 1024 // on a side
	shades     = 256
)

// Image shows magnitudes in decibels of amplitude, with row 0 at the top.
type Image struct {
	Title      string
	Rows, Cols int
	Values     []float64 // not negative, in row-major order
	Top, Span  float64   // the brightest value, and how many dB lie below it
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
	down, across := (m.Rows+mostPixels-1)/mostPixels, (m.Cols+mostPixels-1)/mostPixels
	picture := image.NewPaletted(image.Rect(0, 0, (m.Cols+across-1)/across, (m.Rows+down-1)/down), colours)
	for k, value := range m.Values {
		if level := 1 + 20*math.Log10(value/m.Top)/m.Span; level > 0 {
			pixel := &picture.Pix[picture.PixOffset(k%m.Cols/across, k/m.Cols/down)]
			*pixel = max(*pixel, uint8(min(level, 1)*(shades-1)))
		}
	}
	bar := image.NewPaletted(image.Rect(0, 0, shades, 1), slices.Clone(colours))
	for k := range bar.Pix {
		bar.Pix[k] = uint8(k)
	}
	var urls [2]template.URL
	for k, img := range []image.Image{picture, bar} {
		var encoded bytes.Buffer
		if err := png.Encode(&encoded, img); err != nil {
			return embedded{}, err
		}
		urls[k] = dataURL("image/png", encoded.Bytes())
	}
	low, high := fmt.Sprintf("%.2g (−%g dB)", m.Top*math.Pow(10, -m.Span/20), m.Span), fmt.Sprintf("%.3g", m.Top)
	return embedded{urls[0], m.Title, &scale{low, high, urls[1], min(max(float64(m.Cols)/float64(m.Rows), 0.75), 4)}}, nil
}
