package ep

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/graph"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/likelihood"
)

const (
	// leastNoise is σ² for exact data, as a share of the row's signal power.
	// Without it V falls to zero, and rounding errors are taken for signal.
	leastNoise = 1e-26

	// widestPower bounds the powers that can be inverted and summed at that floor.
	widestPower = 1e250
)

// state is the graph with all else that an iteration reads and writes.
type state struct {
	graph    *graph.Graph
	y        []complex128
	noise    []float64 // σ² of each factor; infinite if its measurement is missing
	factors  *factors  // nil if y is Ax plus the noise
	prior    denoisers.Prior
	start    graph.Gaussian // the prior's moments
	widening float64        // 2 in a real model, where real noise s is Σ = 2s; else 1

	// leastVariance stands in for a smaller ν, to keep 1/ν finite. What it adds to V is
	// lost in the rounding of σ².
	leastVariance float64

	beliefs []graph.Gaussian // x̂_i, ν_i
	natural []graph.Evidence // x̂_i/ν_i, 1/ν_i
	team    *parallel.Team
	tallies []tally // one for each of its shares

	// The variables that have evidence, and the denoiser's arguments for them.
	measured                 []int
	r, posteriorMean         []complex128
	sigma, posteriorVariance []float64

	liveFactors int     // those with an edge and a measurement
	meanNoise   float64 // of those, as given
	startMisfit float64 // bounds ‖y − Ax‖² while nothing is known of x
	droppedPart bool    // Im y was set aside as noise
}

func newState(g *graph.Graph, p framework.Problem, team *parallel.Team) (*state, error) {
	_, n, edges := g.Size()
	if edges == 0 {
		return nil, errors.New("every entry of A is zero, so y says nothing about x")
	}
	s := &state{
		graph: g, y: slices.Clone(p.Y), prior: p.Prior, widening: 1, team: team,
		posteriorMean: make([]complex128, n), posteriorVariance: make([]float64, n),
	}
	s.start.Mean, s.start.Variance = p.Prior.Moments()
	s.beliefs, s.natural = slices.Repeat([]graph.Gaussian{s.start}, n), make([]graph.Evidence, n)
	for range team.Chunks() {
		s.tallies = append(s.tallies, tally{evidence: make([]graph.Evidence, n)})
	}
	s.noise = slices.Repeat([]float64{p.Noise}, len(s.y))
	copy(s.noise, p.RowNoise)
	for a := range s.y {
		if score.Missing(p.Y, p.RowNoise, p.SkipNaN, a) {
			s.y[a], s.noise[a] = 0, math.Inf(1)
		}
	}
	if capability.IsReal(p.Prior) && capability.IsReal(p.A) {
		s.widening = 2
		for a, y := range s.y {
			s.y[a], s.droppedPart = complex(real(y), 0), s.droppedPart || imag(y) != 0
		}
		if s.droppedPart {
			floats.Scale(0.5, s.noise)
		}
	}
	least := leastNoise
	if a, ok := p.A.(linop.Rounded); ok && a.Precision() > 0 {
		least = max(least, min(a.Precision()*a.Precision(), 1))
	}
	return s, s.setNoise(p.Likelihood, least)
}

// setNoise also sets what else depends on the data's units.
func (s *state) setNoise(l likelihood.Likelihood, least float64) error {
	rowPowers := make([]float64, len(s.y))
	s.team.Run(func(share int) {
		for a, end := s.team.Part(share, len(s.y)); a < end; a++ {
			edges := s.graph.Factor(a)
			clear(edges.ToVariable) // fresh memory faults twice if it is read before it is written
			for _, power := range edges.Power {
				rowPowers[a] += power
			}
		}
	})
	var powerA, powerY, noise float64
	var nonZero bool
	for a, y := range s.y {
		if s.live(a) {
			powerA, powerY, noise, nonZero = powerA+rowPowers[a], powerY+square(y), noise+s.noise[a], nonZero || y != 0
			s.liveFactors++
		}
	}
	powerPrior := square(s.start.Mean) + s.start.Variance
	if err := s.setFactors(l, rowPowers, powerPrior); err != nil {
		return err
	}
	if s.factors != nil {
		powerY = powerA * powerPrior * s.factors.powerRatio
	} else if !nonZero {
		powerY = powerA * powerPrior
	}
	s.meanNoise = noise / float64(s.liveFactors)
	s.startMisfit = powerY + powerA*powerPrior + noise
	for _, power := range []float64{powerA, powerY, powerPrior, powerY / powerA, powerA * powerPrior, s.startMisfit} {
		if !(power >= 1/widestPower && power <= widestPower) {
			return fmt.Errorf("the powers of A (%.3g), y (%.3g), the prior (%.3g) and the noise (%.3g) are too extreme for double precision; change the data's units",
				powerA, powerY, powerPrior, s.meanNoise)
		}
	}
	s.leastVariance = roundoff * leastNoise * (powerY / powerA)
	for a, rowPower := range rowPowers {
		s.noise[a] = max(s.noise[a], least*powerY*max(rowPower/powerA, leastNoise))
	}
	return nil
}

// live reports whether a factor has an edge and a measurement.
func (s *state) live(a int) bool {
	return s.noise[a] <= math.MaxFloat64 && len(s.graph.Factor(a).Gain) > 0
}
