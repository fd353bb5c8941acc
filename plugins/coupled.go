package plugins

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"

	"google.golang.org/grpc"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

var _ interface {
	denoisers.Coupled
	denoisers.SignalSampler
} = coupled{}

// coupled stands for a coupled prior in a plugin.
type coupled struct{ remote }

func (c coupled) Moments() (mean complex128, variance float64) { return c.moments() }

func (c coupled) Denoise([]complex128, []float64, []complex128, []float64) error {
	return capability.Separable(c)
}

func (c coupled) Start(layout denoisers.Layout) (denoisers.Denoiser, error) {
	run := &coupledRun{remote: c.remote, layout: layout, cancel: func() {}}
	opened := false
	run.stream.open = func(ctx context.Context, _ ...grpc.CallOption) (clientStream, error) {
		if opened {
			return nil, errors.New("its stream has ended, and the state of the run with it; each reply must set ready")
		}
		ctx, run.cancel = context.WithCancel(ctx)
		opened = true
		return c.plugin.rpc.Run(ctx)
	}
	return run, nil
}

func (c coupled) SampleSignal(x []complex128, layout denoisers.Layout, rng *rand.Rand) error {
	return c.sampleAs(c.request(layout), &c.plugin.sample, x, nil, rng)
}

// request begins a call about signals of a layout.
func (p remote) request(layout denoisers.Layout) *pb.Request {
	wide := func(n int) uint64 { return uint64(max(n, 0)) }
	return &pb.Request{Prior: p.ref, Shape: num.Map(layout.Shape, wide), Batch: wide(layout.Batch)}
}

func layoutOf(head *pb.Request) denoisers.Layout {
	return denoisers.Layout{Shape: num.Map(head.GetShape(), func(n uint64) int { return int(n) }), Batch: int(head.GetBatch())}
}

// function stands for a prior in a plugin that gives an estimate alone.
func (p remote) function() denoisers.Function {
	return denoisers.Function{Real: p.IsReal(), Name: p.String(), F: func(estimate, r []complex128, variance float64, shape []int) error {
		head := p.request(denoisers.Layout{Shape: shape, Batch: 1})
		head.Count, head.Noise = uint64(len(r)), variance
		_, err := p.plugin.exchange(vectorCall{
			what: action{"Denoise", p.ref}, need: required, streams: &p.plugin.denoise, head: head, r: complexes(r), results: fillings{complexes(estimate).from("mean")},
		})
		return err
	}}
}

// coupledRun is one stream, at whose other end the plugin keeps the state.
type coupledRun struct {
	remote
	layout denoisers.Layout
	stream streams
	cancel func()
}

func (c *coupledRun) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	_, err := c.plugin.posterior(vectorCall{what: action{"Run", c.ref}, need: required, streams: &c.stream, head: c.request(c.layout)}, mean, variance, r, sigma)
	return err
}

func (c *coupledRun) Close() error {
	c.cancel()
	return nil
}

func (s *server) Run(stream serverStream) error {
	var denoiser denoisers.Denoiser
	defer func() {
		if c, ok := denoiser.(io.Closer); ok {
			_ = c.Close() // the host has gone, and cannot be told
		}
	}()
	return answer(stream, func(head *pb.Request, v *vectors, _ *pb.Reply) error {
		if denoiser == nil {
			prior, err := findAs[denoisers.Coupled](&s.catalog, head.GetPrior(), "method Start, of denoisers.Coupled")
			if err != nil {
				return err
			}
			started, err := prior.Start(layoutOf(head))
			if err != nil {
				return err
			} else if started == nil {
				return fmt.Errorf("the Start method of %T returned no denoiser", prior)
			}
			denoiser = started
		}
		v.mean, v.variance = zeros(v.mean, len(v.r)), zeros(v.variance, len(v.r))
		return denoiser.Denoise(v.mean, v.variance, v.r, v.sigma)
	})
}
