package sweep

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/experiment/trials"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// This file holds what a sweep can say of A and x beyond a kind and a separable prior.

// matrixKeys returns the parameters of the kinds of matrix in use. A kind that is misspelled is reported elsewhere.
func (s *Sweep) matrixKeys() (names []string) {
	texts := []string{cmp.Or(s.config.Matrix, "gaussian")}
	for key, values := range s.config.Grid {
		if fold(key) == "matrix" {
			texts = values
		}
	}
	for _, text := range texts {
		if kind, err := instance.ParseEnsemble(text); err == nil {
			names = append(names, kind.Parameters()...)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(names)))
}

// withParameter returns a kind of matrix with a value from the grid, if it has that parameter.
func withParameter(matrix, name, value string) string {
	matrix = cmp.Or(matrix, "gaussian")
	kind, err := instance.ParseEnsemble(matrix)
	if err != nil || !slices.Contains(kind.Parameters(), name) {
		return matrix
	}
	spec, _ := denoisers.ParseSpec(matrix) // as ParseEnsemble has
	values := map[string]string{}
	maps.Copy(values, spec.Values)
	values[name], spec.Values = strings.TrimSpace(value), values
	return spec.String()
}

// readSignal checks the profile, and makes a true prior of any examples. They and a shape decide N.
func (s *Sweep) readSignal() error {
	c := &s.config
	if c.Profile != nil {
		if err := c.Profile.Validate(); err != nil {
			return err
		}
	}
	if c.Signal == nil {
		return nil
	}
	if s.layout = c.Signal.Layout; s.layout.Batch < 0 || len(s.layout.Shape) > 0 && slices.Min(s.layout.Shape) < 1 {
		return fmt.Errorf("x needs positive lengths and columns, not the shape %v and %d columns", s.layout.Shape, s.layout.Batch)
	}
	if len(s.layout.Shape) > 0 {
		c.N = cmp.Or(c.N, num.Product(s.layout.Shape))
	}
	examples := instance.Examples(c.Signal.Examples)
	if len(examples) == 0 {
		return nil
	} else if c.TruePrior != "" {
		return errors.New("the example signals and true_prior both say what x comes from; keep one")
	}
	c.N = cmp.Or(c.N, len(examples[0])/max(s.layout.Batch, 1))
	s.examples = &prior{Prior: examples, named: named{name: "examples", spec: "examples:sha256=" + trials.Digest(examples)}}
	return nil
}

// checkDraws refuses a setting whose x or profile does not fit its size.
func (s *Sweep) checkDraws(truth *prior, setting instance.Setting) error {
	layout := setting.SignalLayout()
	if size := num.Product(layout.Shape); size != setting.Cols {
		return fmt.Errorf("n is %d, but a signal has %d entries; leave n out", setting.Cols, size)
	}
	if p := setting.Profile; p != nil && (setting.Rows < len(p.J) || setting.Cols < len(p.J[0])) {
		return fmt.Errorf("a %d×%d matrix cannot be cut into the profile's %d×%d blocks", setting.Rows, setting.Cols, len(p.J), len(p.J[0]))
	}
	if truth.drawable[setting.Cols] {
		return nil
	}
	var err error
	switch entries := float64(setting.Cols) * float64(layout.Batch); {
	case truth.incomplete:
		err = errors.New("it leaves parameters out; give them in the prior or in the grid, or have them learned and give a complete true_prior")
	case entries > 1e9:
		err = fmt.Errorf("it would have %g entries", entries)
	case capability.Whole(truth.Prior):
		err = capability.SampleSignal(truth.Prior, make([]complex128, int(entries)), layout, instance.Stream(0, ""))
	default:
		err = capability.Sample(truth.Prior, make([]complex128, 1), instance.Stream(0, ""))
	}
	if err != nil {
		return fmt.Errorf("x cannot be drawn from %s: %w", truth.spec, err)
	}
	if truth.drawable == nil {
		truth.drawable = map[int]bool{}
		mean, variance := truth.Moments()
		truth.power = variance + num.Abs2(mean)
	}
	truth.drawable[setting.Cols] = true
	return nil
}
