package plugins

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

// cachedPriors bounds the cache, through which learning passes a new prior in every iteration.
const cachedPriors = 256

// server is the plugin's end of the protocol.
type server struct {
	pb.UnimplementedPriorsServer
	families  []denoisers.Family
	registry  denoisers.Registry // with the built-in families too, whose priors a Learner may return
	connected func()

	mu    sync.Mutex
	cache map[string]denoisers.Prior // spares a prior that builds tables from doing so in each call
}

func newServer(families []denoisers.Family) (*server, error) {
	s := &server{families: families, cache: map[string]denoisers.Prior{}}
	for _, family := range families {
		if err := s.registry.Register(family); err != nil {
			return nil, err
		}
	}
	for _, family := range denoisers.Builtin().Families() {
		_ = s.registry.Register(family) // a name that is taken stays the plugin's
	}
	return s, nil
}

// lacking wraps errors.ErrUnsupported, and says what to add.
type lacking string

func (l lacking) Error() string { return string(l) }
func (lacking) Unwrap() error   { return errors.ErrUnsupported }

// findAs returns the named prior as a C, which has the given methods.
func findAs[C any](s *server, ref *pb.Prior, methods string) (capable C, err error) {
	prior, err := s.find(ref)
	if err != nil {
		return capable, err
	}
	return as[C](prior, methods)
}

func as[C any](prior denoisers.Prior, methods string) (C, error) {
	capable, ok := prior.(C)
	if !ok {
		return capable, lacking(fmt.Sprintf("give %T the %s", prior, methods))
	}
	return capable, nil
}

func (s *server) find(ref *pb.Prior) (denoisers.Prior, error) {
	key := specOf(ref)
	s.mu.Lock()
	prior, cached := s.cache[key]
	s.mu.Unlock()
	if cached {
		return prior, nil
	}
	prior, err := s.construct(ref)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.cache) >= cachedPriors {
		clear(s.cache)
	}
	s.cache[key] = prior
	return prior, nil
}

func (s *server) construct(ref *pb.Prior) (denoisers.Prior, error) {
	spec := denoisers.Spec{Name: ref.GetFamily(), Values: map[string]string{}}
	for _, value := range ref.GetValues() {
		spec.Values[value.GetName()] = quote(value.GetText())
	}
	prior, err := s.registry.Build(spec)
	if err != nil {
		// The host's registry names the SPEC again.
		return nil, status.Error(codes.InvalidArgument, cmp.Or(errors.Unwrap(err), err).Error())
	}
	for _, step := range ref.GetSteps() {
		splitter, err := as[denoisers.Splitter](prior, "method Marginals, of denoisers.Splitter")
		if err != nil {
			return nil, err
		}
		re, im, err := splitter.Marginals()
		if err != nil {
			return nil, err
		}
		if prior = re; step.GetImaginary() {
			prior = im
		}
	}
	return prior, nil
}

func constants(prior denoisers.Prior) (*pb.Built, error) {
	built := &pb.Built{Real: capability.IsReal(prior)}
	if named, ok := prior.(fmt.Stringer); ok {
		built.Spec = named.String()
	}
	if validator, ok := prior.(denoisers.Validator); ok {
		if err := validator.Validate(); errors.Is(err, denoisers.ErrIncomplete) {
			built.Incomplete = err.Error()
			return built, nil
		} else if err != nil {
			return nil, err
		}
	}
	mean, variance := prior.Moments()
	built.MeanRe, built.MeanIm, built.Variance = real(mean), imag(mean), variance
	return built, nil
}

// learned describes a prior that Guess or Learn made. It is known from then on by
// its SPEC alone, so that must lead back to it.
func (s *server) learned(prior denoisers.Prior) (*pb.Built, error) {
	built, err := constants(prior)
	switch {
	case err != nil:
		return nil, fmt.Errorf("it learned an impossible prior: %w", err)
	case built.GetIncomplete() != "":
		return nil, fmt.Errorf("it learned an incomplete prior: %s", built.GetIncomplete())
	case built.GetSpec() == "":
		return nil, fmt.Errorf("a learned prior is known by its SPEC; give %T a String method that returns it", prior)
	}
	spec, err := denoisers.ParseSpec(built.GetSpec())
	if err != nil {
		return nil, fmt.Errorf("the String method of %T must return a SPEC: %w", prior, err)
	}
	built.Prior = &pb.Prior{Family: spec.Name}
	for _, name := range slices.Sorted(maps.Keys(spec.Values)) {
		built.Prior.Values = append(built.Prior.Values, &pb.Value{Name: name, Text: unquote(spec.Values[name])})
	}
	rebuilt, err := s.find(built.GetPrior())
	if err != nil {
		return nil, fmt.Errorf("the String method of %T returned %s, which is no valid SPEC: %s", prior, spec, status.Convert(err).Message())
	}
	// Room is left for the rounding of a constructor that normalises weights.
	const rounding = 1e-12
	mean, variance := prior.Moments()
	mean2, variance2 := rebuilt.Moments()
	if power := num.Abs2(mean) + variance; num.Abs2(mean2-mean) > rounding*rounding*power || math.Abs(variance2-variance) > rounding*power {
		return nil, fmt.Errorf("the String method of %T returned %s, which is another prior; print every parameter, with %%g", prior, spec)
	}
	return built, nil
}

func (s *server) Describe(context.Context, *pb.DescribeRequest) (*pb.Description, error) {
	s.connected()
	description := &pb.Description{}
	for _, family := range s.families {
		described := &pb.Family{Name: family.Name, Summary: family.Summary}
		for _, param := range family.Params {
			described.Params = append(described.Params, &pb.Param{Name: param.Name, Summary: param.Summary, Default: param.Default})
		}
		description.Families = append(description.Families, described)
	}
	return description, nil
}

func (s *server) Build(_ context.Context, ref *pb.Prior) (*pb.Built, error) {
	prior, err := s.find(ref)
	if err != nil {
		return nil, err
	}
	return constants(prior)
}

func (s *server) Components(_ context.Context, ref *pb.Prior) (*pb.Mixture, error) {
	composite, err := findAs[denoisers.Composite](s, ref, "method Components, of denoisers.Composite")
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
	learner, err := findAs[denoisers.Learner](s, request.GetPrior(), learnerMethods)
	if err != nil {
		return nil, err
	}
	guess, err := learner.Guess(request.GetPower(), request.GetRate())
	if err != nil {
		return nil, err
	}
	return s.learned(guess)
}
