package denoisers

import (
	"fmt"
	"math"
	"sync/atomic"

	"github.com/cbamp/cbamp/internal/density"
	"github.com/cbamp/cbamp/internal/density/table"
)

var studentFamily = Family{
	Name:    "student",
	Summary: "Student's t: a normal distribution of uncertain variance, with heavy tails",
	Params: []Param{
		{Name: "dof", Summary: "the degrees of freedom, from 2.1; the fewer, the heavier the tails", Default: learn},
		{Name: "scale", Summary: "the variance is scale²·dof/(dof − 2)", Default: learn},
		rhoParam, realParam,
	},
	New: func(args *Args) (Prior, error) {
		p, err := newParametric(&studentShape{real: args.Bool("real")}, []float64{readFree(args, "dof"), readFree(args, "scale")})
		return withSpike(args, p), err
	},
}

// The variance is finite above 2 degrees of freedom, and within a table's reach from leastDOF.
const (
	leastDOF = 2.1
	mostDOF  = 1e6
)

// studentShape is scale · CN(0,1) / √(χ²_ν/ν), or the same of N(0,1). In n dimensions its
// density is in proportion to (1 + n|x/scale|²/ν)^(−(ν+n)/2).
type studentShape struct {
	real bool
	last atomic.Pointer[studentTable] // which serves every scale
}

type studentTable struct {
	dof   float64
	table *table.Table
}

func (*studentShape) names() []string { return []string{"dof", "scale"} }

func (s *studentShape) onLine() bool { return s.real }

func (s *studentShape) spec(values []float64) string {
	return "student:dof=" + formatFree(values[0]) + ",scale=" + formatFree(values[1]) + realSuffix(s.real)
}

func (*studentShape) start(values []float64, power float64) ([]float64, error) {
	dof := density.OrElse(values[0], 4)
	return []float64{dof, density.OrElse(values[1], math.Sqrt(power*(dof-2)/dof))}, nil
}

func (s *studentShape) density(values []float64) (density.Density, error) {
	dof, scale, n := values[0], values[1], density.Dimensions(s.real)
	if !(dof >= leastDOF && dof <= mostDOF) {
		return nil, fmt.Errorf("dof must be from %g to %g, not %g; a prior needs a finite variance", leastDOF, float64(mostDOF), dof)
	}
	if err := checkScale(scale); err != nil {
		return nil, err
	}
	last := s.last.Load()
	if last == nil || last.dof != dof {
		radii, err := table.Bulk(&table.Fitter{OnLine: s.real, Logp: func(r float64) float64 { return -(dof + n) / 2 * math.Log1p(n*r*r/dof) }})
		if err != nil {
			return nil, err
		}
		last = &studentTable{dof, radii}
		s.last.Store(last)
	}
	return table.Unbounded(last.table, scale), nil
}
