package stateevo

import (
	"context"
	"math"
)

// A table has so many knots in each decade of s. Its relative error is then about 1e-7, or 1e-3.
const fineKnots, roughKnots = 12, 4

// stencil is the number of knots that a value is interpolated from.
const stencil = 6

// table stands in for a channel whose true and assumed noise s are the same, in a recursion
// that asks it very often. It interpolates log(E/s) in log s, and finds each knot when it is first needed.
type table struct {
	channel channel
	errorOf func(State) float64
	effort  effort
	unit    float64 // the s of knot 0
	step    float64 // in log s
	knots   map[int]float64
}

func newTable(m Model, c channel, effort effort, knots float64) *table {
	_, variance := m.Prior.Moments()
	return &table{c, m.thresholdError, effort, variance, math.Ln10 / knots, map[int]float64{}}
}

func (t *table) knot(ctx context.Context, k int) (float64, error) {
	if value, known := t.knots[k]; known {
		return value, nil
	}
	s := t.unit * math.Exp(float64(k)*t.step)
	state, err := t.channel.errors(ctx, s, s, t.effort)
	if err == nil {
		t.knots[k] = math.Log(max(t.errorOf(state)/s, 1e-300))
	}
	return t.knots[k], err
}

// at returns E. Far below the prior's variance, that is taken to be in proportion to s.
func (t *table) at(ctx context.Context, s float64) (float64, error) {
	place := math.Log(max(s/t.unit, leastSpread)) / t.step
	first := int(math.Floor(place)) - stencil/2 + 1
	var sum, highest float64
	for j := range stencil {
		value, err := t.knot(ctx, first+j)
		if err != nil {
			return 0, err
		}
		if j == 0 || value > highest {
			highest = value
		}
		for other := range stencil {
			if other != j {
				value *= (place - float64(first+other)) / float64(j-other)
			}
		}
		sum += value
	}
	return s * math.Exp(min(sum, highest+1)), nil // which bounds an overshoot beside a knot that has underflowed
}

// moments is that of the channel, for a model whose assumptions are true.
func (t *table) moments(ctx context.Context, at cavity, effort effort) (moments, error) {
	if at.gain != 1 || !alike(at.spread, at.sigma, 1e-9) || at.inRange() != nil {
		return t.channel.moments(ctx, at, effort)
	}
	e, err := t.at(ctx, at.sigma)
	return moments{State{e, e, at.sigma}, complex(-e, 0)}, err
}
