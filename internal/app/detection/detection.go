// Package detection does what ampctl detect adds to package detect: it reads the arrays,
// matches their shapes, and names the outputs.
package detection

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/bits"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/cbamp/cbamp/detect"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/arrayio/text"
	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/base/num"
)

// Settings are the command's flags. An array is named as path or path:variable.
type Settings struct {
	Channel, Received, Covariance, PriorLLR, Output string

	Noise                    string // a number, or an array
	Order, Branches, Threads int    // 0 branches is plain EP
	Text                     text.Options
}

// Summary is what the command prints.
type Summary struct {
	Vectors  int      `json:"vectors"`
	Antennas int      `json:"antennas"`
	Streams  int      `json:"streams"`
	Order    int      `json:"order"`
	Branches int      `json:"branches"`
	Skipped  []int    `json:"skipped"` // from 0, in row-major order
	Written  []string `json:"written"`
	Seconds  struct {
		Load   float64 `json:"load"`
		Detect float64 `json:"detect"`
	} `json:"seconds"`

	stack []int // y's shape, less its last size
}

// Run returns the outputs, unwritten.
func Run(ctx context.Context, s Settings) (*Summary, []atomicfile.File, error) {
	if err := s.check(); err != nil {
		return nil, nil, err
	}
	start := time.Now()
	p, stack, err := s.read()
	if err != nil {
		return nil, nil, err
	}
	loaded := time.Now()
	r, err := detect.Detect(ctx, p, detect.Options{Branches: cmp.Or(s.Branches, detect.PlainEP), Threads: s.Threads})
	if err != nil {
		return nil, nil, err
	}
	summary := &Summary{Vectors: num.Product(stack), Antennas: p.Antennas, Streams: p.Streams, Order: s.Order, Branches: s.Branches, Skipped: append([]int{}, r.Skipped...), stack: stack}
	summary.Seconds.Load, summary.Seconds.Detect = loaded.Sub(start).Seconds(), time.Since(loaded).Seconds()
	shape := append(slices.Clone(stack), p.Streams)
	files := arrayio.Files(s.Output,
		arrayio.Named{Name: "llr", Array: arrayio.FromReal(r.LLR, append(slices.Clone(shape), s.bits())...)},
		arrayio.Named{Name: "symbols", Array: arrayio.FromComplex(r.Symbols, shape...)},
		arrayio.Named{Name: "indices", Array: arrayio.Array{Shape: shape, Integer: true, Words: num.Map(r.Indices, func(k int) float64 { return float64(k) })}})
	summary.Written = atomicfile.Paths(files)
	return summary, files, nil
}

func (s *Settings) bits() int { return bits.TrailingZeros(uint(s.Order)) }

func (s *Settings) check() error {
	switch _, err := detect.Constellation(s.Order); {
	case err != nil:
		return err
	case s.Branches < 0:
		return fmt.Errorf("--branches must be positive, or 0 for plain EP, not %d", s.Branches)
	case (s.Noise == "") == (s.Covariance == ""):
		return errors.New("detect needs the noise, either as --noise or as --noise-covariance")
	case !slices.Contains([]string{".npz", ".mat", ".npy"}, strings.ToLower(filepath.Ext(s.Output))):
		return fmt.Errorf("%s: the name of the output must end in .npz or .mat, or in .npy for the LLRs alone", s.Output)
	}
	for _, input := range []string{s.Channel, s.Received, s.Noise, s.Covariance, s.PriorLLR} {
		if input != "" && slices.ContainsFunc(arrayio.ParseRef(input).Files(), func(path string) bool { return atomicfile.Same(path, s.Output) }) {
			return fmt.Errorf("writing to %s would replace the input %s; choose another name", s.Output, input)
		}
	}
	return atomicfile.Check(s.Output)
}

// Text is the summary for people.
func (s *Summary) Text() string {
	return fmt.Sprintf("detected %d vectors of %d×%d %d-QAM, with at most %d branches, in %.3g s\nwrote %s\n",
		s.Vectors-len(s.Skipped), s.Antennas, s.Streams, s.Order, s.Branches, s.Seconds.Detect, strings.Join(s.Written, " and "))
}

// Failure names the vectors that were skipped, if any were. A front end that takes the
// arrays may hand its stack over in pieces, and so names them itself.
func (s *Summary) Failure() error {
	const mostNamed = 10
	if len(s.Skipped) == 0 || s.Written[0] == atomicfile.Returned {
		return nil
	}
	names := num.Map(s.Skipped[:min(len(s.Skipped), mostNamed)], func(k int) string {
		place := make([]string, max(len(s.stack), 1))
		for axis := len(s.stack) - 1; axis > 0; axis-- {
			place[axis], k = fmt.Sprint(k%s.stack[axis]), k/s.stack[axis]
		}
		place[0] = fmt.Sprint(k)
		return "[" + strings.Join(place, ",") + "]"
	})
	if len(s.Skipped) > mostNamed {
		names = append(names, "…")
	}
	return exit.Untrusted(fmt.Errorf("%d of %d vectors have NaN or Inf in their input, and got LLRs of 0 and indices of -1. Counted from 0, they are %s",
		len(s.Skipped), s.Vectors, strings.Join(names, ", ")))
}
