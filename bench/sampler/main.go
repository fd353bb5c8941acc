// Command sampler times the steps of the method gibbs beside a sampler in NumPy, each on one
// thread and the same data. With -figure it draws how far message passing is from the posterior.
package main

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/binary"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"slices"
	"time"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/solver/gibbs"
)

//go:embed baseline.py
var baseline string

func main() {
	figure := flag.String("figure", "", "the `path`, less its extension, of the figure to draw")
	python := flag.String("python", "python3", "one that has NumPy")
	rounds := flag.Int("rounds", 3, "how often to run each side")
	flag.Parse()
	if *figure != "" {
		if err := drawFigure(context.Background(), *figure); err != nil {
			log.Fatal(err)
		}
		return
	}
	fmt.Println("| problem | non-zeros | µs a step | in NumPy | ratio |\n|---|---|---|---|---|")
	for _, c := range []shape{{48, 128, 0.1, false}, {64, 1024, 0.008, false}, {600, 1000, 0.03, true}} {
		if err := c.compare(*python, max(*rounds, 1)); err != nil {
			log.Fatal(err)
		}
	}
}

type shape struct {
	rows, cols int
	rho        float64
	isReal     bool
}

// compare prints the medians of alternating rounds. Both sides learn everything, and neither is timed while it forms AᴴA.
func (c shape) compare(python string, rounds int) error {
	ctx, prior := context.Background(), denoisers.BernoulliGaussian{Rho: c.rho, Var: 1, Real: c.isReal}
	in, err := drawCorrelated(0, 0.9, instance.Setting{Rows: c.rows, Cols: c.cols, Prior: prior, Noise: c.rho * 1e-3})
	if err != nil {
		return err
	}
	gram, err := gibbs.NewGram(ctx, in.A, c.isReal, 1)
	if err != nil {
		return err
	}
	problem := gibbs.Problem{Y: in.Y, Rows: float64(c.rows), LearnsNoise: true, LearnsShare: true, LearnsVariance: true}
	if problem.Components, err = prior.Components(); err != nil {
		return err
	}
	var data bytes.Buffer
	if err := binary.Write(&data, binary.LittleEndian, slices.Concat(in.Y, entries(in))); err != nil {
		return err
	}
	ours, theirs := make([]float64, rounds), make([]float64, rounds)
	var e gibbs.Estimate
	for round := range rounds {
		start := time.Now()
		if e, err = gibbs.New(gram, problem, uint64(round), gibbs.Limits{}).Round(ctx, 1); err != nil {
			return err
		}
		ours[round] = 1e6 * time.Since(start).Seconds() / float64(e.Steps)

		cmd := exec.Command(python, "-c", baseline, fmt.Sprint(c.rows), fmt.Sprint(e.Steps/gibbs.Chains))
		cmd.Env, cmd.Stdin, cmd.Stderr = append(os.Environ(), "OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1"), bytes.NewReader(data.Bytes()), os.Stderr
		text, err := cmd.Output()
		if err == nil {
			_, err = fmt.Sscan(string(text), &theirs[round])
		}
		if err != nil {
			return fmt.Errorf("the sampler in NumPy: %w", err)
		}
	}
	kind := map[bool]string{false: "complex", true: "real"}[c.isReal]
	fmt.Printf("| %d×%d, %s | %.0f | %.1f | %.0f | %.1f |\n", c.rows, c.cols, kind, e.NonZeros, median(ours), median(theirs), median(theirs)/median(ours))
	return nil
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
