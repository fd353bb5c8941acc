package plugins

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"reflect"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

// vectorCall is a call that carries vectors.
type vectorCall struct {
	what        action
	need        need
	streams     *streams
	head        *pb.Request // the first message, less its vectors
	r, sigma, y packed
	results     fillings
}

// exchange makes the call, and returns what the reply holds besides vectors.
func (p *Plugin) exchange(t vectorCall) (*pb.Reply, error) {
	reply := &pb.Reply{}
	if err := p.call(t.what, t.need, func(ctx context.Context) error {
		stream, err := t.streams.get(ctx)
		if err != nil {
			return err
		}
		// If the plugin ends the stream early, RecvMsg tells why.
		if err := t.send(stream); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		for receiver := (&inPlaceReceiver{reply, t.results.add}); !reply.GetReady(); {
			if err := stream.RecvMsg(receiver); errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
		}
		t.streams.put(stream)
		return nil
	}); err != nil {
		return nil, err
	}
	if got := t.results.inexact(); got != nil {
		return nil, p.failure("%s returned the wrong length: %.10g entries of the %s, where %d were asked for",
			t.what, float64(got.received)/float64(got.width), got.field, len(got.bytes)/got.width)
	}
	return reply, nil
}

func (t vectorCall) send(stream clientStream) error {
	request := t.head
	for start := 0; start == 0 || len(t.r.chunk(start))+len(t.y.chunk(start)) > 0; start += chunkEntries {
		request.R, request.Sigma, request.Y = t.r.chunk(start), t.sigma.chunk(start), t.y.chunk(start)
		if err := stream.Send(request); err != nil {
			return err
		}
		request = &pb.Request{}
	}
	return nil
}

func sameLengths(r []complex128, others ...int) error {
	for _, length := range others {
		if length != len(r) {
			return fmt.Errorf("one argument has %d entries, but another has %d", len(r), length)
		}
	}
	return nil
}

func (p *prior) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	if err := p.Validate(); err != nil {
		return err
	}
	t := vectorCall{what: action{"Denoise", p.ref}, need: required, streams: &p.plugin.denoise, head: &pb.Request{Prior: p.ref}}
	_, err := p.plugin.posterior(t, mean, variance, r, sigma)
	return err
}

func (p *prior) Learn(current denoisers.Prior, mean []complex128, variance []float64, r []complex128, sigma []float64) (denoisers.Prior, error) {
	last, ok := current.(*prior)
	if !ok || last.plugin != p.plugin {
		return nil, p.plugin.named(fmt.Errorf("the current prior must be one that Guess or Learn returned, not %v", current))
	}
	t := vectorCall{what: action{"Learn", last.ref}, need: optional, streams: &p.plugin.learn, head: &pb.Request{Prior: p.ref, Current: last.ref}}
	reply, err := p.plugin.posterior(t, mean, variance, r, sigma)
	if err != nil {
		return nil, err
	}
	return p.plugin.adopt(t.what, reply.GetNext().GetPrior(), reply.GetNext())
}

func (p *Plugin) posterior(t vectorCall, mean []complex128, variance []float64, r []complex128, sigma []float64) (*pb.Reply, error) {
	if err := sameLengths(r, len(mean), len(variance), len(sigma)); err != nil {
		return nil, err
	}
	t.head.Count, t.r, t.sigma = uint64(len(r)), complexes(r), reals(sigma)
	t.results = fillings{complexes(mean).from("mean"), reals(variance).from("variance")}
	reply, err := p.exchange(t)
	if err != nil {
		return nil, err
	}
	for i := range r {
		if !num.Possible(mean[i], variance[i]) {
			slip := "an exp that overflows, or 0/0"
			if variance[i] < 0 {
				slip = "E|x|² − |mean|² cancels; write it as a sum of terms that are not negative"
			}
			return nil, p.failure("%s returned the mean %g and variance %g for entry %d, at R = %g and Σ = %g; %s. Likely slip: %s",
				t.what, mean[i], variance[i], i, r[i], sigma[i], momentRule, slip)
		}
	}
	return reply, nil
}

func (p *prior) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	if err := cmp.Or(p.Validate(), sameLengths(r, len(logZ), len(sigma))); err != nil {
		return err
	}
	t := vectorCall{
		what: action{"LogZ", p.ref}, need: optional, streams: &p.plugin.logZ,
		head: &pb.Request{Prior: p.ref, Count: uint64(len(r))}, r: complexes(r), sigma: reals(sigma),
		results: fillings{reals(logZ).from("log_z")},
	}
	if _, err := p.plugin.exchange(t); err != nil {
		return err
	}
	for i, value := range logZ {
		if !(value <= math.MaxFloat64) { // −Inf is a z that underflows
			return p.plugin.failure("%s returned %g for entry %d, at R = %g and Σ = %g", t.what, value, i, r[i], sigma[i])
		}
	}
	return nil
}

func (p *prior) Sample(x []complex128, rng *rand.Rand) error {
	if err := p.Validate(); err != nil {
		return err
	}
	return p.sample(&p.plugin.sample, x, nil, rng)
}

// sample sends the plugin the state of rng, if it can be had, and then skips what
// the plugin drew. Both draws and rng end as they would in process.
func (p remote) sample(method *streams, draws, inputs []complex128, rng *rand.Rand) error {
	return p.sampleAs(&pb.Request{Prior: p.ref}, method, draws, inputs, rng)
}

func (p remote) sampleAs(head *pb.Request, method *streams, draws, inputs []complex128, rng *rand.Rand) error {
	high, low, known := pcgState(rng)
	if !known {
		high, low = rng.Uint64(), rng.Uint64()
	}
	head.Count, head.SeedHigh, head.SeedLow = uint64(len(draws)), high, low
	t := vectorCall{
		what: action{"Sample", p.ref}, need: optional, streams: method, r: complexes(inputs), head: head,
		results: fillings{complexes(draws).from("draws")},
	}
	reply, err := p.plugin.exchange(t)
	if err != nil {
		return err
	}
	for i, draw := range draws {
		if !num.Finite(draw) {
			return p.plugin.failure("%s returned %g as draw %d", t.what, draw, i)
		}
	}
	if known {
		skip := uint64(1) // so that the next seed differs
		if reply.WordsDrawn != nil {
			skip = reply.GetWordsDrawn()
		}
		for range skip {
			rng.Uint64()
		}
	}
	return nil
}

// pcgState reads the state of a generator on a [rand.PCG]. A Rand does not give out
// its source, hence the reflection; if the fields are not as expected, draws are
// still repeatable, and only differ from those in process.
func pcgState(rng *rand.Rand) (high, low uint64, ok bool) {
	source := reflect.ValueOf(rng).Elem().FieldByName("src")
	if source.Kind() != reflect.Interface || source.IsNil() || source.Elem().Type() != reflect.TypeFor[*rand.PCG]() {
		return 0, 0, false
	}
	pcg := source.Elem().Elem()
	hi, lo := pcg.FieldByName("hi"), pcg.FieldByName("lo")
	if hi.Kind() != reflect.Uint64 || lo.Kind() != reflect.Uint64 {
		return 0, 0, false
	}
	return hi.Uint(), lo.Uint(), true
}
