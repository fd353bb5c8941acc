package plugins

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/spec"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

// cachedMembers bounds the cache, through which learning passes a new member in every iteration.
const cachedMembers = 256

// catalog finds, in a plugin, the priors or the likelihoods that calls name.
type catalog[T any] struct {
	noun  string
	build func(spec.Spec) (T, error)
	step  func(T, *pb.Step) (T, error) // nil if there are no marginals

	mu    sync.Mutex
	cache map[string]T // spares a member that builds tables from doing so in each call
}

// register adds a plugin's own families, and then the built-in ones, whose members a Learner may return.
func register[F any](add func(F) error, own, builtin []F) error {
	for _, family := range own {
		if err := add(family); err != nil {
			return err
		}
	}
	for _, family := range builtin {
		_ = add(family) // a name that is taken stays the plugin's
	}
	return nil
}

func describe[T any](family spec.Family[T]) *pb.Family {
	return &pb.Family{Name: family.Name, Summary: family.Summary, Params: num.Map(family.Params, func(p spec.Param) *pb.Param {
		return &pb.Param{Name: p.Name, Summary: p.Summary, Default: p.Default}
	})}
}

// lacking wraps errors.ErrUnsupported, and says what to add.
type lacking string

func (l lacking) Error() string { return string(l) }
func (lacking) Unwrap() error   { return errors.ErrUnsupported }

// findAs returns the named member as a C, which has the given methods.
func findAs[C, T any](c *catalog[T], ref *pb.Prior, methods string) (capable C, err error) {
	member, err := c.find(ref)
	if err != nil {
		return capable, err
	}
	return as[C](member, methods)
}

func as[C any](member any, methods string) (C, error) {
	capable, ok := member.(C)
	if !ok {
		return capable, lacking(fmt.Sprintf("give %T the %s", member, methods))
	}
	return capable, nil
}

func (c *catalog[T]) find(ref *pb.Prior) (T, error) {
	key := specOf(ref)
	c.mu.Lock()
	member, cached := c.cache[key]
	c.mu.Unlock()
	if cached {
		return member, nil
	}
	member, err := c.construct(ref)
	if err != nil {
		return member, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.cache == nil || len(c.cache) >= cachedMembers {
		c.cache = map[string]T{}
	}
	c.cache[key] = member
	return member, nil
}

func (c *catalog[T]) construct(ref *pb.Prior) (T, error) {
	named := spec.Spec{Name: ref.GetFamily(), Values: map[string]string{}}
	for _, value := range ref.GetValues() {
		named.Values[value.GetName()] = quote(value.GetText())
	}
	member, err := c.build(named)
	if err != nil {
		// The host's registry names the SPEC again.
		return member, status.Error(codes.InvalidArgument, cmp.Or(errors.Unwrap(err), err).Error())
	}
	for _, step := range ref.GetSteps() {
		if err == nil && c.step != nil {
			member, err = c.step(member, step)
		}
	}
	return member, err
}

// inspect returns what a prior and a likelihood both say of themselves.
func inspect[T any](member T) (*pb.Built, error) {
	built := &pb.Built{Real: capability.IsReal(member)}
	if named, ok := any(member).(fmt.Stringer); ok {
		built.Spec = named.String()
	}
	if validator, ok := any(member).(denoisers.Validator); ok {
		if err := validator.Validate(); errors.Is(err, denoisers.ErrIncomplete) {
			built.Incomplete = err.Error()
		} else if err != nil {
			return nil, err
		}
	}
	return built, nil
}

// rebuild describes what Guess or Learn made. That is known from then on by its SPEC
// alone, so it also returns the member to which the SPEC leads.
func (c *catalog[T]) rebuild(made T, constants func(T) (*pb.Built, error)) (built *pb.Built, rebuilt T, err error) {
	switch built, err = constants(made); {
	case err != nil:
		return nil, rebuilt, fmt.Errorf("it learned an impossible %s: %w", c.noun, err)
	case built.GetIncomplete() != "":
		return nil, rebuilt, fmt.Errorf("it learned an incomplete %s: %s", c.noun, built.GetIncomplete())
	case built.GetSpec() == "":
		return nil, rebuilt, fmt.Errorf("a learned %s is known by its SPEC; give %T a String method that returns it", c.noun, made)
	}
	named, err := spec.Kind{Noun: c.noun, Example: "name:rate=0.1,var=1"}.Parse(built.GetSpec())
	if err != nil {
		return nil, rebuilt, fmt.Errorf("the String method of %T must return a SPEC: %w", made, err)
	}
	built.Prior = &pb.Prior{Family: named.Name}
	for _, name := range slices.Sorted(maps.Keys(named.Values)) {
		built.Prior.Values = append(built.Prior.Values, &pb.Value{Name: name, Text: unquote(named.Values[name])})
	}
	if rebuilt, err = c.find(built.GetPrior()); err != nil {
		return nil, rebuilt, fmt.Errorf("the String method of %T returned %s, which is no valid SPEC: %s", made, named, status.Convert(err).Message())
	}
	return built, rebuilt, nil
}
