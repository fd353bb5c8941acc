package sweep

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/experiment/trials"
)

// settings returns what later runs in a folder must keep. A value that is on the
// grid, or differs between priors, may be anything from then on.
func (s *Sweep) settings() map[string]string {
	settings := s.config.stopping().With(trials.Key{"seed": fmt.Sprint(s.config.Seed), "success_mse": number(s.config.SuccessMSE)})
	if s.config.SuccessMSE == 0 {
		settings["success_mse"] = "default"
	}
	set := func(name, value string, onGrid bool) {
		if old, known := settings[name]; onGrid || known && old != value {
			value = trials.Varied
		}
		settings[name] = value
	}
	for _, r := range s.rows {
		set("n", fmt.Sprint(r.source.Cols), s.onGrid("n", bothSides))
		set("alpha", number(r.alpha), s.onGrid("alpha", bothSides))
		set("matrix", r.source.Matrix.String(), s.onGrid("matrix", bothSides) || slices.ContainsFunc(s.axes, func(a axis) bool { return a.of == ofMatrix }))
		maps.Copy(settings, r.source.Design())
		set("noise", r.assumedNoise(), s.onGrid("noise", assumedSide))
		set("true_noise", number(r.source.Noise), s.onGrid("noise", trueSide))
		for _, role := range []struct {
			named
			key  string
			of   owner
			side side
		}{
			{r.assumed.named, "prior", ofPrior, assumedSide}, {r.truth.named, "true_prior", ofPrior, trueSide},
			{r.likelihood.named, "likelihood", ofLikelihood, assumedSide}, {r.trueLikelihood.named, "true_likelihood", ofLikelihood, trueSide},
		} {
			listed := role.of == ofLikelihood && s.onGrid("likelihood", role.side)
			set(role.key, role.name, listed)
			for name, value := range role.values {
				set(fmt.Sprintf("%s of the %s %s", name, role.key, role.name), value, listed || s.varies(target{role.of, fold(name)}, role.side))
			}
			if served := role.name; strings.HasPrefix(role.fingerprint, "arrays:") {
				set("the content of the arrays of "+served, role.fingerprint, false)
			} else if role.fingerprint != "" {
				if role.of == ofLikelihood {
					served = "the likelihood " + served
				}
				set("the plugin that serves "+served, role.fingerprint, false)
			}
		}
	}
	return settings
}

func (s *Sweep) onGrid(name string, of side) bool { return s.varies(target{ofSweep, name}, of) }

func (s *Sweep) varies(t target, of side) bool {
	for _, a := range s.axes {
		if a.target == t && (a.side == bothSides || a.side == of) {
			return true
		}
	}
	return false
}
