package sweep

import (
	"fmt"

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
		set("matrix", r.source.Matrix.String(), s.onGrid("matrix", bothSides))
		set("noise", r.assumedNoise(), s.onGrid("noise", assumedSide))
		set("true_noise", number(r.source.Noise), s.onGrid("noise", trueSide))
		for of, p := range map[side]*prior{assumedSide: r.assumed, trueSide: r.truth} {
			role := map[side]string{assumedSide: "prior", trueSide: "true_prior"}[of]
			set(role, p.name, false)
			for name, value := range p.values {
				set(fmt.Sprintf("%s of the %s %s", name, role, p.name), value, s.onGrid(fold(name), of))
			}
			if p.fingerprint != "" {
				set("the plugin that serves "+p.name, p.fingerprint, false)
			}
		}
	}
	return settings
}

func (s *Sweep) onGrid(name string, of side) bool {
	for _, a := range s.axes {
		if a.name == name && (a.side == bothSides || a.side == of) {
			return true
		}
	}
	return false
}
