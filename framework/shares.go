package framework

import (
	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/parallel"
)

// The fewest entries of a vector that repay a thread: one that the sweep keeps
// polling anyway, and one started for the purpose.
const (
	shortestLent  = 1 << 8
	shortestHired = 1 << 15
)

// span is the indices from, from+1, …, to−1.
type span struct{ from, to int }

func within[T any](s span, vector []T) []T { return vector[s.from:s.to] }

// share is one thread's part of the rows and columns, and what it found there.
// Findings are added in the order of the shares, so that runs repeat.
type share struct {
	rows, cols span

	fit        fit
	step       step
	unmeasured []int
	usable     bool
	err        error

	_ parallel.Padding
}

// crew runs the loops of an iteration, on several threads if the vectors are long.
type crew struct {
	shares []share
	team   *parallel.Team
	hired  bool // the team is not the sweep's

	loop    func(*messages, *share)
	loopFor func(share int)
}

// divide sets up the crew, which must be dismissed.
func (s *messages) divide(threads int) {
	rows, cols := s.a.Dims()
	count := 1
	if lender, ok := s.sweep.(interface{ Team() *parallel.Team }); ok && lender.Team().Shares() > 1 {
		if max(rows, cols) >= shortestLent*lender.Team().Shares() {
			s.team, count = lender.Team(), lender.Team().Shares()
		}
	} else if repaid := max(rows, cols) / shortestHired; repaid > 1 {
		s.team, s.hired = parallel.NewTeam(threads, repaid), true
		count = s.team.Shares()
	}
	s.shares, s.loopFor = make([]share, count), func(k int) { s.loop(s, &s.shares[k]) }
	for k := range s.shares {
		s.shares[k].rows, s.shares[k].cols = span{rows * k / count, rows * (k + 1) / count}, span{cols * k / count, cols * (k + 1) / count}
	}
}

func (c *crew) dismiss() {
	if c.hired {
		c.team.Close()
	}
}

// each runs a loop on every share, and returns them.
func (c *crew) each(loop func(*messages, *share)) []share {
	if c.loop = loop; len(c.shares) == 1 {
		c.loopFor(0)
	} else {
		c.team.Run(c.loopFor)
	}
	return c.shares
}

// divisible reports whether a prior is known to give the same results for a vector
// in pieces. Any other gets the whole vector in one call.
func divisible(prior denoisers.Prior) bool {
	switch p := prior.(type) {
	case denoisers.Sparse:
		return divisible(p.Slab)
	case denoisers.BernoulliGaussian, denoisers.Gaussian, denoisers.GaussianMixture, denoisers.Laplace,
		denoisers.Discrete, denoisers.QAM, denoisers.PSK:
		return true
	}
	return false
}
