package ep

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/graph"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/solver/capability"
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
	noise    []float64 // σ² of each factor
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

	liveFactors int     // those with an edge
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
	if capability.IsReal(p.Prior) && capability.IsReal(p.A) {
		s.widening = 2
		for a, y := range s.y {
			s.y[a], s.droppedPart = complex(real(y), 0), s.droppedPart || imag(y) != 0
		}
		if s.droppedPart {
			p.Noise /= 2
		}
	}
	least := leastNoise
	if a, ok := p.A.(linop.Rounded); ok && a.Precision() > 0 {
		least = max(least, min(a.Precision()*a.Precision(), 1))
	}
	return s, s.setNoise(p.Noise, least)
}

// setNoise also sets what else depends on the data's units.
func (s *state) setNoise(noise, least float64) error {
	s.noise = make([]float64, len(s.y))
	s.team.Run(func(share int) {
		for a, end := s.team.Part(share, len(s.y)); a < end; a++ {
			edges := s.graph.Factor(a)
			clear(edges.ToVariable) // fresh memory faults twice if it is read before it is written
			for _, power := range edges.Power {
				s.noise[a] += power // the row's power, for now
			}
		}
	})
	var powerA, powerY float64
	var nonZero bool
	for a, y := range s.y {
		if len(s.graph.Factor(a).Gain) > 0 {
			powerA, powerY, nonZero = powerA+s.noise[a], powerY+square(y), nonZero || y != 0
			s.liveFactors++
		}
	}
	powerPrior := square(s.start.Mean) + s.start.Variance
	if !nonZero {
		powerY = powerA * powerPrior
	}
	s.startMisfit = powerY + powerA*powerPrior + noise*float64(s.liveFactors)
	for _, power := range []float64{powerA, powerY, powerPrior, powerY / powerA, powerA * powerPrior, s.startMisfit} {
		if !(power >= 1/widestPower && power <= widestPower) {
			return fmt.Errorf("the powers of A (%.3g), y (%.3g), the prior (%.3g) and the noise (%.3g) are too extreme for double precision; change the data's units",
				powerA, powerY, powerPrior, noise)
		}
	}
	s.leastVariance = roundoff * leastNoise * (powerY / powerA)
	for a, rowPower := range s.noise {
		s.noise[a] = max(noise, least*powerY*max(rowPower/powerA, leastNoise))
	}
	return nil
}
