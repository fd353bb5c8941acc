package plugins

import (
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/spec"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

var operatorKind = spec.Kind{Noun: "operator", Example: "blur:size=256,width=1.5"}

// OperatorFamily is a kind of operator that a SPEC can name.
type OperatorFamily struct {
	Name    string // lower-case letters, digits, '-' and '_'
	Summary string
	Params  []denoisers.Param

	// New makes the operator. It need not check that args could be read.
	New func(args *denoisers.Args) (linop.Operator, error)
}

// operatorRegistry refuses a name that is taken twice.
func operatorRegistry(families []OperatorFamily) (registry spec.Registry[linop.Operator], err error) {
	for _, family := range families {
		if err := registry.Register(operatorKind, spec.Family[linop.Operator](family)); err != nil {
			return nil, err
		}
	}
	return registry, nil
}

func buildOperator(registry spec.Registry[linop.Operator], named spec.Spec) (linop.Operator, error) {
	return registry.Build(operatorKind, named, func(linop.Operator) error { return nil })
}

// ParseOperator returns the operator that a SPEC names among some families.
func ParseOperator(text string, families []OperatorFamily) (linop.Operator, error) {
	if len(families) == 0 {
		return nil, fmt.Errorf("no plugin serves an operator, so there is none called %q", text)
	}
	named, err := operatorKind.Parse(text)
	if err != nil {
		return nil, err
	}
	registry, err := operatorRegistry(families)
	if err != nil {
		return nil, err
	}
	return buildOperator(registry, named)
}

// operatorClient is the host's end of the service Operators.
type operatorClient struct {
	rpc              pb.OperatorsClient
	forward, adjoint streams
}

func (c *operatorClient) connect(rpc pb.OperatorsClient) {
	c.rpc, c.forward.open, c.adjoint.open = rpc, rpc.Forward, rpc.Adjoint
}

// Operators returns those that the plugin serves. Making one runs [linop.CheckAdjoint], and probes its |A|².
func (p *Plugin) Operators() ([]OperatorFamily, error) {
	description, err := unary(p, action{"Describe", &pb.Prior{Family: "the operators"}}, optional, p.operating.rpc.Describe, &pb.DescribeRequest{})
	if errors.Is(err, errors.ErrUnsupported) {
		return nil, nil
	}
	return num.Map(description.GetFamilies(), func(described *pb.Family) OperatorFamily {
		return OperatorFamily(family(described, p.buildOperator))
	}), err
}

func (p *Plugin) buildOperator(ref *pb.Prior) (linop.Operator, error) {
	size, err := unary(p, action{"Build", ref}, required, p.operating.rpc.Build, ref)
	if err != nil {
		return nil, err
	}
	// The adjoint test holds several vectors of each length.
	if err := buffer.Check(128 * (float64(size.GetRows()) + float64(size.GetColumns()))); err != nil {
		return nil, fmt.Errorf("it is %d×%d: %w", size.GetRows(), size.GetColumns(), err)
	}
	product := func(method string, s *streams) func(out, in []complex128) error {
		return func(out, in []complex128) error {
			_, err := p.exchange(vectorCall{
				what: action{method, ref}, need: required, streams: s,
				head: &pb.Request{Prior: ref, Count: uint64(len(in))}, r: complexes(in), results: fillings{complexes(out).from("mean")},
			})
			return err
		}
	}
	a, err := linop.NewFallibleMatrixFree(int(size.GetRows()), int(size.GetColumns()), linop.FallibleProducts{
		Forward: product("Forward", &p.operating.forward), Adjoint: product("Adjoint", &p.operating.adjoint), Real: size.GetReal(),
	})
	if err != nil {
		return nil, err
	}
	return a, nil
}
