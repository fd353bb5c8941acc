package check

import "github.com/cbamp/cbamp/internal/solver/symptom"

// NoiseMatters reports that noise of this power in each entry of x, left out of the variances,
// would put the error more than 6 dB above them.
func NoiseMatters(ceiling, variance float64) bool { return ceiling > 3*variance }

// FloorMatters is [NoiseMatters] for the most noise that the estimate of a run may hold.
func (d *Diagnostics) FloorMatters() bool {
	return NoiseMatters(symptom.NoiseCeiling(d.mean), d.Progress.Variance/float64(len(d.mean)))
}
