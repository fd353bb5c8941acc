package plugins

import (
	"math/bits"
	"sync"

	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// codec is gRPC's codec for protocol buffers, with a pool of its own. The default
// pool clears a megabyte for each message above 32 KiB, which takes longer than
// denoising it.
type codec struct{}

func (codec) Name() string { return "proto" }

func (codec) Marshal(v any) (mem.BufferSlice, error) {
	message := v.(proto.Message)
	data := buffers.Get(proto.Size(message))
	_, err := proto.MarshalOptions{UseCachedSize: true}.MarshalAppend((*data)[:0], message)
	return mem.BufferSlice{mem.NewBuffer(data, buffers)}, err
}

func (codec) Unmarshal(data mem.BufferSlice, v any) error {
	whole := data.MaterializeToBuffer(buffers)
	defer whole.Free()
	if b, ok := v.(*inPlaceReceiver); ok {
		return b.read(whole.ReadOnlyData())
	}
	return proto.Unmarshal(whole.ReadOnlyData(), v.(proto.Message))
}

// inPlaceReceiver receives a message without allocating its vectors, which would have
// both ends collect garbage every few iterations.
type inPlaceReceiver struct {
	message proto.Message // gets the fields that are not of type bytes

	// take then gets each of the others, and may use it until it returns.
	take func(field protoreflect.Name, chunk []byte)
}

func (b *inPlaceReceiver) read(data []byte) error {
	fields := b.message.ProtoReflect().Descriptor().Fields()
	type loan struct {
		field protoreflect.Name
		chunk []byte
	}
	var loans []loan
	var rest []byte
	for len(data) > 0 {
		number, kind, size := protowire.ConsumeField(data)
		if size < 0 {
			return protowire.ParseError(size)
		}
		if field := fields.ByNumber(number); field != nil && field.Kind() == protoreflect.BytesKind && kind == protowire.BytesType {
			_, _, tagSize := protowire.ConsumeTag(data)
			chunk, _ := protowire.ConsumeBytes(data[tagSize:])
			loans = append(loans, loan{field.Name(), chunk})
		} else {
			rest = append(rest, data[:size]...)
		}
		data = data[size:]
	}
	if err := (proto.UnmarshalOptions{Merge: true}).Unmarshal(rest, b.message); err != nil {
		return err
	}
	for _, l := range loans {
		b.take(l.field, l.chunk)
	}
	return nil
}

var buffers = new(bufferPool)

// bufferPool holds buffers by the logarithm of their capacity. It does not clear them.
type bufferPool [bits.UintSize]sync.Pool

func (p *bufferPool) Get(length int) *[]byte {
	class := bits.Len(uint(length))
	data, ok := p[class].Get().(*[]byte)
	if !ok {
		data = new(make([]byte, 1<<class))
	}
	*data = (*data)[:length]
	return data
}

func (p *bufferPool) Put(data *[]byte) { p[bits.Len(uint(cap(*data)))-1].Put(data) }
