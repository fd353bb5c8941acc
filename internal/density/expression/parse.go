package expression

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

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/suggest"
)

const (
	maxFormulaBytes = 2000
	maxFormulaTerms = 300
)

// function is one that a formula can call.
type function struct {
	at   func(float64) float64
	form functionForm
	from float64 // where the domain of a bounded one begins; where a wave peaks
}

// functionForm is what it takes to know a function's range on an interval.
type functionForm uint8

const (
	monotone functionForm = iota
	bounded               // rising, and defined from some point on
	stepped               // rising in jumps
	folded                // least at 0, with a kink there
	cupped                // least at 0
	wave
	tangent
)

var (
	constants = map[string]float64{"pi": math.Pi, "e": math.E, "inf": math.Inf(1)}

	functions = map[string]*function{
		"abs": {at: math.Abs, form: folded}, "sqrt": {at: math.Sqrt, form: bounded}, "exp": {at: math.Exp}, "expm1": {at: math.Expm1},
		"log": {at: math.Log, form: bounded}, "ln": {at: math.Log, form: bounded}, "log1p": {math.Log1p, bounded, -1},
		"log2": {at: math.Log2, form: bounded}, "log10": {at: math.Log10, form: bounded},
		"sin": {math.Sin, wave, math.Pi / 2}, "cos": {at: math.Cos, form: wave}, "tan": {at: math.Tan, form: tangent}, "atan": {at: math.Atan},
		"sinh": {at: math.Sinh}, "cosh": {at: math.Cosh, form: cupped}, "tanh": {at: math.Tanh}, "erf": {at: math.Erf}, "erfc": {at: math.Erfc},
		"floor": {at: math.Floor, form: stepped}, "ceil": {at: math.Ceil, form: stepped},
	}

	operators = map[string]operation{
		"+": opAdd, "-": opSubtract, "*": opMultiply, "/": opDivide, "^": opPower, "**": opPower, "pow": opPower, "min": opMin, "max": opMax,
		"<": opLess, "<=": opAtMost, ">": opLess, ">=": opAtMost, "&&": opAnd, "and": opAnd, "||": opOr, "or": opOr,
	}
)

var variables = map[string]operation{"x": opRe, "re": opRe, "im": opIm, "r": opRadius, "phase": opPhase}

// IsVariable reports whether a name stands for x, or for one of its coordinates.
func IsVariable(name string) bool { return variables[name] != opConstant }

// IsConstant reports whether a name stands for a number, unless a parameter takes it.
func IsConstant(name string) bool { return constants[name] != 0 }

// Named returns the term of a variable or a constant.
func Named(name string) *Term { return &Term{op: variables[name], value: constants[name]} }

var formulaSpellings = strings.NewReplacer("−", "-", "·", "*", "×", "*", "²", "^2", "π", "pi", "∞", "inf", ".^", "^", ".*", "*", "./", "/")

// Tidy returns the one spelling of a formula that is parsed and printed.
func Tidy(text string) string {
	return strings.Join(strings.Fields(formulaSpellings.Replace(strings.ToLower(text))), " ")
}

// compiler turns a formula in the syntax of expr into terms. Only the parser is expr's,
// so a formula has no loops, strings or integers that wrap round, and costs one step a term.
type compiler struct {
	resolve func(name string) (*Term, error)
	terms   int
}

// Parse is given what each name stands for.
func Parse(text string, resolve func(name string) (*Term, error)) (root *Term, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("logp cannot be read: %w", err)
		}
	}()
	switch {
	case len(text) > maxFormulaBytes:
		return nil, fmt.Errorf("it is longer than %d bytes", maxFormulaBytes)
	case strings.Contains(text, "//") || strings.Contains(text, "/*"):
		return nil, errors.New("// and /* would start a comment; divide with /")
	}
	tree, err := parser.Parse(text)
	if syntax := (*file.Error)(nil); errors.As(err, &syntax) {
		return nil, fmt.Errorf("%s at character %d; write it like -2*r^2 + log(1+abs(r-1))", syntax.Message, syntax.Column+1)
	} else if err != nil {
		return nil, err
	}
	return (&compiler{resolve: resolve}).compile(tree.Node)
}

// Constant returns the term of a number.
func Constant(value float64) *Term { return &Term{value: value} }

func (c *compiler) compile(node ast.Node) (*Term, error) {
	if c.terms++; c.terms > maxFormulaTerms {
		return nil, fmt.Errorf("it has more than %d terms", maxFormulaTerms)
	}
	switch n := node.(type) {
	case *ast.IntegerNode:
		return Constant(float64(n.Value)), nil
	case *ast.FloatNode:
		return Constant(n.Value), nil
	case *ast.IdentifierNode:
		return c.resolve(n.Value)
	case *ast.UnaryNode:
		if n.Operator == "-" || n.Operator == "+" {
			return c.apply("*", &ast.FloatNode{Value: 1 - 2*num.Indicator(n.Operator == "-")}, n.Node)
		}
		if !isCondition(n.Node) { // not r > 1 is parsed as (not r) > 1
			return nil, fmt.Errorf("%s needs a condition in brackets, as in not (r > 1)", n.Operator)
		}
		return c.apply("?:", n.Node, &ast.IntegerNode{}, &ast.IntegerNode{Value: 1})
	case *ast.BinaryNode:
		return c.apply(n.Operator, n.Left, n.Right)
	case *ast.ConditionalNode:
		return c.apply("?:", n.Cond, n.Exp1, n.Exp2)
	case *ast.BuiltinNode:
		return c.apply(n.Name, n.Arguments...)
	case *ast.CallNode:
		if name, ok := n.Callee.(*ast.IdentifierNode); ok {
			return c.apply(name.Value, n.Arguments...)
		}
	}
	return nil, errors.New("it may hold only numbers, names, arithmetic, comparisons, a ? b : c and functions such as log")
}

func isCondition(node ast.Node) bool {
	switch n := node.(type) {
	case *ast.UnaryNode:
		return n.Operator != "-" && n.Operator != "+"
	case *ast.BinaryNode:
		return operators[n.Operator] >= opLess
	}
	return false
}

func (c *compiler) apply(name string, nodes ...ast.Node) (*Term, error) {
	function, op := functions[name], operators[name]
	if function == nil && op == opConstant && name != "?:" {
		names := append(slices.Sorted(maps.Keys(functions)), "max", "min", "pow")
		return nil, fmt.Errorf("%q is not an operator or function that a formula can use; %s", name, suggest.Hint(name, names))
	}
	args := make([]*Term, len(nodes))
	for k, node := range nodes {
		var err error
		if args[k], err = c.compile(node); err != nil {
			return nil, err
		}
	}
	switch {
	case name == "?:":
		return fold(Term{op: opChoose, a: args[0], b: args[1], c: args[2]}), nil
	case function != nil && len(args) != 1:
		return nil, fmt.Errorf("%s takes one argument, not %d", name, len(args))
	case (name == "log" || name == "ln") && args[0].holdsExp() && args[0].logarithm() != nil:
		return args[0].logarithm(), nil
	case function != nil:
		return fold(Term{op: opCall, function: function, a: args[0]}), nil
	case len(args) != 2:
		return nil, fmt.Errorf("%s takes two arguments, not %d", name, len(args))
	case name[0] == '>':
		slices.Reverse(args)
	case op == opPower && *args[1] == *Constant(2):
		return fold(Term{op: opSquare, a: args[0]}), nil
	}
	return binary(op, args[0], args[1]), nil
}

func binary(op operation, a, b *Term) *Term { return fold(Term{op: op, a: a, b: b}) }

// fold replaces a term of constants by its value.
func fold(t Term) *Term {
	if slices.ContainsFunc(t.operands(), func(t *Term) bool { return t.op != opConstant }) {
		return &t
	}
	return Constant(t.At(new(Point)))
}

func (t *Term) holdsExp() bool {
	return t.function == functions["exp"] || t.function == functions["cosh"] || slices.ContainsFunc(t.operands(), (*Term).holdsExp)
}

// logarithm returns the log of a sum of products of terms that cannot be negative, or else
// nil. The exponentials in it cancel, so a mixture does not underflow in its tails.
func (t *Term) logarithm() *Term {
	switch {
	case t.function == functions["exp"]:
		return t.a
	case t.function == functions["cosh"]:
		return binary(opSubtract, binary(opLogAdd, t.a, binary(opMultiply, Constant(-1), t.a)), Constant(math.Ln2))
	case t.op == opConstant && t.value >= 0, t.op == opRadius, t.op == opSquare, t.op >= opLess,
		t.function == functions["abs"], t.function == functions["sqrt"]:
		return fold(Term{op: opCall, function: functions["log"], a: t})
	}
	if op, ok := map[operation]operation{opAdd: opLogAdd, opMultiply: opAdd, opDivide: opSubtract}[t.op]; ok {
		if a, b := t.a.logarithm(), t.b.logarithm(); a != nil && b != nil {
			return binary(op, a, b)
		}
	}
	return nil
}
