package arrayio

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"runtime"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
	"github.com/cbamp/cbamp/internal/base/buffer"
)

// spoolMemory is the most of a stream that is held in memory rather than in a temporary file.
var spoolMemory int64 = 8 << 20

// spool copies a stream, which may be no longer than memory could hold. If it comes from a
// packed file, then before it can take much room it is unpacked once just to be measured.
func spool(r io.Reader, headerless bool, packed *io.SectionReader) (source, error) {
	var start bytes.Buffer
	_, err := io.CopyN(&start, r, spoolMemory)
	if errors.Is(err, io.EOF) {
		return source{SectionReader: section(start.Bytes())}, nil
	}
	meter := streamMeter{declared: math.Inf(1)}
	if err == nil && !headerless {
		meter, err = newStreamMeter(start.Bytes())
	}
	if err != nil {
		return source{}, err
	}
	fresh, unmeasured := meter, packed != nil && math.IsInf(meter.declared, 1)
	r = io.TeeReader(io.MultiReader(&start, r), &meter)
	f, err := unnamedFile()
	for err == nil {
		if unmeasured && mayOutgrow(packed.Size(), meter.size+spoolMemory) {
			unmeasured, err = false, fresh.measure(packed)
		} else {
			_, err = io.CopyN(f, r, spoolMemory)
		}
	}
	if errors.Is(err, io.EOF) {
		return source{io.NewSectionReader(f, 0, meter.size), f}, nil
	}
	source{file: f}.close()
	if pathError := (*fs.PathError)(nil); errors.As(err, &pathError) && pathError.Op != "read" {
		err = fmt.Errorf("its temporary copy cannot be written in %s: %w; set TMPDIR to a folder with room", os.TempDir(), pathError.Err)
	}
	return source{}, err
}

// mayOutgrow spares the usual file a second unpacking: it shrank at most fourfold, and would
// fit in memory even if every second byte were a number.
func mayOutgrow(packed, unpacked int64) bool {
	const usualRatio = 4
	return unpacked > usualRatio*packed || buffer.Check(8*usualRatio*float64(packed)/2) != nil
}

// streamMeter is written a stream, and fails as soon as that is too long to be read.
type streamMeter struct {
	size     int64
	declared float64 // the length that the stream's start calls for, or +Inf
	isText   bool
	text     text.Meter
}

// newStreamMeter refuses a stream that cannot be read, so that the rest need not be copied.
func newStreamMeter(start []byte) (streamMeter, error) {
	const enough = 1 << 17
	if h, err := readNPYHeader(bytes.NewReader(start)); err == nil {
		entries := product(h.shape) * float64(h.count)
		return streamMeter{declared: float64(h.size) + entries*float64(h.element.size)}, buffer.Check(8 * entries)
	}
	head := section(start[:min(len(start), enough)])
	if _, _, err := list(head, "", text.Options{}); errors.Is(err, errUnknownFormat) {
		return streamMeter{}, err
	}
	_, isText := text.Open(head)
	return streamMeter{declared: math.Inf(1), isText: isText}, nil
}

func (m *streamMeter) Write(b []byte) (int, error) {
	if m.size += int64(len(b)); float64(m.size) > m.declared {
		return 0, errOutgrows
	}
	if err := buffer.Check(float64(m.size)); err != nil {
		return 0, fmt.Errorf("it is too long to unpack or to take from a pipe: %w", err)
	}
	if m.isText {
		return m.text.Write(b)
	}
	return len(b), nil
}

func (m *streamMeter) measure(packed *io.SectionReader) error {
	r, err := newGzipReader(packed)
	if err == nil {
		_, err = io.Copy(m, r)
	}
	return err
}

// unnamedFile returns a temporary file that vanishes however the process ends.
func unnamedFile() (*os.File, error) {
	const deleteOnClose = 0x04000000 // FILE_FLAG_DELETE_ON_CLOSE
	path, flags := filepath.Join(os.TempDir(), "cbamp-"+rand.Text()), os.O_RDWR|os.O_CREATE|os.O_EXCL
	if runtime.GOOS == "windows" {
		return os.OpenFile(path, flags|deleteOnClose, 0o600)
	}
	f, err := os.OpenFile(path, flags, 0o600)
	if err == nil {
		err = os.Remove(path)
	}
	return f, err
}
