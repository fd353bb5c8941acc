package sweep

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/spec"
)

// learn stands for a value, or a whole prior, that the methods are not told.
const learn = "learn"

// readValue returns a value's text and, if it is a number or a list, its numbers,
// just as a prior would read them.
func readValue(value string) (text string, numbers []complex128) {
	var registry denoisers.Registry
	_ = registry.Register(denoisers.Family{Name: "reader", Params: []denoisers.Param{{Name: "value"}}, New: func(args *denoisers.Args) (denoisers.Prior, error) {
		text, numbers = args.Text("value"), args.Complexes("value")
		return nil, nil
	}})
	_, _ = registry.Build(denoisers.Spec{Name: "reader", Values: map[string]string{"value": strings.TrimSpace(value)}})
	return text, numbers
}

// spell returns the one spelling of a parameter's value, and the value itself if it is a real number.
func spell(value string) (spelling string, x float64, isReal bool) {
	text, numbers := readValue(value)
	var items []string
	for _, z := range numbers {
		item := number(real(z))
		if imag(z) != 0 {
			item += fmt.Sprintf("%+gi", imag(z))
		}
		items = append(items, item)
	}
	switch word := strings.ToLower(text); {
	case len(items) == 1:
		return items[0], real(numbers[0]) + 0, imag(numbers[0]) == 0
	case len(items) > 1:
		return "[" + strings.Join(items, ",") + "]", 0, false
	case slices.Contains([]string{learn, "true", "false", "auto", "equal"}, word):
		return word, 0, false
	case strings.Contains(text, `"`):
		return "'" + text + "'", 0, false
	case strings.ContainsAny(text, " ,'()[]"):
		return `"` + text + `"`, 0, false
	}
	return text, 0, false
}

// family is a kind of prior or likelihood, with the one spelling of each parameter's default.
type family struct {
	defaults    map[string]string
	fingerprint string
}

func newFamily(params []denoisers.Param, fingerprint string) family {
	defaults := map[string]string{}
	for _, param := range params {
		if param.Name != spec.AnyName {
			defaults[param.Name], _, _ = spell(param.Default)
		}
	}
	return family{defaults, fingerprint}
}

// param returns the name of the parameter that a folded key stands for. A formula has its own in the SPEC.
func (f family) param(key string, spec denoisers.Spec) (name string, found bool) {
	for _, name := range slices.Sorted(maps.Keys(f.complete(spec))) {
		if fold(name) == key {
			return name, true
		}
	}
	return "", false
}

// complete returns the one spelling of every parameter, given or not.
func (f family) complete(spec denoisers.Spec) map[string]string {
	values := map[string]string{}
	maps.Copy(values, f.defaults)
	for name, value := range spec.Values {
		values[name], _, _ = spell(value)
		if truth, err := strconv.ParseBool(strings.ToLower(values[name])); err == nil && (f.defaults[name] == "true" || f.defaults[name] == "false") {
			values[name] = strconv.FormatBool(truth)
		}
	}
	return values
}

func (f family) named(spec denoisers.Spec) named {
	return named{name: spec.Name, spec: f.spell(spec), values: f.complete(spec), fingerprint: f.fingerprint, incomplete: true}
}

// spell returns the one spelling of a SPEC, which leaves defaults out.
func (f family) spell(spec denoisers.Spec) string {
	written := spec.Values
	spec.Values = f.complete(spec)
	maps.DeleteFunc(spec.Values, func(name, value string) bool {
		return value != "" && value == f.defaults[name] || value == "" && written[name] == ""
	})
	return spec.String()
}
