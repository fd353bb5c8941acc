package plugins

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/likelihood"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

var _ interface {
	likelihood.Likelihood
	likelihood.Validator
	likelihood.DataValidator
	likelihood.Normalizer
	likelihood.Sampler
	likelihood.RealValued
	likelihood.RealFormer
	likelihood.Learner
	fmt.Stringer
} = realFormer{}

// likelihoodClient is the host's end of the service Likelihoods.
type likelihoodClient struct {
	rpc                                         pb.LikelihoodsClient
	score, logZ, sample, validate, guess, learn streams
}

func (c *likelihoodClient) connect(rpc pb.LikelihoodsClient) {
	c.rpc, c.score.open, c.logZ.open, c.sample.open = rpc, rpc.Score, rpc.LogZ, rpc.Sample
	c.validate.open, c.guess.open, c.learn.open = rpc.ValidateData, rpc.Guess, rpc.Learn
}

// remoteLikelihood stands for a likelihood in a plugin.
type remoteLikelihood struct {
	remote
	hasRealForm bool
}

// realFormer is one that has a real form. It is a type apart, since RealForm cannot return an error.
type realFormer struct{ *remoteLikelihood }

func isRealParam(value *pb.Value) bool { return value.GetName() == "real" }

func (p *Plugin) buildLikelihood(ref *pb.Prior) (likelihood.Likelihood, error) {
	built, err := unary(p, action{"Build", ref}, required, p.measuring.rpc.Build, ref)
	if err != nil {
		return nil, err
	}
	return newLikelihood(remote{p, ref, built}, slices.ContainsFunc(ref.GetValues(), isRealParam)), nil
}

func newLikelihood(r remote, hasRealForm bool) likelihood.Likelihood {
	if hasRealForm {
		return realFormer{&remoteLikelihood{r, true}}
	}
	return &remoteLikelihood{r, false}
}

func (l realFormer) RealForm() likelihood.Likelihood {
	values := append(slices.DeleteFunc(slices.Clone(l.ref.GetValues()), isRealParam), &pb.Value{Name: "real", Text: "true"})
	return newLikelihood(remote{l.plugin, &pb.Prior{Family: l.ref.GetFamily(), Values: values}, &pb.Built{Real: true, Incomplete: l.built.GetIncomplete()}}, true)
}

// rows returns a call that carries y, and z and c unless they are nil.
func (l *remoteLikelihood) rows(name string, n need, method *streams, y, z []complex128, c []float64, results ...*filling) vectorCall {
	return vectorCall{
		what: action{name, l.ref}, need: n, streams: method, head: &pb.Request{Prior: l.ref, Count: uint64(len(y))},
		y: complexes(y), r: complexes(z), sigma: reals(c), results: results,
	}
}

func (l *remoteLikelihood) Score(g []complex128, w []float64, y, z []complex128, c []float64) error {
	if err := cmp.Or(l.Validate(), sameLengths(y, len(g), len(w), len(z), len(c))); err != nil {
		return err
	}
	t := l.rows("Score", required, &l.plugin.measuring.score, y, z, c, complexes(g).from("score"), reals(w).from("weight"))
	if _, err := l.plugin.exchange(t); err != nil {
		return err
	}
	for a := range g {
		if !num.Finite(g[a]) || !num.Finite(complex(w[a], 0)) {
			return l.plugin.failure("%s returned the score %g and weight %g for row %d, at y = %g, Z = %g and c = %g; both must be finite. "+
				"Likely slip: a probability that underflows into 0/0; work with logarithms", t.what, g[a], w[a], a, y[a], z[a], c[a])
		}
	}
	return nil
}

func (l *remoteLikelihood) LogZ(logZ []float64, y, z []complex128, c []float64) error {
	if err := cmp.Or(l.Validate(), sameLengths(y, len(logZ), len(z), len(c))); err != nil {
		return err
	}
	t := l.rows("LogZ", optional, &l.plugin.measuring.logZ, y, z, c, reals(logZ).from("log_z"))
	if _, err := l.plugin.exchange(t); err != nil {
		return err
	}
	if a := slices.IndexFunc(logZ, func(value float64) bool { return !(value <= math.MaxFloat64) }); a >= 0 {
		return l.plugin.failure("%s returned %g for row %d, at y = %g, Z = %g and c = %g", t.what, logZ[a], a, y[a], z[a], c[a])
	}
	return nil
}

func (l *remoteLikelihood) Sample(y, u []complex128, rng *rand.Rand) error {
	if err := cmp.Or(l.Validate(), sameLengths(y, len(u))); err != nil {
		return err
	}
	return l.sample(&l.plugin.measuring.sample, y, u, rng)
}

func (l *remoteLikelihood) ValidateData(y []complex128) error {
	if _, err := l.plugin.exchange(l.rows("ValidateData", optional, &l.plugin.measuring.validate, y, nil, nil)); !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}

func (l *remoteLikelihood) Guess(y []complex128) (likelihood.Likelihood, error) {
	return l.next(l.rows("Guess", optional, &l.plugin.measuring.guess, y, nil, nil))
}

func (l *remoteLikelihood) Learn(current likelihood.Likelihood, y, z []complex128, c []float64) (likelihood.Likelihood, error) {
	if former, ok := current.(realFormer); ok {
		current = former.remoteLikelihood
	}
	last, ok := current.(*remoteLikelihood)
	if !ok || last.plugin != l.plugin {
		return nil, l.plugin.named(fmt.Errorf("the current likelihood must be one that Guess or Learn returned, not %v", current))
	}
	if err := sameLengths(y, len(z), len(c)); err != nil {
		return nil, err
	}
	t := l.rows("Learn", optional, &l.plugin.measuring.learn, y, z, c)
	t.head.Current = last.ref
	return l.next(t)
}

// next makes a call that returns a likelihood.
func (l *remoteLikelihood) next(t vectorCall) (likelihood.Likelihood, error) {
	reply, err := l.plugin.exchange(t)
	if err != nil {
		return nil, err
	}
	if reply.GetNext().GetPrior() == nil {
		return nil, l.plugin.failure("%s returned no likelihood", t.what)
	}
	return newLikelihood(remote{l.plugin, reply.GetNext().GetPrior(), reply.GetNext()}, l.hasRealForm), nil
}
