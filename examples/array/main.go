// Array finds the directions of sources from one snapshot of a line of 24 antennas, on a
// grid five times as fine as its beam. Such a grid has nearly parallel columns, so the
// solver samples the posterior. Nothing is told to it but the data.
//
// Usage: array [PLOT.png]
package main

import (
	"context"
	"fmt"
	"image/color"
	"io"
	"log"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
)

const (
	antennas   = 24 // half a wavelength apart
	directions = 121
	noise      = 1e-4
	floor      = -50.0 // of the plot, in dB
)

// The sources, in dB, by degrees from broadside. Two lie within one beam, and one under the sidelobes.
var sources = map[int]float64{-31: -3, 4: 0, 7: -2, 26: -24}

func degrees(direction int) int { return direction - directions/2 }

func decibels(z complex128) float64 { return max(20*math.Log10(cmplx.Abs(z)), floor) }

func main() {
	picture := "array.png"
	if len(os.Args) > 1 {
		picture = os.Args[1]
	}
	if err := run(os.Stdout, picture); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer, picture string) error {
	rng := rand.New(rand.NewPCG(1, 2))
	steering, y := make([]complex128, antennas*directions), make([]complex128, antennas)
	for k := range y {
		y[k] = complex(rng.NormFloat64(), rng.NormFloat64()) * complex(math.Sqrt(noise/2), 0)
		for i := range directions {
			steering[k*directions+i] = cmplx.Rect(1, -math.Pi*float64(k)*math.Sin(float64(degrees(i))*math.Pi/180))
			if level, there := sources[degrees(i)]; there {
				y[k] += steering[k*directions+i] * cmplx.Rect(math.Pow(10, level/20), float64(i))
			}
		}
	}

	a, err := linop.NewDense(antennas, directions, steering)
	if err != nil {
		return err
	}
	result, err := framework.Solve(context.Background(), framework.Problem{A: a, Y: y, LearnNoise: true}, framework.Options{})
	if err != nil {
		return err
	}

	fmt.Fprintln(out, "method", result.Method)
	for i, wave := range result.Mean {
		if cmplx.Abs(wave) > 4*math.Sqrt(result.Variance[i]) {
			fmt.Fprintf(out, "source at %3d°, %3d dB\n", degrees(i), int(math.Round(decibels(wave))))
		}
	}
	for _, warning := range result.Warnings {
		fmt.Fprintln(out, "warning:", warning)
	}
	beam := make([]complex128, directions)
	a.Adjoint(beam, make([]float64, directions), y, make([]float64, antennas))
	return save(picture, beam, result.Mean)
}

// save draws the estimate beside the delay-and-sum beamformer, Aᴴy/M.
func save(path string, beam, estimate []complex128) error {
	var beamformer, stems, truth plotter.XYs
	for i := range beam {
		angle := float64(degrees(i))
		beamformer = append(beamformer, plotter.XY{X: angle, Y: decibels(beam[i] / antennas)})
		stems = append(stems, plotter.XY{X: angle, Y: floor}, plotter.XY{X: angle, Y: decibels(estimate[i])}, plotter.XY{X: angle, Y: floor})
		if level, there := sources[degrees(i)]; there {
			truth = append(truth, plotter.XY{X: angle, Y: level})
		}
	}
	wide := &plotter.Line{XYs: beamformer, LineStyle: draw.LineStyle{Color: color.Gray{Y: 140}, Width: 1}}
	narrow := &plotter.Line{XYs: stems, LineStyle: draw.LineStyle{Color: color.RGBA{G: 114, B: 178, A: 255}, Width: 1.5}}
	marks := &plotter.Scatter{XYs: truth, GlyphStyle: draw.GlyphStyle{Color: color.Black, Radius: 4, Shape: draw.RingGlyph{}}}

	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = "Directions of arrival from one snapshot of 24 antennas", "degrees from broadside", "dB"
	p.Add(wide, narrow, marks)
	p.Legend.Add("beamformer", wide)
	p.Legend.Add("cbamp", narrow)
	p.Legend.Add("sources", marks)
	p.Legend.Top, p.Y.Max = true, 5
	return p.Save(18*vg.Centimeter, 10*vg.Centimeter, path)
}
