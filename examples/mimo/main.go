// Mimo draws the error rates of four detectors on a 4×4 link with 16-QAM, in mimo.png.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"

	"github.com/cbamp/cbamp/validation/sweep"
)

var link = sweep.DetectionConfig{
	Streams: []int{4}, Orders: []int{16}, SNRs: []float64{12, 15, 18, 21, 24},
	Methods: []string{"lmmse", "ep", "branching", "ml"}, Errors: 400, Seed: 1,
}

func main() {
	cells, err := run(link, "mimo.png")
	if err != nil {
		log.Fatal(err)
	}
	for _, c := range cells {
		fmt.Printf("%-9s at %g dB: %.4f of the symbols are wrong, and %.4f of the bits\n", c.Method, c.SNR, c.SymbolErrorRate.Value, c.BitErrorRate.Value)
	}
	fmt.Println("wrote mimo.png")
}

func run(config sweep.DetectionConfig, picture string) ([]sweep.DetectionCell, error) {
	s, err := sweep.NewDetection(config)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "mimo") // a folder that is kept lets a long sweep resume
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	result, err := s.Run(context.Background(), dir, sweep.Options{})
	if err != nil {
		return nil, err
	}
	return result.Cells, draw(config.Methods, result.Cells, picture)
}

func draw(methods []string, cells []sweep.DetectionCell, path string) error {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = cells[0].Link(), "SNR, dB", "symbol error rate"
	p.Y.Scale, p.Y.Tick.Marker, p.Legend.Left = plot.LogScale{}, plot.LogTicks{Prec: -1}, true
	var curves []any
	for _, method := range methods {
		var points plotter.XYs
		for _, c := range cells {
			if c.Method == method && c.SymbolErrors > 0 {
				points = append(points, plotter.XY{X: c.SNR, Y: c.SymbolErrorRate.Value})
			}
		}
		curves = append(curves, method, points)
	}
	if err := plotutil.AddLinePoints(p, curves...); err != nil {
		return err
	}
	return p.Save(6*vg.Inch, 4*vg.Inch, path)
}
