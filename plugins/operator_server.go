package plugins

import (
	"context"
	"fmt"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/spec"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

// operatorServer is the plugin's end of the service Operators.
type operatorServer struct {
	pb.UnimplementedOperatorsServer
	catalog[linop.Operator]
	families []*pb.Family
}

func newOperatorServer(families []OperatorFamily) (*operatorServer, error) {
	s := &operatorServer{families: num.Map(families, func(f OperatorFamily) *pb.Family { return describe(spec.Family[linop.Operator](f)) })}
	registry, err := operatorRegistry(families)
	s.noun, s.build = operatorKind.Noun, func(named spec.Spec) (linop.Operator, error) { return buildOperator(registry, named) }
	return s, err
}

func (s *operatorServer) Describe(context.Context, *pb.DescribeRequest) (*pb.Description, error) {
	return &pb.Description{Families: s.families}, nil
}

func (s *operatorServer) Build(_ context.Context, ref *pb.Prior) (*pb.Dimensions, error) {
	a, err := s.find(ref)
	if err != nil {
		return nil, err
	}
	rows, cols := a.Dims()
	return &pb.Dimensions{Rows: uint64(max(rows, 0)), Columns: uint64(max(cols, 0)), Real: capability.IsReal(a)}, nil
}

func (s *operatorServer) Forward(stream serverStream) error { return s.multiply(stream, false) }

func (s *operatorServer) Adjoint(stream serverStream) error { return s.multiply(stream, true) }

func (s *operatorServer) multiply(stream serverStream, adjoint bool) error {
	var weights, unused []float64 // the products with |A|² do not cross
	return answer(stream, func(head *pb.Request, v *vectors, _ *pb.Reply) error {
		a, err := s.find(head.GetPrior())
		if err != nil {
			return err
		}
		out, in := a.Dims()
		product := a.Forward
		if adjoint {
			out, in, product = in, out, a.Adjoint
		}
		if len(v.r) != in {
			return fmt.Errorf("the product needs %d entries, but was sent %d", in, len(v.r))
		}
		v.mean, weights, unused = zeros(v.mean, out), zeros(weights, in), zeros(unused, out)
		product(v.mean, unused, v.r, weights)
		return capability.Err(a)
	})
}
