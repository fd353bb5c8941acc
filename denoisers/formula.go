package denoisers

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"

	"github.com/cbamp/cbamp/internal/base/suggest"
)

const (
	maxFormulaBytes = 2000
	maxFormulaTerms = 300
)

// formula is a function of r in the syntax of expr. Only the parser is expr's:
// the tree is turned into float64 arithmetic here, so a formula has no loops,
// strings or integers that wrap round, and costs one step a term.
type formula struct {
	root  term
	terms int

	// turns are the terms at whose zeros the formula may peak, bend or jump, inner ones first.
	turns []term

	overflowed bool // in the evaluation under way
}

// term is a part of a formula. A condition is 1 or 0.
type term func(r float64) float64

var (
	constants = map[string]float64{"pi": math.Pi, "e": math.E, "inf": math.Inf(1)}

	functions = map[string]func(float64) float64{
		"abs": math.Abs, "sqrt": math.Sqrt, "exp": math.Exp, "expm1": math.Expm1,
		"log": math.Log, "ln": math.Log, "log1p": math.Log1p, "log2": math.Log2, "log10": math.Log10,
		"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "atan": math.Atan,
		"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh, "erf": math.Erf, "erfc": math.Erfc,
		"floor": math.Floor, "ceil": math.Ceil,
	}

	operators = map[string]func(a, b float64) float64{
		"+": func(a, b float64) float64 { return a + b },
		"-": func(a, b float64) float64 { return a - b },
		"*": func(a, b float64) float64 { return a * b },
		"/": func(a, b float64) float64 { return a / b },
		"^": math.Pow, "**": math.Pow, "pow": math.Pow, "min": math.Min, "max": math.Max,
		"<":  func(a, b float64) float64 { return truth(a < b) },
		"<=": func(a, b float64) float64 { return truth(a <= b) },
		">":  func(a, b float64) float64 { return truth(a > b) },
		">=": func(a, b float64) float64 { return truth(a >= b) },
		"&&": both, "and": both, "||": either, "or": either,
	}
)

func both(a, b float64) float64   { return truth(a != 0 && b != 0) }
func either(a, b float64) float64 { return truth(a != 0 || b != 0) }

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

var formulaSpellings = strings.NewReplacer("−", "-", "·", "*", "×", "*", "²", "^2", "π", "pi", "∞", "inf", ".^", "^", ".*", "*", "./", "/")

// tidyFormula returns the one spelling of a formula that is parsed and printed.
func tidyFormula(text string) string {
	return strings.Join(strings.Fields(formulaSpellings.Replace(strings.ToLower(text))), " ")
}

func parseFormula(text string) (*formula, error) {
	switch {
	case len(text) > maxFormulaBytes:
		return nil, fmt.Errorf("it is longer than %d bytes", maxFormulaBytes)
	case strings.Contains(text, "//") || strings.Contains(text, "/*"):
		return nil, errors.New("// and /* would start a comment; divide with /")
	}
	tree, err := parser.Parse(text)
	if syntax := (*file.Error)(nil); errors.As(err, &syntax) {
		return nil, fmt.Errorf("%s at character %d; write it like -2*r^2 + log(1+r)", syntax.Message, syntax.Column+1)
	} else if err != nil {
		return nil, err
	}
	f := new(formula)
	f.root, err = f.compile(tree.Node)
	return f, err
}

// at evaluates the formula. An infinity that comes of overflow is not to be taken
// for the end of the support, and is NaN.
func (f *formula) at(r float64) float64 {
	f.overflowed = false
	v := f.root(r)
	if f.overflowed && math.IsInf(v, 0) {
		return math.NaN()
	}
	return v
}

func (f *formula) watch(result, a, b float64) float64 {
	if math.IsInf(result, 0) && a != 0 && b != 0 && !math.IsInf(a, 0) && !math.IsInf(b, 0) {
		f.overflowed = true
	}
	return result
}

func constant(value float64) term { return func(float64) float64 { return value } }

func (f *formula) compile(node ast.Node) (term, error) {
	if f.terms++; f.terms > maxFormulaTerms {
		return nil, fmt.Errorf("it has more than %d terms", maxFormulaTerms)
	}
	switch n := node.(type) {
	case *ast.IntegerNode:
		return constant(float64(n.Value)), nil
	case *ast.FloatNode:
		return constant(n.Value), nil
	case *ast.IdentifierNode:
		if value, known := constants[n.Value]; known {
			return constant(value), nil
		}
		if n.Value != "r" {
			return nil, fmt.Errorf("%q is unknown; the variable is r = |x|, and the constants are pi, e and inf", n.Value)
		}
		return func(r float64) float64 { return r }, nil
	case *ast.UnaryNode:
		if n.Operator == "-" || n.Operator == "+" {
			return f.apply(n.Operator, &ast.IntegerNode{}, n.Node)
		}
		if !isCondition(n.Node) { // not r > 1 is parsed as (not r) > 1
			return nil, fmt.Errorf("%s needs a condition in brackets, as in not (r > 1)", n.Operator)
		}
		return f.apply("?:", n.Node, &ast.IntegerNode{}, &ast.IntegerNode{Value: 1})
	case *ast.BinaryNode:
		return f.apply(n.Operator, n.Left, n.Right)
	case *ast.ConditionalNode:
		return f.apply("?:", n.Cond, n.Exp1, n.Exp2)
	case *ast.BuiltinNode:
		return f.apply(n.Name, n.Arguments...)
	case *ast.CallNode:
		if name, ok := n.Callee.(*ast.IdentifierNode); ok {
			return f.apply(name.Value, n.Arguments...)
		}
	}
	return nil, errors.New("it may hold only numbers, r, arithmetic, comparisons, a ? b : c and functions such as log")
}

func isCondition(node ast.Node) bool {
	switch n := node.(type) {
	case *ast.UnaryNode:
		return n.Operator != "-" && n.Operator != "+"
	case *ast.BinaryNode:
		return slices.Contains([]string{"<", "<=", ">", ">=", "&&", "and", "||", "or"}, n.Operator)
	}
	return false
}

func (f *formula) apply(name string, nodes ...ast.Node) (term, error) {
	function, operator := functions[name], operators[name]
	if function == nil && operator == nil && name != "?:" {
		names := append(slices.Sorted(maps.Keys(functions)), "max", "min", "pow")
		return nil, fmt.Errorf("%q is not an operator or function that a formula can use; %s", name, suggest.Hint(name, names))
	}
	args := make([]term, len(nodes))
	for k, node := range nodes {
		var err error
		if args[k], err = f.compile(node); err != nil {
			return nil, err
		}
	}
	switch {
	case name == "?:":
		return func(r float64) float64 {
			if args[0](r) != 0 {
				return args[1](r)
			}
			return args[2](r)
		}, nil
	case function != nil && len(args) == 1:
		return func(r float64) float64 {
			a := args[0](r)
			return f.watch(function(a), a, a+1) // log(0) and log1p(−1) are exact
		}, nil
	case function != nil:
		return nil, fmt.Errorf("%s takes one argument, not %d", name, len(args))
	case len(args) != 2:
		return nil, fmt.Errorf("%s takes two arguments, not %d", name, len(args))
	}
	result := func(r float64) float64 {
		a, b := args[0](r), args[1](r)
		return f.watch(operator(a, b), a, b)
	}
	switch name {
	case "+":
		f.turns = append(f.turns, result)
	case "-", "<", "<=", ">", ">=", "min", "max":
		f.turns = append(f.turns, func(r float64) float64 { return args[0](r) - args[1](r) })
	}
	return result, nil
}

// landmarks returns the radii at which a turn changes sign. A ring too narrow for
// any grid to hit is centred on one, as 5 is the zero of r − 5.
func (f *formula) landmarks() (found []float64) {
	const most = 8 // a turn with more zeros oscillates, and hides nothing
	grid := octaves(leastRadius, greatestRadius)
	for _, turn := range f.turns {
		var zeros []float64
		last := turn(grid[0])
		for k := 1; k < len(grid) && len(zeros) <= most; k++ {
			next := turn(grid[k])
			if last < 0 && next >= 0 || last > 0 && next <= 0 {
				lo, hi := grid[k-1], grid[k]
				for mid := (lo + hi) / 2; lo < mid && mid < hi; mid = (lo + hi) / 2 {
					if math.Copysign(1, last)*turn(mid) > 0 {
						lo = mid
					} else {
						hi = mid
					}
				}
				zeros = append(zeros, hi)
			}
			last = next
		}
		if len(zeros) <= most {
			found, grid = append(found, zeros...), append(grid, zeros...)
			slices.Sort(grid)
		}
	}
	return found
}
