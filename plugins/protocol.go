package plugins

import (
	"context"

	goplugin "github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"
	"google.golang.org/grpc/experimental"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

const (
	protocolVersion = 1
	serviceName     = "priors"

	// chunkEntries keeps a message below gRPC's default limit of 4 MiB.
	chunkEntries = 1 << 16

	// A fixed window spares each call the pings by which gRPC would size it, and a
	// buffer that holds a whole message spares it system calls.
	windowBytes = 16 << 20
	bufferBytes = 256 << 10
)

var handshake = goplugin.HandshakeConfig{ProtocolVersion: protocolVersion, MagicCookieKey: "CBAMP_PLUGIN", MagicCookieValue: "priors"}

var dialOptions = []grpc.DialOption{
	grpc.WithNoProxy(),
	grpc.WithDefaultCallOptions(grpc.ForceCodecV2(codec{})),
	experimental.WithBufferPool(buffers),
	grpc.WithDisableRetry(),
	grpc.WithIdleTimeout(0),
	grpc.WithStaticStreamWindowSize(windowBytes),
	grpc.WithStaticConnWindowSize(windowBytes),
	grpc.WithReadBufferSize(bufferBytes),
	grpc.WithWriteBufferSize(bufferBytes),
}

var serverOptions = []grpc.ServerOption{
	grpc.ForceServerCodecV2(codec{}),
	experimental.BufferPool(buffers),
	grpc.StaticStreamWindowSize(windowBytes),
	grpc.StaticConnWindowSize(windowBytes),
	grpc.ReadBufferSize(bufferBytes),
	grpc.WriteBufferSize(bufferBytes),
}

// service ties both ends of the protocol to go-plugin.
type service struct {
	goplugin.NetRPCUnsupportedPlugin
	priors      pb.PriorsServer
	likelihoods pb.LikelihoodsServer
	operators   pb.OperatorsServer
}

func (s *service) GRPCServer(_ *goplugin.GRPCBroker, server *grpc.Server) error {
	pb.RegisterPriorsServer(server, s.priors)
	pb.RegisterLikelihoodsServer(server, s.likelihoods)
	pb.RegisterOperatorsServer(server, s.operators)
	return nil
}

func (*service) GRPCClient(_ context.Context, _ *goplugin.GRPCBroker, conn *grpc.ClientConn) (any, error) {
	return conn, nil
}

// packed is a vector's own memory, seen as bytes. That is its form on the wire,
// since every supported processor is little-endian.
type packed struct {
	bytes []byte
	width int // of one entry
}

func reals(v []float64) packed { return packed{buffer.Bytes(v), 8} }

func complexes(v []complex128) packed { return packed{buffer.Bytes(buffer.Words(v)), 16} }

// chunk returns the bytes that travel in the message that starts at the given entry.
func (p packed) chunk(start int) []byte {
	return p.bytes[min(start*p.width, len(p.bytes)):min((start+chunkEntries)*p.width, len(p.bytes))]
}

// filling is a vector that is being received.
type filling struct {
	packed
	field    protoreflect.Name
	received int // bytes, with any that found no room
}

func (p packed) from(field protoreflect.Name) *filling { return &filling{packed: p, field: field} }

type fillings []*filling

func (all fillings) add(field protoreflect.Name, chunk []byte) {
	for _, f := range all {
		if f.field == field {
			copy(f.bytes[min(f.received, len(f.bytes)):], chunk)
			f.received += len(chunk)
		}
	}
}

// inexact returns a vector that has received too little or too much, or nil.
func (all fillings) inexact() *filling {
	for _, f := range all {
		if f.received != len(f.bytes) {
			return f
		}
	}
	return nil
}

// specOf writes a prior or a likelihood as a SPEC, with its values in the order given.
func specOf(ref *pb.Prior) string {
	text, separator := ref.GetFamily(), ":"
	for _, value := range ref.GetValues() {
		text, separator = text+separator+value.GetName()+"="+quote(value.GetText()), ","
	}
	for _, step := range ref.GetSteps() {
		if step.GetImaginary() {
			text = "Im " + text
		} else {
			text = "Re " + text
		}
	}
	return text
}

// quote returns a spelling of text that a SPEC reads back unchanged.
func quote(text string) string {
	for _, mark := range []string{"", `"`} {
		spelling := mark + text + mark
		if spec, err := denoisers.ParseSpec("p:v=" + spelling); err == nil && unquote(spec.Values["v"]) == text {
			return spelling
		}
	}
	return "'" + text + "'"
}

func unquote(text string) string {
	if n := len(text); n >= 2 && text[0] == text[n-1] && (text[0] == '"' || text[0] == '\'') {
		return text[1 : n-1]
	}
	return text
}
