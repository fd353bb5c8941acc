package report

import (
	"maps"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
)

// Differences returns, for a legend, what tells each SPEC from the others: its family, unless
// all have the same, and the parameters on which those of that family disagree.
func Differences(texts []string) []string {
	specs := make([]denoisers.Spec, len(texts))
	for k, text := range texts {
		var err error
		if specs[k], err = denoisers.ParseSpec(text); err != nil {
			specs[k] = denoisers.Spec{Name: text}
		}
	}
	names := make([]string, len(specs))
	for k, own := range specs {
		own.Values = maps.Clone(own.Values)
		maps.DeleteFunc(own.Values, func(key, value string) bool {
			return !slices.ContainsFunc(specs, func(other denoisers.Spec) bool { return other.Name == own.Name && other.Values[key] != value })
		})
		if names[k] = own.String(); len(own.Values) > 0 && !slices.ContainsFunc(specs, func(other denoisers.Spec) bool { return other.Name != own.Name }) {
			names[k] = names[k][len(own.Name)+1:]
		}
	}
	return names
}
