package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/experiment/trials"
)

// Detail is what a sweep's figures need beyond its cells. A Cell here is an index in [Result.Cells].
type Detail struct {
	Paths []Path
	Lines []Line
}

// Path is the MSE after each iteration.
type Path struct {
	Cell      int
	Trials    int
	MSE       []float64 // the median of the cell's first trials, each of which stays where it stopped
	Predicted []float64 // nil where state evolution does not apply
}

// Line is the predicted MSE along an axis, at its cells and between them, most finely where it changes fastest.
type Line struct {
	Cell   int // the first on the axis
	X, MSE []float64
}

const (
	longestPath    = 100
	mostPathTrials = 7
	mostPathValues = 5   // along the axis
	mostPaths      = 30  // and as many lines
	mostPathSize   = 5e7 // the entries of A; a larger problem is not worth solving again for a figure

	// A line has this many points between its cells, or the second number if each is slow to find.
	extraPoints, extraSlowPoints = 24, 8

	smoothEnough = 1.0 // dB; see refine

	// With more curves than this, one whose threshold is known is drawn from that alone.
	fewCurves = 6
)

// Detail follows a Run that left nothing missing. It gives lines along one of the result's axes, or
// along none if that is negative, and paths for a few cells along it, in the middle of the other
// axes. What it computes is stored in the folder too, and does not count as solved.
func (s *Sweep) Detail(ctx context.Context, dir string, result *Result, axis int, o Options) (*Detail, error) {
	if len(result.Cells) != len(s.rows) || axis >= len(s.axes) {
		return nil, errors.New("the detail of a sweep needs its own finished result, and one of its axes")
	}
	var batches []trials.Batch
	var paths []func() Path
	var lines []func() Line
	seen := map[string]*[][]float64{}
	// add returns where the values of a series' trials will be.
	add := func(b trials.Batch, series trials.Series) *[][]float64 {
		id := series.Key.String()
		if b.Source != nil {
			id += b.Source.Key().String()
		}
		if seen[id] == nil {
			values := make([][]float64, b.Count)
			series.Take = func(index int, v []float64) { values[index] = slices.Clone(v) }
			b.Series, seen[id] = []trials.Series{series}, &values
			batches = append(batches, b)
		}
		return seen[id]
	}
	for k, r := range s.rows {
		if len(paths) < mostPaths && s.hasPath(r, axis) {
			paths = append(paths, s.path(k, add))
		}
		if len(lines) < mostPaths && axis >= 0 && r.at[axis] == 0 {
			if line := s.line(result, k, axis, add); line != nil {
				lines = append(lines, line)
			}
		}
	}
	if _, err := runPlan(ctx, dir, s.claim(), trials.NewPlan(batches), Options{Threads: o.Threads, Progress: o.Progress}); err != nil {
		return nil, err
	}
	return &Detail{num.Map(paths, func(f func() Path) Path { return f() }), num.Map(lines, func(f func() Line) Line { return f() })}, nil
}

type adder func(trials.Batch, trials.Series) *[][]float64

func (s *Sweep) hasPath(r row, axis int) bool {
	for k, a := range s.axes {
		last := len(a.Values) - 1
		if step := (last + mostPathValues - 2) / (mostPathValues - 1); k == axis && last > 0 && (last-r.at[k])%step != 0 || k != axis && r.at[k] != last/2 {
			return false
		}
	}
	return float64(r.source.Rows)*float64(r.source.Cols) <= mostPathSize
}

// padded is a list of at most that length as it is stored: its own length, itself, and zeros.
func padded(list []float64, length int) []float64 {
	values := make([]float64, 1+length)
	values[0] = float64(copy(values[1:], list))
	return values
}

func unpadded(values []float64) []float64 {
	return values[1:][:min(max(int(values[0]), 0), len(values)-1)]
}

func (s *Sweep) path(cell int, add adder) func() Path {
	r, options := s.rows[cell], s.config.options()
	options.Iterations, options.Save.History = min(options.Iterations, longestPath), true
	solved := add(trials.Batch{Source: r.source, Count: min(s.config.Trials/4|1, mostPathTrials)}, trials.Series{
		Key: s.methodKey(r).With(r.assumptions()).With(s.config.stopping()).With(trials.Key{"kind": "path"}), Width: 1 + options.Iterations,
		Solve: func(ctx context.Context, in instance.Instance) ([]float64, error) {
			own := options
			own.Truth = in.X
			result, err := r.estimator.Estimate(ctx, r.problem(in), own)
			if err != nil && (result == nil || !errors.Is(err, framework.ErrDiverged)) {
				return nil, err
			}
			return padded(num.Map(result.History, func(step framework.Step) float64 { return step.MSE }), own.Iterations), nil
		},
	})
	predicted := &[][]float64{{0}}
	if f := r.forecast(s.config); f != nil && f.ends {
		f.model.Rough = true
		predicted = add(trials.Batch{Count: 1}, trials.Series{
			Key: f.predictionKey().With(trials.Key{"kind": "predicted path"}), Width: 1 + options.Iterations,
			Compute: func(ctx context.Context, _ int) ([]float64, error) {
				path, _ := f.path(ctx, options.Iterations) // the cell's own prediction has reported any failure
				return padded(path, options.Iterations), ctx.Err()
			},
		})
	}
	return func() Path {
		runs := slices.DeleteFunc(num.Map(*solved, unpadded), func(run []float64) bool { return len(run) == 0 })
		p := Path{Cell: cell, Trials: len(runs)}
		for t := 0; slices.ContainsFunc(runs, func(run []float64) bool { return t < len(run) }); t++ {
			now := slices.Sorted(slices.Values(num.Map(runs, func(run []float64) float64 { return run[min(t, len(run)-1)] })))
			p.MSE = append(p.MSE, now[len(now)/2])
		}
		if path := unpadded((*predicted)[0]); len(path) > 0 {
			p.Predicted = path
		}
		return p
	}
}

// line returns nil for an axis with nothing between its values, or with a cell that has no prediction.
func (s *Sweep) line(result *Result, cell, axis int, add adder) func() Line {
	first, a := s.rows[cell], s.axes[axis]
	if len(a.Numbers) < 2 || a.setting() == "n" || a.setting() == "alpha" && !math.IsNaN(result.Cells[cell].Threshold) && len(s.rows) > fewCurves*len(a.Values) {
		return nil
	}
	stride := num.Product(num.Map(result.Axes[:axis], func(a Axis) int { return len(a.Values) }))
	var known []linePoint
	for k, x := range a.Numbers {
		if known = append(known, linePoint{x, result.Cells[cell+k*stride].PredictedMSE}); math.IsNaN(known[k].mse) {
			return nil
		}
	}
	f := first.forecast(s.config)
	extra := extraPoints
	if f.slow() {
		extra = extraSlowPoints
	}
	stored := add(trials.Batch{Count: 1}, trials.Series{
		Key: f.predictionKey().With(trials.Key{"kind": "line", "axis": a.Key, "values": strings.Join(a.Values, " ")}), Width: 1 + 2*extraPoints,
		Compute: func(ctx context.Context, _ int) ([]float64, error) {
			added := refine(known, extra, leastMSE*first.power, func(x float64) (float64, error) { return s.predictAt(ctx, first, axis, x) })
			return padded(added, 2*extraPoints), ctx.Err()
		},
	})
	return func() Line {
		points := slices.Clone(known)
		for pair := range slices.Chunk(unpadded((*stored)[0]), 2) {
			points = append(points, linePoint{pair[0], pair[len(pair)-1]})
		}
		slices.SortFunc(points, func(p, q linePoint) int { return cmp.Compare(p.x, q.x) })
		return Line{cell, num.Map(points, func(p linePoint) float64 { return p.x }), num.Map(points, func(p linePoint) float64 { return p.mse })}
	}
}

type linePoint struct{ x, mse float64 }

// refine halves the interval with the largest change in dB times the root of its width, so that both a jump
// and a bend get their share. It returns x and the MSE of each new point, and stops at one that has no prediction.
func refine(known []linePoint, extra int, floor float64, predict func(x float64) (float64, error)) (added []float64) {
	points, widths := slices.Clone(known), slices.Repeat([]float64{1}, len(known)-1)
	roughness := func(k int) float64 {
		return math.Abs(stats.Decibels(max(points[k].mse, floor))-stats.Decibels(max(points[k+1].mse, floor))) * math.Sqrt(widths[k])
	}
	for range extra {
		k := num.Largest(len(widths), 1, roughness)[0]
		if roughness(k) < smoothEnough {
			break
		}
		low, high := points[k].x, points[k+1].x
		x := (low + high) / 2
		if low > 0 && high > 3*low {
			x = math.Sqrt(low) * math.Sqrt(high)
		}
		mse, err := predict(x)
		if err != nil {
			break
		}
		widths[k] /= 2
		points, widths, added = slices.Insert(points, k+1, linePoint{x, mse}), slices.Insert(widths, k, widths[k]), append(added, x, mse)
	}
	return added
}

// predictAt predicts a row with another value on one axis, as a sweep of one cell.
func (s *Sweep) predictAt(ctx context.Context, r row, axis int, x float64) (float64, error) {
	c := s.config
	c.Methods, c.Grid = []string{r.method}, map[string][]string{}
	for k, a := range s.axes {
		c.Grid[a.Key] = []string{a.written[r.at[k]]}
	}
	c.Grid[s.axes[axis].Key] = []string{number(x)}
	one, err := New(c, s.registry)
	if err != nil {
		return 0, err
	}
	f := one.rows[r.variant].forecast(c)
	if f == nil || !f.ends {
		return 0, fmt.Errorf("there is no prediction at %g", x)
	}
	f.model.Rough, f.model.Alpha = true, one.rows[r.variant].alpha // which rounding M would make a staircase
	return f.end(ctx)
}
