package stateevo

import "slices"

// mostIntegrated is the most points to integrate over the plane, where each costs some 10⁴ calls of the denoiser.
const mostIntegrated = 300

// thinned returns a source of very many points with the light ones as draws, each repeated as its weight asks.
func (s *source) thinned() *source {
	const draws = 1 << 18
	light := func(c component) bool { return c.variance == [2]float64{} && c.weight < 1.0/mostIntegrated }
	rest := slices.DeleteFunc(slices.Clone(s.components), light)
	if s.drawn || len(s.components)-len(rest) <= mostIntegrated {
		return s
	}
	thin, points := &source{components: rest, drawn: true}, slices.DeleteFunc(slices.Clone(s.components), func(c component) bool { return !light(c) })
	for _, c := range points {
		thin.drawWeight += c.weight
	}
	var passed float64
	for _, c := range points {
		for passed += c.weight / thin.drawWeight; float64(len(thin.draws))+0.5 < passed*draws; {
			thin.draws = append(thin.draws, complex(c.mean[0], c.mean[1]))
		}
	}
	sortByModulus(thin.draws)
	return thin
}
