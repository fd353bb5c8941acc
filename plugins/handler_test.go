package plugins

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/cbamp/cbamp/plugins/internal/pb"
)

// echoHandler serves a prior that returns r and Σ as they are, has no log z, and never ends a draw.
type echoHandler struct{}

func (echoHandler) Handle(ctx context.Context, method string, _ int64, request []byte) (reply []byte, code uint32) {
	var message proto.Message
	switch method {
	case pb.Priors_Describe_FullMethodName:
		message = &pb.Description{Families: []*pb.Family{{Name: "echo"}}}
	case pb.Priors_Build_FullMethodName:
		message = &pb.Built{Variance: 2}
	case pb.Priors_Denoise_FullMethodName:
		vectors := map[protoreflect.Name][]byte{}
		receiver := inPlaceReceiver{&pb.Request{}, func(field protoreflect.Name, chunk []byte) { vectors[field] = append(vectors[field], chunk...) }}
		if err := receiver.read(request); err != nil {
			return []byte(err.Error()), uint32(codes.Unknown)
		}
		message = &pb.Reply{Mean: vectors["r"], Variance: vectors["sigma"], Ready: true}
	case pb.Priors_Sample_FullMethodName:
		<-ctx.Done()
	default:
		return []byte("not today"), uint32(codes.Unimplemented)
	}
	reply, _ = proto.Marshal(message)
	return reply, 0
}

func TestAHandlerTakesThePlaceOfAProcess(t *testing.T) {
	p, err := Start(t.Context(), Config{Path: "mine", Handler: echoHandler{}})
	require.NoError(t, err)
	defer p.Close()
	parsed, err := parse(p, "echo")
	require.NoError(t, err)
	served := parsed.(*prior)

	const n = chunkEntries + 1
	r, sigma := slices.Repeat([]complex128{1i}, n), slices.Repeat([]float64{3}, n)
	mean, variance := make([]complex128, n), make([]float64, n)
	r[n-1], sigma[n-1] = 5, 7
	for range 2 { // the second on the stream of the first
		require.NoError(t, served.Denoise(mean, variance, r, sigma))
		assert.True(t, slices.Equal(r, mean) && slices.Equal(sigma, variance))
	}
	err = served.LogZ(variance, r, sigma)
	assert.ErrorIs(t, err, errors.ErrUnsupported)
	assert.ErrorContains(t, err, "not today")

	p.timeout = time.Millisecond
	err = served.Sample(mean, rand.New(rand.NewPCG(1, 1)))
	assert.ErrorIs(t, err, ErrFailed)
	assert.ErrorContains(t, err, "no answer within")
}
