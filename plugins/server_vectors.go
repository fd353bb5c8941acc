package plugins

import (
	"errors"
	"io"
	"math/rand/v2"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

type serverStream = grpc.BidiStreamingServer[pb.Request, pb.Reply]

// vectors is the memory of a stream's calls. A vector that the call does not use is empty.
type vectors struct {
	r, y, mean, score, draws      []complex128
	sigma, variance, weight, logZ []float64
}

// keptEntries is the longest vector whose memory an idle stream holds on to.
const keptEntries = 1 << 20

func zeros[T any](old []T, n int) []T {
	v := slices.Grow(old[:0], n)[:n]
	clear(v)
	return v
}

// answer serves the requests of a stream. Compute fills in the outputs and the first message of a reply.
func answer(stream serverStream, compute func(head *pb.Request, v *vectors, reply *pb.Reply) error) error {
	for v := new(vectors); ; {
		head, err := v.receive(stream)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		reply, count := &pb.Reply{}, int(head.GetCount())
		if err := compute(head, v, reply); err != nil {
			return err
		}
		if err := v.send(stream, reply, max(count, len(v.mean))); err != nil {
			return err
		}
		if count > keptEntries {
			v = new(vectors)
		}
	}
}

func (v *vectors) send(stream serverStream, reply *pb.Reply, count int) error {
	for start := 0; ; start, reply = start+chunkEntries, new(pb.Reply) {
		reply.Mean, reply.Variance = complexes(v.mean).chunk(start), reals(v.variance).chunk(start)
		reply.LogZ, reply.Draws = reals(v.logZ).chunk(start), complexes(v.draws).chunk(start)
		reply.Score, reply.Weight = complexes(v.score).chunk(start), reals(v.weight).chunk(start)
		reply.Ready = start+chunkEntries >= count
		if err := stream.Send(reply); err != nil || reply.GetReady() {
			return err
		}
	}
}

func (v *vectors) receive(stream serverStream) (*pb.Request, error) {
	v.r, v.y, v.mean, v.score, v.draws = v.r[:0], v.y[:0], v.mean[:0], v.score[:0], v.draws[:0]
	v.sigma, v.variance, v.weight, v.logZ = v.sigma[:0], v.variance[:0], v.weight[:0], v.logZ[:0]
	head := &pb.Request{}
	var inputs fillings
	receiver := &inPlaceReceiver{head, func(field protoreflect.Name, chunk []byte) {
		switch count := int(head.GetCount()); {
		case field == "r" && len(v.r) == 0:
			v.r = zeros(v.r, count)
			inputs = append(inputs, complexes(v.r).from(field))
		case field == "y" && len(v.y) == 0:
			v.y = zeros(v.y, count)
			inputs = append(inputs, complexes(v.y).from(field))
		case field == "sigma" && len(v.sigma) == 0:
			v.sigma = zeros(v.sigma, count)
			inputs = append(inputs, reals(v.sigma).from(field))
		}
		inputs.add(field, chunk)
	}}
	for {
		if err := stream.RecvMsg(receiver); err != nil {
			return nil, err
		}
		if inputs.inexact() == nil {
			return head, nil
		}
	}
}

func (s *server) Denoise(stream serverStream) error {
	return answer(stream, func(head *pb.Request, v *vectors, _ *pb.Reply) error {
		prior, err := s.find(head.GetPrior())
		if err != nil {
			return err
		}
		v.mean = zeros(v.mean, len(v.r))
		if f, ok := prior.(denoisers.MeanOnly); ok {
			return f.Estimate(v.mean, v.r, head.GetNoise(), layoutOf(head).Shape)
		}
		v.variance = zeros(v.variance, len(v.r))
		return prior.Denoise(v.mean, v.variance, v.r, v.sigma)
	})
}

func (s *server) Learn(stream serverStream) error {
	return answer(stream, func(head *pb.Request, v *vectors, reply *pb.Reply) error {
		learner, err := findAs[denoisers.Learner](&s.catalog, head.GetPrior(), learnerMethods)
		if err != nil {
			return err
		}
		current, err := s.find(head.GetCurrent())
		if err != nil {
			return err
		}
		v.mean, v.variance = zeros(v.mean, len(v.r)), zeros(v.variance, len(v.r))
		next, err := learner.Learn(current, v.mean, v.variance, v.r, v.sigma)
		if err == nil {
			reply.Next, err = s.learned(next)
		}
		return err
	})
}

func (s *server) LogZ(stream serverStream) error {
	return answer(stream, func(head *pb.Request, v *vectors, _ *pb.Reply) error {
		normalizer, err := findAs[denoisers.Normalizer](&s.catalog, head.GetPrior(), "method LogZ, of denoisers.Normalizer")
		if err != nil {
			return err
		}
		v.logZ = zeros(v.logZ, len(v.r))
		return normalizer.LogZ(v.logZ, v.r, v.sigma)
	})
}

func (s *server) Sample(stream serverStream) error {
	return answer(stream, func(head *pb.Request, v *vectors, reply *pb.Reply) error {
		if v.draws = zeros(v.draws, int(head.GetCount())); head.GetBatch() > 0 {
			sampler, err := findAs[denoisers.SignalSampler](&s.catalog, head.GetPrior(), "method SampleSignal, of denoisers.SignalSampler")
			if err != nil {
				return err
			}
			return sampler.SampleSignal(v.draws, layoutOf(head), seeded(head, reply))
		}
		sampler, err := findAs[denoisers.Sampler](&s.catalog, head.GetPrior(), "method Sample, of denoisers.Sampler")
		if err != nil {
			return err
		}
		return sampler.Sample(v.draws, seeded(head, reply))
	})
}

// seeded returns the generator that a request asks for, which counts its words in the reply.
func seeded(head *pb.Request, reply *pb.Reply) *rand.Rand {
	source := &countedSource{pcg: rand.NewPCG(head.GetSeedHigh(), head.GetSeedLow())}
	reply.WordsDrawn = &source.words
	return rand.New(source)
}

type countedSource struct {
	pcg   *rand.PCG
	words uint64
}

func (c *countedSource) Uint64() uint64 {
	c.words++
	return c.pcg.Uint64()
}
