package arrayio

import (
	"bufio"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"
)

const gzipMagic = "\x1f\x8b\x08"

// gzipReader unpacks the members of a file in turn. Zeros may follow any of them, as
// after a copy in whole blocks.
type gzipReader struct {
	packed *bufio.Reader
	member *gzip.Reader
}

func newGzipReader(packed *io.SectionReader) (io.Reader, error) {
	r := &gzipReader{bufio.NewReaderSize(io.NewSectionReader(packed, 0, packed.Size()), 1<<16), new(gzip.Reader)}
	return zipReader{r}, r.startMember()
}

func (r *gzipReader) startMember() error {
	err := r.member.Reset(r.packed)
	r.member.Multistream(false)
	return err
}

func (r *gzipReader) Read(b []byte) (int, error) {
	n, err := r.member.Read(b)
	if !errors.Is(err, io.EOF) {
		return n, err
	}
	for {
		if c, err := r.packed.ReadByte(); err != nil {
			return n, err
		} else if c != 0 {
			_ = r.packed.UnreadByte() // it cannot fail after ReadByte
			return n, r.startMember()
		}
	}
}
