package plugins

import (
	"context"
	"errors"
	"fmt"
	"io"

	"google.golang.org/grpc"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

var _ denoisers.Coupled = coupled{}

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

// coupledRun is one stream, at whose other end the plugin keeps the state.
type coupledRun struct {
	remote
	layout denoisers.Layout
	stream streams
	cancel func()
}

func (c *coupledRun) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	wide := func(n int) uint64 { return uint64(max(n, 0)) }
	head := &pb.Request{Prior: c.ref, Shape: num.Map(c.layout.Shape, wide), Batch: wide(c.layout.Batch)}
	_, err := c.plugin.posterior(vectorCall{what: action{"Run", c.ref}, need: required, streams: &c.stream, head: head}, mean, variance, r, sigma)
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
			shape := num.Map(head.GetShape(), func(n uint64) int { return int(n) })
			started, err := prior.Start(denoisers.Layout{Shape: shape, Batch: int(head.GetBatch())})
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
