package reproduce

import (
	"context"
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/instance"
	"github.com/cbamp/cbamp/internal/parallel"
)

// SuccessMSE is the error under which a noiseless recovery has succeeded.
const SuccessMSE = 1e-4

// batch is how many trials a search makes before it looks at their outcomes.
const batch = 4

// Boundary is where one method starts to succeed, for each ρ.
type Boundary struct {
	Measured  []Estimate // the α at which half the trials succeed
	Predicted []float64  // the threshold of state evolution
}

// point is the search for one method and ρ.
type point struct {
	method int
	prior  denoisers.BernoulliGaussian
	search *search
	tried  map[int]int // trials so far, by number of rows
}

type attempt struct {
	*point
	rows, index int
	success     bool
}

// Phase finds both methods' noiseless phase transitions.
func Phase(ctx context.Context, o Options, rhos []float64) (boundaries [2]Boundary, err error) {
	if err := o.validate(6 * batch); err != nil {
		return boundaries, err
	}
	var points []*point
	for m := range boundaries {
		for _, rho := range rhos {
			p := &point{m, denoisers.BernoulliGaussian{Rho: rho, Var: 1}, newSearch(), map[int]int{}}
			if !(rho > 0 && rho <= 1) || rho*float64(o.N) < 2 {
				return boundaries, fmt.Errorf("rho must be at most 1, and at least 2/N so that x is seldom all zero, not %g", rho)
			}
			threshold, err := stateevo.Threshold(ctx, stateevo.Model{Prior: p.prior, RealAMP: m == 1})
			if err != nil {
				return boundaries, err
			}
			points, boundaries[m].Predicted = append(points, p), append(boundaries[m].Predicted, threshold)
		}
	}

	counter := parallel.Counter{Total: o.Trials * len(points), Report: o.Progress}
	for done := 0; done < o.Trials; done += batch {
		var round []attempt
		for _, p := range points {
			for _, alpha := range p.search.propose(min(batch, o.Trials-done)) {
				rows := instance.Rows(alpha, o.N)
				round = append(round, attempt{point: p, rows: rows, index: p.tried[rows]})
				p.tried[rows]++
			}
		}
		err := parallel.Each(ctx, o.Threads, len(round), func(ctx context.Context, drawer *instance.Drawer, k int) error {
			defer counter.Add(1)
			return round[k].run(ctx, drawer, o)
		})
		if err != nil {
			return boundaries, err
		}
		for _, a := range round {
			a.search.observe(float64(a.rows)/float64(o.N), a.success)
		}
	}
	for _, p := range points {
		boundaries[p.method].Measured = append(boundaries[p.method].Measured, p.search.estimate())
	}
	return boundaries, nil
}

func (a *attempt) run(ctx context.Context, drawer *instance.Drawer, o Options) error {
	rng := instance.Stream(o.Seed, fmt.Sprint("phase ", a.prior.Rho, a.rows, a.index))
	in, err := drawer.Draw(rng, instance.Setting{Rows: a.rows, Cols: o.N, Prior: a.prior})
	if err == nil {
		a.success, err = in.Succeeds(ctx, estimators[a.method], o.Iterations, SuccessMSE)
	}
	return err
}
