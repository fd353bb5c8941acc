package plugins

import (
	"context"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

// server is the plugin's end of the service Priors.
type server struct {
	pb.UnimplementedPriorsServer
	catalog[denoisers.Prior]
	description *pb.Description
	connected   func()
}

func newServer(families []denoisers.Family) (*server, error) {
	s, registry := new(server), new(denoisers.Registry)
	s.noun, s.build, s.step = "prior", registry.Build, marginal
	return s, register(registry.Register, families, denoisers.Builtin().Families())
}

func marginal(prior denoisers.Prior, step *pb.Step) (denoisers.Prior, error) {
	splitter, err := as[denoisers.Splitter](prior, "method Marginals, of denoisers.Splitter")
	if err != nil {
		return nil, err
	}
	re, im, err := splitter.Marginals()
	if step.GetImaginary() {
		return im, err
	}
	return re, err
}

func constants(prior denoisers.Prior) (*pb.Built, error) {
	built, err := inspect(prior)
	if err != nil {
		return nil, err
	}
	_, built.Coupled = prior.(denoisers.Coupled)
	if _, built.MeanOnly = prior.(denoisers.MeanOnly); built.GetIncomplete() == "" {
		mean, variance := prior.Moments()
		built.MeanRe, built.MeanIm, built.Variance = real(mean), imag(mean), variance
	}
	return built, nil
}

// learned describes a prior that Guess or Learn made.
func (s *server) learned(prior denoisers.Prior) (*pb.Built, error) {
	built, rebuilt, err := s.rebuild(prior, constants)
	if err != nil {
		return nil, err
	}
	// Room is left for the rounding of a constructor that normalises weights.
	const rounding = 1e-12
	mean, variance := prior.Moments()
	mean2, variance2 := rebuilt.Moments()
	if power := num.Abs2(mean) + variance; num.Abs2(mean2-mean) > rounding*rounding*power || math.Abs(variance2-variance) > rounding*power {
		return nil, fmt.Errorf("the String method of %T returned %s, which is another prior; print every parameter, with %%g", prior, built.GetSpec())
	}
	return built, nil
}

func (s *server) Describe(context.Context, *pb.DescribeRequest) (*pb.Description, error) {
	s.connected()
	return s.description, nil
}

func (s *server) Build(_ context.Context, ref *pb.Prior) (*pb.Built, error) {
	prior, err := s.find(ref)
	if err != nil {
		return nil, err
	}
	return constants(prior)
}

func (s *server) Components(_ context.Context, ref *pb.Prior) (*pb.Mixture, error) {
	composite, err := findAs[denoisers.Composite](&s.catalog, ref, "method Components, of denoisers.Composite")
	if err != nil {
		return nil, err
	}
	components, err := composite.Components()
	mixture := &pb.Mixture{}
	for _, c := range components {
		mixture.Components = append(mixture.Components, &pb.Component{Weight: c.Weight, MeanRe: real(c.Mean), MeanIm: imag(c.Mean), Variance: c.Var})
	}
	return mixture, err
}

const learnerMethods = "methods Guess and Learn, of denoisers.Learner"

func (s *server) Guess(_ context.Context, request *pb.GuessRequest) (*pb.Built, error) {
	learner, err := findAs[denoisers.Learner](&s.catalog, request.GetPrior(), learnerMethods)
	if err != nil {
		return nil, err
	}
	guess, err := learner.Guess(request.GetPower(), request.GetRate())
	if err != nil {
		return nil, err
	}
	return s.learned(guess)
}
