package plugins

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/likelihood"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

// likelihoodServer is the plugin's end of the service Likelihoods.
type likelihoodServer struct {
	pb.UnimplementedLikelihoodsServer
	catalog[likelihood.Likelihood]
}

func newLikelihoodServer(families []likelihood.Family) (*likelihoodServer, error) {
	s, registry := new(likelihoodServer), new(likelihood.Registry)
	s.noun, s.build = "likelihood", registry.Build
	return s, register(registry.Register, families, likelihood.Builtin().Families())
}

func (s *likelihoodServer) Build(_ context.Context, ref *pb.Prior) (*pb.Built, error) {
	l, err := s.find(ref)
	if err != nil {
		return nil, err
	}
	if _, former := l.(likelihood.RealFormer); former && !slices.ContainsFunc(ref.GetValues(), isRealParam) {
		return nil, fmt.Errorf("%T has a real form, which crosses to the host as real=true; give its family the parameter real", l)
	}
	return inspect(l)
}

// answerAs serves a stream whose requests name a likelihood that has the methods of C.
func answerAs[C any](s *likelihoodServer, stream serverStream, methods string, compute func(C, *pb.Request, *vectors, *pb.Reply) error) error {
	return answer(stream, func(head *pb.Request, v *vectors, reply *pb.Reply) error {
		capable, err := findAs[C](&s.catalog, head.GetPrior(), methods)
		if err != nil {
			return err
		}
		return compute(capable, head, v, reply)
	})
}

func (s *likelihoodServer) Score(stream serverStream) error {
	return answerAs(s, stream, "", func(l likelihood.Likelihood, _ *pb.Request, v *vectors, _ *pb.Reply) error {
		v.score, v.weight = zeros(v.score, len(v.y)), zeros(v.weight, len(v.y))
		return l.Score(v.score, v.weight, v.y, v.r, v.sigma)
	})
}

func (s *likelihoodServer) LogZ(stream serverStream) error {
	return answerAs(s, stream, "method LogZ, of likelihood.Normalizer", func(l likelihood.Normalizer, _ *pb.Request, v *vectors, _ *pb.Reply) error {
		v.logZ = zeros(v.logZ, len(v.y))
		return l.LogZ(v.logZ, v.y, v.r, v.sigma)
	})
}

func (s *likelihoodServer) Sample(stream serverStream) error {
	return answerAs(s, stream, "method Sample, of likelihood.Sampler", func(l likelihood.Sampler, head *pb.Request, v *vectors, reply *pb.Reply) error {
		v.draws = zeros(v.draws, len(v.r))
		return l.Sample(v.draws, v.r, seeded(head, reply))
	})
}

func (s *likelihoodServer) ValidateData(stream serverStream) error {
	return answerAs(s, stream, "", func(l likelihood.Likelihood, _ *pb.Request, v *vectors, _ *pb.Reply) error {
		if validator, ok := l.(likelihood.DataValidator); ok {
			return badData(validator.ValidateData(v.y))
		}
		return nil
	})
}

// badData lays an error to the user's y, and not to the plugin.
func badData(err error) error {
	if err == nil || errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return status.Error(codes.InvalidArgument, err.Error())
}

const likelihoodLearner = "methods Guess and Learn, of likelihood.Learner"

func (s *likelihoodServer) Guess(stream serverStream) error {
	return answerAs(s, stream, likelihoodLearner, func(l likelihood.Learner, _ *pb.Request, v *vectors, reply *pb.Reply) error {
		guess, err := l.Guess(v.y)
		if err != nil {
			return badData(err)
		}
		reply.Next, err = s.learned(guess, v.y)
		return err
	})
}

func (s *likelihoodServer) Learn(stream serverStream) error {
	return answerAs(s, stream, likelihoodLearner, func(l likelihood.Learner, head *pb.Request, v *vectors, reply *pb.Reply) error {
		current, err := s.find(head.GetCurrent())
		if err != nil {
			return err
		}
		next, err := l.Learn(current, v.y, v.r, v.sigma)
		if err == nil {
			reply.Next, err = s.learned(next, v.y)
		}
		return err
	})
}

// learned describes a likelihood that Guess or Learn made. Its SPEC must lead to one that
// scores some of y alike.
func (s *likelihoodServer) learned(made likelihood.Likelihood, y []complex128) (*pb.Built, error) {
	built, rebuilt, err := s.rebuild(made, inspect)
	if err != nil {
		return nil, err
	}
	y = y[:min(len(y), 8)]
	z, c := make([]complex128, len(y)), make([]float64, len(y))
	for a := range y {
		z[a], c[a] = y[a]*(0.3+0.4i), cmp.Or(num.Abs2(y[a])/4, 1)
	}
	g, again, w := make([]complex128, len(y)), make([]complex128, len(y)), make([]float64, len(y))
	if err := cmp.Or(made.Score(g, w, y, z, c), rebuilt.Score(again, w, y, z, c)); err != nil {
		return nil, err
	}
	for a := range g {
		if cmplx.Abs(g[a]-again[a]) > 1e-12*(cmplx.Abs(g[a])+1/math.Sqrt(c[a])) {
			return nil, fmt.Errorf("the String method of %T returned %s, which is another likelihood; print every parameter, with %%g", made, built.GetSpec())
		}
	}
	return built, nil
}
