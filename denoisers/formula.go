package denoisers

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/base/spec"
	"github.com/cbamp/cbamp/internal/base/suggest"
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

var variables = map[string]operation{"x": opRe, "re": opRe, "im": opIm, "r": opRadius, "phase": opPhase}

// formula is the shape of a density that is written out. Its values are those of the
// names in it, and then min and max.
type formula struct {
	text   string
	named  []string
	real   bool
	stated bool // it takes real=true to say so
}

func readFormula(args *Args) (f formula, values []float64, err error) {
	f.text = tidyFormula(args.Text("logp"))
	given, used := spec.Others(args), map[string]bool{}
	_, err = parseFormula(f.text, func(name string) (*term, error) {
		_, isVariable := variables[name]
		_, isConstant := constants[name]
		switch {
		case used[name], isVariable, isConstant && !slices.Contains(given, name):
		case slices.Contains(given, name):
			f.named, values = append(f.named, name), append(values, readFree(args, name))
		case slices.Contains([]string{"logp", "min", "max", "rho", "real"}, name):
			return nil, fmt.Errorf("%s has its own meaning in the SPEC, so give the parameter another name", name)
		default:
			return nil, fmt.Errorf("%q has no value; add %[1]s=… or %[1]s=learn. The variables are x on the real line, and re, im, r and phase on the plane", name)
		}
		used[name] = true
		return &term{op: opRe}, nil
	})
	if err != nil {
		return f, nil, err
	}
	for _, name := range given {
		if _, isVariable := variables[name]; isVariable {
			return f, nil, fmt.Errorf("%s is a variable of logp, so it takes no value", name)
		} else if !used[name] {
			return f, nil, fmt.Errorf("no parameter is named %q, as logp does not use it; %s", name, suggest.Hint(name, append(f.names(), "rho", "real")))
		}
	}
	lo, hi := readBound(args, "min"), readBound(args, "max")
	limited, auto := !math.IsInf(lo, -1) || !math.IsInf(hi, 1), spec.Is(args, "real", "auto")
	implied := used["x"] || limited && !used["r"] && !used["re"]
	f.real = auto && implied || !auto && args.Bool("real")
	f.stated = f.real && !implied
	switch {
	case used["x"] && (used["re"] || used["im"] || used["phase"] || !f.real):
		err = errors.New("a formula in x lies on the real line; for one on the plane, write re, im, r and phase in place of x")
	case limited && (!f.real || used["im"] || used["phase"]):
		err = errors.New("min and max bound x on the real line; on the plane, end the support as in r < 1 ? … : -inf")
	case f.real && (used["im"] || used["phase"]):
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
	switch strings.TrimPrefix(tidyFormula(args.Text(name)), "+") {
	case "inf":
		return math.Inf(1)
	case "-inf":
		return math.Inf(-1)
	}
	return readFree(args, name)
}

func (f formula) names() []string { return append(slices.Clone(f.named), "min", "max") }

func (f formula) onLine() bool { return f.real }

func (f formula) spec(values []float64) string {
	text := formulaFamily.Name + `:logp="` + f.text + `"`
	for k, name := range f.names() {
		if !math.IsInf(values[k], 0) {
			text += "," + name + "=" + formatFree(values[k])
		}
	}
	return text + realSuffix(f.stated)
}

// compile fills in the parameters.
func (f formula) compile(values []float64) (*term, error) {
	return parseFormula(f.text, func(name string) (*term, error) {
		if k := slices.Index(f.named, name); k >= 0 {
			return constant(values[k]), nil
		}
		return &term{op: variables[name], value: constants[name]}, nil
	})
}

func errOrder(lo, hi float64) error {
	return fmt.Errorf("min must be below max, but they are %g and %g", lo, hi)
}

func (f formula) density(values []float64) (density, error) {
	logp, err := f.compile(values)
	lo, hi := values[len(f.named)], values[len(f.named)+1]
	switch {
	case err != nil:
		return nil, err
	case !(lo < hi):
		return nil, errOrder(lo, hi)
	case logp.isRadial() && (!f.real || lo == -hi):
		return tabulateFormula(logp, "r", f.real, lo, hi)
	case f.real:
		return tabulateFormula(logp, "x", true, lo, hi)
	}
	if ofRe, ofIm, ok := logp.separate(); ok {
		return newProduct(ofRe, ofIm)
	}
	return newPlane(logp)
}

// tabulateFormula covers the radii if the variable is r, and otherwise both sides of
// the real line. It refuses a NaN anywhere between lo and hi.
func tabulateFormula(logp *term, variable string, onLine bool, lo, hi float64) (density, error) {
	signs := []float64{-1, 1}
	if variable == "r" {
		signs = []float64{0}
	}
	var sides []*fitter
	fault := math.Inf(1) // of all the places that give NaN, one that is easy to read
	for _, sign := range signs {
		direction := cmp.Or(sign, 1)
		sides = append(sides, &fitter{name: variable, onLine: onLine, sign: sign,
			landmarks: append(logp.landmarks(direction), direction*lo, direction*hi),
			logp: func(r float64) float64 {
				x := direction * r
				if x <= lo || x >= hi {
					return math.Inf(-1)
				}
				value, faulty := logp.evaluate(&point{re: x, im: x * truth(variable == "im"), r: r})
				if faulty && min(x-lo, hi-x) < 1e-14*r { // rounding took it past the end
					return math.Inf(-1)
				} else if faulty && math.Abs(math.Log(r)) < math.Abs(math.Log(math.Abs(fault))) {
					fault = x
				}
				return value
			}})
	}
	table, err := tabulate(sides...)
	switch {
	case !math.IsInf(fault, 1):
		return nil, fmt.Errorf("logp is NaN at %s; where there is no density, %s", sides[0].place(fault), sides[0].howToEnd())
	case err != nil:
		return nil, err
	}
	return placed{table, 0, 1, lo, hi}, nil
}
