// Package suggest words the help that follows a mistyped name.
package suggest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the known name that is the fewest edits from name, letter case
// aside. A name that begins the other, as "tol" does "tolerance", counts as one edit.
func Nearest(name string, known []string) string {
	name = strings.ToLower(name)
	best, least := "", 0
	for _, candidate := range known {
		lower := strings.ToLower(candidate)
		distance := levenshtein.ComputeDistance(name, lower)
		if min(len(name), len(lower)) >= 3 && (strings.HasPrefix(name, lower) || strings.HasPrefix(lower, name)) {
			distance = min(distance, 1)
		}
		if best == "" || distance < least {
			best, least = candidate, distance
		}
	}
	return best
}

// Hint offers the nearest known name, and lists them all.
func Hint(name string, known []string) string {
	if len(known) == 0 {
		return "there are none to choose from"
	}
	return fmt.Sprintf("did you mean %q? Choose from: %s", Nearest(name, known), strings.Join(known, ", "))
}

// Choose returns which of the known names a value is, whatever its letter case and
// with _ for -. What is the kind of thing that they name.
func Choose(what, value string, known ...string) (string, error) {
	name := strings.ReplaceAll(strings.ToLower(strings.TrimSpace(value)), "_", "-")
	if !slices.Contains(known, name) {
		return "", fmt.Errorf("no %s is named %q; %s", what, value, Hint(name, known))
	}
	return name, nil
}
