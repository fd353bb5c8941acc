package denoisers

import (
	"fmt"
	"maps"
	"slices"
)

// BuildReal is [Registry.Build] for a problem whose A and y are real. It implies
// real=true, if the family has that parameter and the spec leaves it out.
func (r *Registry) BuildReal(spec Spec) (Prior, error) {
	hasReal := func(f Family) bool {
		return f.Name == spec.Name && slices.ContainsFunc(f.Params, func(p Param) bool { return p.Name == "real" })
	}
	if _, stated := spec.Values["real"]; stated || !slices.ContainsFunc(r.Families(), hasReal) {
		return r.Build(spec)
	}
	values := map[string]string{"real": "true"}
	maps.Copy(values, spec.Values)
	spec.Values = values
	prior, err := r.Build(spec)
	if err != nil {
		return nil, fmt.Errorf("real A and y mean a real x: %w", err)
	}
	return prior, nil
}
