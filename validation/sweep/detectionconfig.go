package sweep

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/detect"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/suggest"
	"github.com/cbamp/cbamp/internal/experiment/link"
)

// When a cell of a detection sweep ends, unless it is told.
const (
	DefaultErrors  = 200
	DefaultVectors = 100_000
)

// DetectionConfig describes a sweep of the error rates of MIMO detectors. Every combination
// of the lists' values is a cell. Each vector has a new channel, with complex Gaussian
// entries of power 1/N.
type DetectionConfig struct {
	Antennas     []int     `json:"m,omitempty"` // nil means as many as there are streams
	Streams      []int     `json:"n"`
	Orders       []int     `json:"order"`
	Correlations []float64 `json:"correlation,omitempty"` // antennas i and j, at either end, have r^|i−j|; nil means 0
	SNRs         []float64 `json:"snr_db"`                // 1/σ², in dB

	Methods  []string `json:"methods,omitempty"` // of lmmse, ep, branching and ml; nil means all
	Branches int      `json:"branches"`          // of branching; 0 means [detect.DefaultBranches]

	// A cell ends with the block of 250 vectors that brings it to so many symbol errors, or
	// to so many vectors. 0 means the default.
	Errors  int `json:"errors"`
	Vectors int `json:"vectors"`

	Seed uint64 `json:"seed"`
}

func ascending[T cmp.Ordered](values []T) []T {
	return slices.Compact(slices.Sorted(slices.Values(values)))
}

// normal returns c with its defaults, and with each value once.
func (c DetectionConfig) normal() (DetectionConfig, error) {
	c.Branches, c.Errors, c.Vectors = cmp.Or(c.Branches, detect.DefaultBranches), cmp.Or(c.Errors, DefaultErrors), cmp.Or(c.Vectors, DefaultVectors)
	c.Antennas, c.Streams, c.Orders, c.Correlations, c.SNRs = ascending(c.Antennas), ascending(c.Streams), ascending(c.Orders), ascending(c.Correlations), ascending(c.SNRs)
	if c.Correlations == nil {
		c.Correlations = []float64{0}
	}
	given, known := c.Methods, []string{link.LMMSE, link.EP, link.Branching, link.ML}
	if c.Methods = nil; len(given) == 0 {
		given = known
	}
	for _, name := range given {
		if name, err := suggest.Choose("detector", name, known...); err != nil {
			return c, err
		} else if !slices.Contains(c.Methods, name) {
			c.Methods = append(c.Methods, name)
		}
	}
	cells := 1.0
	for _, count := range []int{len(c.Methods), max(len(c.Antennas), 1), len(c.Streams), len(c.Orders), len(c.Correlations), len(c.SNRs)} {
		cells *= float64(count)
	}
	switch {
	case cells == 0:
		return c, errors.New("a detection sweep needs n, order and snr_db, as in n = 4, order = 16 and, under [grid], snr_db = [10, 15, 20]")
	case min(c.Branches, c.Errors, c.Vectors) < 0:
		return c, fmt.Errorf("branches, errors and vectors must be positive, not %d, %d and %d", c.Branches, c.Errors, c.Vectors)
	case cells > mostRows || cells*float64(c.Vectors)/blockVectors > mostSolves:
		return c, fmt.Errorf("%.0f cells of %d vectors are more than a sweep can store, which is a million cells and %g vectors in all; divide them among several sweeps", cells, c.Vectors, float64(mostSolves*blockVectors))
	}
	return c, nil
}

// links returns the settings of the grid, the SNR changing fastest.
func (c DetectionConfig) links() (links []link.Setting) {
	for _, n := range c.Streams {
		antennas := c.Antennas
		if antennas == nil {
			antennas = []int{n}
		}
		for _, m := range antennas {
			for _, order := range c.Orders {
				for _, r := range c.Correlations {
					for _, snr := range c.SNRs {
						links = append(links, link.Setting{Antennas: m, Streams: n, Order: order, Correlation: r + 0, SNR: snr + 0})
					}
				}
			}
		}
	}
	return links
}

func checkLink(s link.Setting) error {
	switch {
	case s.Antennas < 1 || s.Streams < 1:
		return fmt.Errorf("m and n must be at least 1, not %d and %d", s.Antennas, s.Streams)
	case !(s.Correlation >= 0 && s.Correlation <= 1):
		return fmt.Errorf("correlation must be from 0 to 1, not %g", s.Correlation)
	case !(math.Abs(s.SNR) <= 200):
		return fmt.Errorf("snr_db must be from -200 to 200, not %g", s.SNR)
	}
	_, err := detect.Constellation(s.Order)
	return cmp.Or(err, fitsLink(s, 1))
}

// fitsLink refuses a size at which so many threads' blocks and detectors would not fit in memory.
func fitsLink(s link.Setting, threads int) error {
	m, n := float64(s.Antennas), float64(s.Streams)
	if err := buffer.Check(16 * float64(threads) * n * ((blockVectors+8)*(m+1) + 32*n)); err != nil {
		return fmt.Errorf("channels of %d×%d: %w", s.Antennas, s.Streams, err)
	}
	return nil
}
