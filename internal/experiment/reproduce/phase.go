package reproduce

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/experiment/trials"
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

// attempt is a point's trials with one number of rows, in one round.
type attempt struct {
	*point
	rows, count, successes int
}

// Phase finds both methods' noiseless phase transitions, for values of ρ that all differ.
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

	err = o.withFolder("phase", func(folder *trials.Folder) error {
		for done := 0; done < o.Trials; done += batch {
			if err := o.round(ctx, folder, points, done); err != nil {
				return err
			}
		}
		return nil
	})
	for _, p := range points {
		boundaries[p.method].Measured = append(boundaries[p.method].Measured, p.search.estimate())
	}
	return boundaries, err
}

// round takes each search one step. A search depends on nothing but its outcomes,
// so after an interruption it asks again for just the trials that are stored.
func (o Options) round(ctx context.Context, folder *trials.Folder, points []*point, done int) error {
	size := min(batch, o.Trials-done)
	var batches []trials.Batch
	var attempts []*attempt
	for _, p := range points {
		counts := map[int]int{}
		for _, alpha := range p.search.propose(size) {
			counts[instance.Rows(alpha, o.N)]++
		}
		for _, rows := range slices.Sorted(maps.Keys(counts)) {
			a := &attempt{point: p, rows: rows, count: counts[rows]}
			batches = append(batches, trials.Batch{Source: o.source(rows, p.prior.Rho, 0), First: p.tried[rows], Count: a.count, Series: []trials.Series{a.series(o)}})
			attempts, p.tried[rows] = append(attempts, a), p.tried[rows]+a.count
		}
	}
	run := trials.Options{Threads: o.Threads}
	if o.Progress != nil {
		run.Progress = func(solved, missing int) { o.Progress((done+size)*len(points)-missing+solved, o.Trials*len(points)) }
	}
	if _, err := folder.Run(ctx, trials.NewPlan(batches), run); err != nil {
		return err
	}
	for _, a := range attempts {
		for k := range a.count {
			a.search.observe(float64(a.rows)/float64(o.N), k < a.successes)
		}
	}
	return nil
}

func (a *attempt) series(o Options) trials.Series {
	return trials.Series{
		Key: o.key("success", a.method).With(trials.Key{"success_mse": fmt.Sprint(SuccessMSE)}), Width: 1,
		Solve: func(ctx context.Context, in instance.Instance) ([]float64, error) {
			success, err := in.Succeeds(ctx, estimator(a.method), o.Iterations, SuccessMSE)
			if success {
				return []float64{1}, err
			}
			return []float64{0}, err
		},
		Take: func(_ int, values []float64) { a.successes += int(values[0]) },
	}
}
