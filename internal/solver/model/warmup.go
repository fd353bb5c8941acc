package model

import (
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
)

// planWarmUp sets WarmsUp, and then takes the power of x from y itself.
func (m *Model) planWarmUp(rowPowers []float64, data Powers) {
	y, parts := &m.Y, m.Prior.Parts
	if y.Gaussian() || y.ScaleFree() || y.Survey.PhaseBlind || !m.Prior.Learns() || len(parts) == 1 && parts[0].Batch == 1 {
		return
	}
	var values []complex128
	for a, value := range y.Values {
		if rowPowers[a] > 0 && !y.Missing(a) {
			values = append(values, value)
		}
	}
	// y must be in the units of Ax: a prediction of y itself then has a score near 0.
	spread := num.Power(num.Map(values, func(v complex128) complex128 { return v - y.Survey.Offset }))
	g, w := make([]complex128, len(values)), make([]float64, len(values))
	if y.Scorer.Score(g, w, values, values, slices.Repeat([]float64{spread}, len(values))) == nil && num.Power(g)*spread < 0.25 {
		m.WarmsUp, y.Signal = true, max(y.Signal, spread*data.Rows/data.A)
	}
}
