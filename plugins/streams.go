package plugins

import (
	"context"
	"sync"

	"google.golang.org/grpc"

	"github.com/cbamp/cbamp/plugins/internal/pb"
)

type clientStream = grpc.BidiStreamingClient[pb.Request, pb.Reply]

// streams holds the idle streams of one method. There are never more than there
// have been calls at once.
type streams struct {
	open func(context.Context, ...grpc.CallOption) (clientStream, error)

	mu   sync.Mutex
	idle []clientStream
}

func (s *streams) get(life context.Context) (clientStream, error) {
	if err := life.Err(); err != nil {
		return nil, err
	}
	s.mu.Lock()
	if last := len(s.idle) - 1; last >= 0 {
		stream := s.idle[last]
		s.idle = s.idle[:last]
		s.mu.Unlock()
		return stream, nil
	}
	s.mu.Unlock()
	return s.open(life)
}

func (s *streams) put(stream clientStream) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.idle = append(s.idle, stream)
}
