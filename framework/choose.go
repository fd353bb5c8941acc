package framework

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
)

// clearLead, in standard errors, rules a model out. Those that remain are averaged.
const clearLead = 2

// candidate is a model of x, and how it has done on the folds so far.
type candidate struct {
	name  string
	solve func(held fold, options Options) (*Result, error)
	predictions
}

// contest tries models on held-out measurements.
type contest struct {
	a       linop.Operator
	y       []complex128
	folds   []fold
	options Options
}

// try adds a candidate's predictions for a fold. Its error is for what no other model would change, and one that diverges predicts zeros.
func (c contest) try(m *candidate, f fold) error {
	options := c.options
	options.Observer = nil
	result, err := m.solve(f, options)
	if errors.Is(err, ErrDiverged) {
		clear(result.Mean)
	} else if err != nil {
		return err
	}
	m.predictions = append(m.predictions, f.predict(c.a, c.y, result)...)
	return nil
}

// rank returns the candidates that no other clearly beats, the best first.
func (c contest) rank(models []*candidate) ([]*candidate, error) {
	for _, f := range c.folds {
		for _, m := range models {
			if err := c.try(m, f); err != nil {
				return nil, err
			}
		}
		slices.SortStableFunc(models, func(a, b *candidate) int { return cmp.Compare(0, a.lead(b.predictions)) })
		best := models[0]
		models = slices.DeleteFunc(models, func(m *candidate) bool { return best.lead(m.predictions) > clearLead })
	}
	return models, nil
}

// ensemble is the mean of some models.
func ensemble(models []*candidate) *candidate {
	if len(models) == 1 {
		return models[0]
	}
	return &candidate{
		name:        "the mean of " + strings.Join(num.Map(models, func(m *candidate) string { return m.name }), " and "),
		predictions: averagePredictions(num.Map(models, func(m *candidate) predictions { return m.predictions })),
		solve: func(held fold, options Options) (*Result, error) {
			outcomes := make([]Column, len(models))
			for k, m := range models {
				outcomes[k].Result, outcomes[k].Err = m.solve(held, options)
				options.Observer = nil
			}
			return averageResults(outcomes)
		},
	}
}

// averageResults returns the first outcome, with the mean of the estimates of all that did not diverge.
func averageResults(outcomes []Column) (*Result, error) {
	var sum *Result
	var count float64
	for _, c := range outcomes {
		switch {
		case errors.Is(c.Err, ErrDiverged):
			continue
		case c.Err != nil:
			return c.Result, c.Err
		case sum == nil:
			sum = c.Result
		default:
			cmplxs.Add(sum.Mean, c.Mean)
			floats.Add(sum.Variance, c.Variance)
		}
		count++
	}
	if sum == nil {
		return outcomes[0].Result, outcomes[0].Err
	}
	cmplxs.ScaleReal(1/count, sum.Mean)
	floats.Scale(1/count, sum.Variance)
	return sum, nil
}

// describe words a model's error on the held-out measurements.
func (list predictions) describe() string {
	return fmt.Sprintf("%.1f dB", stats.Decibels(list.mean(prediction.miss)/cmp.Or(list.power(), 1)))
}
