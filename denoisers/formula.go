package denoisers

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/base/spec"
	"github.com/cbamp/cbamp/internal/base/suggest"
	"github.com/cbamp/cbamp/internal/density"
	"github.com/cbamp/cbamp/internal/density/expression"
	"github.com/cbamp/cbamp/internal/density/formula"
)

var formulaFamily = Family{
	Name:    "formula",
	Summary: "any density: in x on the real line, or in re, im, r and phase on the plane",
	Params: []Param{
		{Name: "logp", Summary: `the log of the density, up to a constant, as in "-abs(x/s)^p"`},
		{Name: "min", Summary: "on the real line, the least x", Default: "-inf"},
		{Name: "max", Summary: "on the real line, the greatest x", Default: "inf"},
		{Name: spec.AnyName, Summary: "any other name in logp: a number, or learn"},
		rhoParam,
		{Name: "real", Summary: "true puts a formula in r on the real line; one in x is always there", Default: "auto"},
	},
	New: func(args *Args) (Prior, error) {
		f, values, err := readFormula(args)
		if err != nil {
			return nil, err
		}
		p, err := newParametric(f, values)
		if err != nil {
			return nil, err
		}
		return withSpike(args, p), nil
	},
}

// formulaShape is a formula with its SPEC.
type formulaShape struct {
	formula.Formula
	stated bool // it takes real=true to say that it is real
}

func (f formulaShape) start(given []float64, power float64) ([]float64, error) {
	return f.Start(given, power, f.spec)
}

func (f formulaShape) density(values []float64) (density.Density, error) {
	return f.Density(values)
}

func readFormula(args *Args) (f formulaShape, values []float64, err error) {
	f.Text = expression.Tidy(args.Text("logp"))
	given, used := spec.Others(args), map[string]bool{}
	_, err = expression.Parse(f.Text, func(name string) (*expression.Term, error) {
		switch {
		case used[name], expression.IsVariable(name), expression.IsConstant(name) && !slices.Contains(given, name):
		case slices.Contains(given, name):
			f.Named, values = append(f.Named, name), append(values, readFree(args, name))
		case slices.Contains([]string{"logp", "min", "max", "rho", "real"}, name):
			return nil, fmt.Errorf("%s has its own meaning in the SPEC, so give the parameter another name", name)
		default:
			return nil, fmt.Errorf("%q has no value; add %[1]s=… or %[1]s=learn. The variables are x on the real line, and re, im, r and phase on the plane", name)
		}
		used[name] = true
		return expression.Named("x"), nil
	})
	if err != nil {
		return f, nil, err
	}
	for _, name := range given {
		if expression.IsVariable(name) {
			return f, nil, fmt.Errorf("%s is a variable of logp, so it takes no value", name)
		} else if !used[name] {
			return f, nil, fmt.Errorf("no parameter is named %q, as logp does not use it; %s", name, suggest.Hint(name, append(f.names(), "rho", "real")))
		}
	}
	lo, hi := readBound(args, "min"), readBound(args, "max")
	limited, auto := !math.IsInf(lo, -1) || !math.IsInf(hi, 1), spec.Is(args, "real", "auto")
	implied := used["x"] || limited && !used["r"] && !used["re"]
	f.Real = auto && implied || !auto && args.Bool("real")
	f.stated = f.Real && !implied
	switch {
	case used["x"] && (used["re"] || used["im"] || used["phase"] || !f.Real):
		err = errors.New("a formula in x lies on the real line; for one on the plane, write re, im, r and phase in place of x")
	case limited && (!f.Real || used["im"] || used["phase"]):
		err = errors.New("min and max bound x on the real line; on the plane, end the support as in r < 1 ? … : -inf")
	case f.Real && (used["im"] || used["phase"]):
		err = errors.New("logp uses im or phase, which a real prior cannot have; write it in x, or for a complex x, set real=false")
	}
	return f, append(values, lo, hi), err
}

// readFree returns a real parameter of either sign, or NaN if it is left to be learned.
func readFree(args *Args, name string) float64 {
	if spec.Is(args, name, learn) {
		return math.NaN()
	}
	return args.Float(name)
}

func readBound(args *Args, name string) float64 {
	switch strings.TrimPrefix(expression.Tidy(args.Text(name)), "+") {
	case "inf":
		return math.Inf(1)
	case "-inf":
		return math.Inf(-1)
	}
	return readFree(args, name)
}

func (f formulaShape) names() []string { return append(slices.Clone(f.Named), "min", "max") }

func (f formulaShape) onLine() bool { return f.Real }

// movesEdge takes any condition in the formula for an end of the support.
func (f formulaShape) movesEdge(given []float64) bool {
	return slices.ContainsFunc(given[len(f.Named):], math.IsNaN) || strings.ContainsAny(f.Text, "<>")
}

func (f formulaShape) spec(values []float64) string {
	text := formulaFamily.Name + `:logp="` + f.Text + `"`
	for k, name := range f.names() {
		if !math.IsInf(values[k], 0) {
			text += "," + name + "=" + formatFree(values[k])
		}
	}
	return text + realSuffix(f.stated)
}
