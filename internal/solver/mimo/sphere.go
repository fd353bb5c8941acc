package mimo

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/linalg/epkernel"
)

// ErrTooHard is the error of a search that reached its limit.
var ErrTooHard = errors.New("the search for the likeliest vector is too long")

// Sphere finds the vector of maximum likelihood by a depth-first search, in a time that may
// be exponential in N. It minimises |Lᴴ(x − mean)|² + Σ(outermost² − part²), which is the
// channel's cost plus a constant, and has no negative term.
type Sphere struct {
	channel
	levels          []float64
	order           []int        // of the streams, the best determined last
	sorted, centres []complex128 // H in that order; the best x_i, given the later ones
	x               []complex128
	costs           []float64 // of each level, for each part in turn
	path, best      []int
	least           float64
	nodes           int // that may still be visited
}

// NewSphere returns the space for M×N channels.
func NewSphere(m, n, side int) *Sphere {
	return &Sphere{
		channel: newChannel(m, n), levels: Levels(side), order: make([]int, n), sorted: make([]complex128, m*n), centres: make([]complex128, n),
		x: make([]complex128, n), costs: make([]float64, 2*n*side), path: make([]int, 2*n), best: make([]int, 2*n),
	}
}

// Decide sets the level of each part, and returns how many nodes of the tree it visited. It takes no prior.
func (s *Sphere) Decide(decision []int, v Vector, mostNodes int) (int, error) {
	s.of = Vector{}
	if err := s.set(&v); err != nil {
		return 0, err
	}
	for i := range s.order {
		s.order[i] = i
	}
	variance := func(i int) float64 { return s.covariance[epkernel.Place(2*i, 2*i)] }
	slices.SortFunc(s.order, func(i, j int) int { return cmp.Compare(variance(j), variance(i)) })
	for k := range s.sorted {
		s.sorted[k] = v.H[k-k%s.n+s.order[k%s.n]]
	}
	v.H, s.least, s.nodes = s.sorted, math.Inf(1), mostNodes
	if err := s.set(&v); err != nil {
		return 0, err
	}
	if s.descend(2*s.n-1, 0); s.nodes < 0 {
		return mostNodes, ErrTooHard
	}
	for i, stream := range s.order {
		copy(decision[2*stream:], s.best[2*i:2*i+2])
	}
	return mostNodes - s.nodes, nil
}

func (s *Sphere) descend(part int, above float64) {
	if part < 0 {
		s.least = above
		copy(s.best, s.path)
		return
	}
	s.nodes--
	i, n := part/2, s.n
	pivot := real(s.factor[i*n+i])
	if part%2 == 1 {
		var sum complex128
		for r := i + 1; r < n; r++ {
			sum += cmplx.Conj(s.factor[r*n+i]) * (s.x[r] - s.mean[r])
		}
		s.centres[i] = s.mean[i] - complex(real(sum)/pivot, imag(sum)/pivot)
	}
	centre, costs := buffer.Words(s.centres)[part], s.costs[part*len(s.levels):][:len(s.levels)]
	for k, level := range s.levels {
		apart := pivot * (level - centre)
		costs[k] = above + apart*apart + (s.levels[0]*s.levels[0] - level*level)
	}
	for s.nodes >= 0 {
		next := 0
		for k, cost := range costs {
			if cost < costs[next] {
				next = k
			}
		}
		cost := costs[next]
		if cost >= s.least {
			return
		}
		s.path[part], buffer.Words(s.x)[part], costs[next] = next, s.levels[next], math.Inf(1)
		s.descend(part-1, cost)
	}
}
