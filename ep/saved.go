package ep

import (
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/solver/denoise"
)

// vagueness, times the prior's variance, stands for the infinite Σ of an entry that is not measured.
const vagueness = 1e12

// save adds the last cavity of a run that has ended well, and the activity that follows from it.
func (s *state) save(result *framework.Result, wanted framework.Save) {
	if !wanted.Cavity && !wanted.Activity {
		return
	}
	r, sigma := slices.Clone(result.Mean), slices.Repeat([]float64{vagueness * s.start.Variance}, len(result.Mean))
	for k, i := range s.measured {
		r[i], sigma[i] = s.r[k], s.sigma[k]
	}
	if wanted.Activity {
		d, err := denoise.Plan{Prior: s.prior, Parts: []denoise.Part{{Layout: denoisers.Layout{Shape: []int{len(r)}, Batch: 1}}}}.Start()
		if err == nil {
			result.Activity, err = d.Activity(r, sigma)
		}
		if err != nil {
			result.Warn(framework.Warning{Code: framework.WarnNotSaved, Message: fmt.Sprintf("There is no activity: %v.", err)})
		}
	}
	if wanted.Cavity {
		for i := range sigma {
			sigma[i] /= s.widening
		}
		result.CavityMean, result.CavityVariance = r, sigma
	}
}
