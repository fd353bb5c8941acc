package priors

import (
	"fmt"
	"strings"
)

// ListText describes the families to a reader.
func (k Kind) ListText(families []Family) string {
	var text strings.Builder
	for _, family := range families {
		fmt.Fprintln(&text, strings.TrimSuffix(family.Name+": "+family.Summary, ": "))
		for _, param := range family.Params {
			need := "required"
			if param.Default != "" {
				need = "default " + param.Default
			}
			fmt.Fprintf(&text, "  %-8s %s (%s)\n", param.Name, param.Summary, need)
		}
		text.WriteString("\n")
	}
	text.WriteString("A SPEC is name:key=value,… as in " + k.example + ". A solve learns each parameter whose value is learn.\n")
	return text.String()
}

// ListJSON describes them to a script.
func (k Kind) ListJSON(families []Family) any {
	type param struct {
		Name    string `json:"name"`
		Summary string `json:"summary"`
		Default string `json:"default,omitempty"`
	}
	type family struct {
		Name    string  `json:"name"`
		Summary string  `json:"summary"`
		Params  []param `json:"parameters"`
	}
	list := []family{}
	for _, f := range families {
		params := []param{}
		for _, p := range f.Params {
			params = append(params, param{p.Name, p.Summary, p.Default})
		}
		list = append(list, family{f.Name, f.Summary, params})
	}
	return map[string]any{k.Noun + "s": list}
}
