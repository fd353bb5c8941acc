package sweeps

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/cbamp/cbamp/detect"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/suggest"
	"github.com/cbamp/cbamp/validation/sweep"
)

// detectionKeys are those of a file that only a detection sweep has, and the one that says so.
type detectionKeys struct {
	kind string
	own  *pflag.FlagSet
	sweep.DetectionConfig
}

func addDetectionKeys(flags *pflag.FlagSet) *detectionKeys {
	d := &detectionKeys{own: pflag.NewFlagSet("", pflag.ContinueOnError)}
	d.own.Int("m", 0, "")
	d.own.Int("order", 0, "")
	d.own.Float64("correlation", 0, "")
	d.own.Float64("snr_db", 0, "")
	d.own.IntVar(&d.Branches, "branches", detect.DefaultBranches, "")
	d.own.IntVar(&d.Errors, "errors", sweep.DefaultErrors, "")
	d.own.IntVar(&d.Vectors, "vectors", sweep.DefaultVectors, "")
	flags.AddFlagSet(d.own)
	flags.StringVar(&d.kind, "experiment", "recovery", "")
	return d
}

// config returns nil for a sweep of the other kind. Both kinds read n, the seed, the methods and the grid into shared.
func (d *detectionKeys) config(flags *pflag.FlagSet, shared sweep.Config) (*sweep.DetectionConfig, error) {
	kind, err := suggest.Choose("experiment", d.kind, "recovery", "detection")
	flags.VisitAll(func(f *pflag.Flag) {
		switch own := d.own.Lookup(f.Name) != nil; {
		case err != nil || !f.Changed:
		case own && kind != "detection":
			err = fmt.Errorf(`%s is a key of detection sweeps; remove it, or add experiment = "detection"`, f.Name)
		case !own && kind == "detection" && !slices.Contains([]string{"experiment", "n", "seed", "method"}, f.Name):
			err = fmt.Errorf("a detection sweep takes no %s. Its keys are m, n, order, correlation, snr_db, methods, branches, errors, vectors and seed", strings.TrimSuffix(f.Name, "s"))
		case own && slices.Contains([]string{"branches", "errors", "vectors"}, f.Name) && f.Value.String() == "0":
			err = fmt.Errorf("%s must be at least 1, not 0", f.Name)
		}
	})
	if err != nil || kind != "detection" {
		return nil, err
	}
	lists, err := detectionLists(flags, shared.Grid)
	if err != nil {
		return nil, err
	}
	c, parseFloat := &d.DetectionConfig, func(text string) (float64, error) { return strconv.ParseFloat(text, 64) }
	c.Methods, c.Seed = shared.Methods, shared.Seed
	return c, cmp.Or(
		parseList(&c.Antennas, lists, "m", num.ParseCount), parseList(&c.Streams, lists, "n", num.ParseCount), parseList(&c.Orders, lists, "order", num.ParseCount),
		parseList(&c.Correlations, lists, "correlation", parseFloat), parseList(&c.SNRs, lists, "snr_db", parseFloat))
}

// detectionLists returns the values of each key that may be on the grid: from there, or else from above it.
func detectionLists(flags *pflag.FlagSet, grid map[string][]string) (map[string][]string, error) {
	names, lists := []string{"m", "n", "order", "correlation", "snr_db"}, map[string][]string{}
	for _, key := range slices.Sorted(maps.Keys(grid)) {
		name := strings.ReplaceAll(strings.ToLower(key), "-", "_")
		switch {
		case !slices.Contains(names, name):
			return nil, fmt.Errorf("the grid has the unknown key %q; %s. Other settings go above [grid]", key, suggest.Hint(name, names))
		case len(grid[key]) == 0:
			return nil, fmt.Errorf("the grid's %s has no values", key)
		}
		lists[name] = append(lists[name], grid[key]...)
	}
	for _, name := range names {
		if f := flags.Lookup(name); f.Changed && lists[name] == nil {
			lists[name] = []string{f.Value.String()}
		}
	}
	return lists, nil
}

func parseList[T any](values *[]T, lists map[string][]string, name string, parse func(string) (T, error)) error {
	for _, text := range lists[name] {
		value, err := parse(text)
		if err != nil {
			return fmt.Errorf("the grid's %s cannot be %q", name, text)
		}
		*values = append(*values, value)
	}
	return nil
}
