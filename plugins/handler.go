package plugins

import (
	"context"
	"io"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

// Handler answers the calls of proto/prior.proto by some other way than gRPC. It is called
// from many goroutines at once, and must return when ctx ends.
//
// The method is gRPC's name for it, such as /cbamp.plugin.v1.Priors/Denoise. A request, and
// its reply, is all its messages, encoded and joined. Requests of one stream have the same
// number, which is 0 for a unary call; the method "" says that a stream has ended. Unless
// the gRPC status code is 0, the reply is the text of an error.
type Handler interface {
	Handle(ctx context.Context, method string, stream int64, request []byte) (reply []byte, code uint32)
}

// handled is a connection to a Handler.
type handled struct {
	handler Handler
	life    context.Context
	streams atomic.Int64
}

func (h *handled) call(ctx context.Context, method string, stream int64, request []byte) ([]byte, error) {
	reply, code := h.handler.Handle(ctx, method, stream, request)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if code != 0 {
		return nil, status.Error(codes.Code(code), string(reply))
	}
	return reply, nil
}

func (h *handled) Invoke(ctx context.Context, method string, request, reply any, _ ...grpc.CallOption) error {
	data, err := proto.Marshal(request.(proto.Message))
	if err == nil {
		data, err = h.call(ctx, method, 0, data)
	}
	if err != nil {
		return err
	}
	return proto.Unmarshal(data, reply.(proto.Message))
}

func (h *handled) NewStream(ctx context.Context, _ *grpc.StreamDesc, method string, _ ...grpc.CallOption) (grpc.ClientStream, error) {
	s := &handledStream{connection: h, ctx: ctx, method: method, number: h.streams.Add(1)}
	context.AfterFunc(ctx, func() {
		if h.life.Err() == nil {
			h.handler.Handle(h.life, "", s.number, nil)
		}
	})
	return s, nil
}

// handledStream gathers a request's messages, and makes the call when the reply is asked for.
type handledStream struct {
	grpc.ClientStream // nil, as a host only sends and receives

	connection *handled
	ctx        context.Context
	method     string
	number     int64
	request    []byte
}

func (s *handledStream) SendMsg(message any) (err error) {
	s.request, err = proto.MarshalOptions{}.MarshalAppend(s.request, message.(proto.Message))
	return err
}

func (s *handledStream) RecvMsg(receiver any) error {
	if len(s.request) == 0 {
		return io.EOF
	}
	reply, err := s.connection.call(s.ctx, s.method, s.number, s.request)
	if s.request = s.request[:0]; err != nil {
		return err
	}
	return receiver.(*inPlaceReceiver).read(reply)
}
