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
	"sync"

	"github.com/klauspost/compress/gzip"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
	"github.com/cbamp/cbamp/internal/base/buffer"
)

// Stdin names standard input on every system, as "-" does.
const Stdin = "/dev/stdin"

const gzipMagic = "\x1f\x8b\x08"

// spoolMemory is the most of a stream that is held in memory rather than in a temporary file.
var spoolMemory int64 = 8 << 20

func isStdin(path string) bool { return path == "-" || path == Stdin }

// source is the bytes of a file, unpacked, for reading in any order.
type source struct {
	*io.SectionReader
	file *os.File // nil if there is nothing to close
}

func (s source) close() {
	if s.file != nil {
		_ = s.file.Close() // it was only read
	}
}

func (s source) startsWith(magic string) bool {
	b := make([]byte, len(magic))
	n, _ := s.ReadAt(b, 0)
	return string(b[:n]) == magic
}

// openSource opens a file, a pipe or standard input, and unpacks it if it is gzipped.
// The bytes of a headerless format can be anything.
func openSource(path string, headerless bool) (source, error) {
	s, err := openPacked(path, headerless)
	if err != nil || !s.startsWith(gzipMagic) {
		return s, err
	}
	r, err := gzip.NewReader(io.NewSectionReader(s, 0, s.Size()))
	if err != nil && headerless && extension(path) != ".gz" {
		return s, nil // samples that happen to start like gzip
	}
	defer s.close()
	if err != nil {
		return source{}, fmt.Errorf("its gzip header is cut off or damaged: %w", err)
	}
	return spool(zipReader{r}, headerless)
}

// pipes holds what has been read from pipes, as each gives its bytes once and may be named twice.
var pipes struct {
	sync.Mutex
	read []pipe
}

type pipe struct {
	info fs.FileInfo
	data *io.SectionReader
}

func openPacked(path string, headerless bool) (source, error) {
	info, err := os.Stat(path)
	if isStdin(path) {
		info, err = os.Stdin.Stat()
	}
	switch {
	case err != nil:
		return source{}, err
	case isStdin(path) && info.Mode().IsRegular():
		start, err := os.Stdin.Seek(0, io.SeekCurrent)
		return source{SectionReader: io.NewSectionReader(os.Stdin, start, max(0, info.Size()-start))}, err
	case info.Mode().IsRegular():
		f, err := os.Open(path)
		return source{io.NewSectionReader(f, 0, info.Size()), f}, err
	case !isStdin(path) && info.Mode()&fs.ModeNamedPipe == 0:
		return source{}, errors.New("it is a folder or device, not a file")
	}
	pipes.Lock()
	defer pipes.Unlock()
	for _, p := range pipes.read {
		if os.SameFile(p.info, info) {
			return source{SectionReader: p.data}, nil
		}
	}
	f := os.Stdin
	if !isStdin(path) {
		if f, err = os.Open(path); err != nil {
			return source{}, err
		}
		defer f.Close()
	}
	s, err := spool(f, headerless)
	if err == nil {
		pipes.read = append(pipes.read, pipe{info, s.SectionReader})
	}
	return source{SectionReader: s.SectionReader}, err
}

// spool copies a stream, which may be no longer than memory could hold.
func spool(r io.Reader, headerless bool) (source, error) {
	var start bytes.Buffer
	size, err := io.CopyN(&start, r, spoolMemory)
	if errors.Is(err, io.EOF) {
		return source{SectionReader: section(start.Bytes())}, nil
	}
	declared := math.Inf(1)
	if err == nil && !headerless {
		declared, err = declaredSize(start.Bytes())
	}
	if err != nil {
		return source{}, err
	}
	f, err := unnamedFile()
	if err == nil {
		_, err = start.WriteTo(f)
	}
	for err == nil {
		var n int64
		n, err = io.CopyN(f, r, spoolMemory)
		if size += n; float64(size) > declared {
			err = errOutgrows
		} else if tooLarge := buffer.Check(float64(size)); tooLarge != nil {
			err = fmt.Errorf("it is too long to unpack or to take from a pipe: %w", tooLarge)
		}
	}
	if errors.Is(err, io.EOF) {
		return source{io.NewSectionReader(f, 0, size), f}, nil
	}
	source{file: f}.close()
	if pathError := (*fs.PathError)(nil); errors.As(err, &pathError) && pathError.Op != "read" {
		err = fmt.Errorf("its temporary copy cannot be written in %s: %w; set TMPDIR to a folder with room", os.TempDir(), pathError.Err)
	}
	return source{}, err
}

// declaredSize returns the length that a stream's start calls for, or +Inf. It refuses
// a stream that cannot be read, so that the rest need not be copied.
func declaredSize(start []byte) (float64, error) {
	const enough = 1 << 17
	if h, err := readNPYHeader(bytes.NewReader(start)); err == nil {
		entries := product(h.shape) * float64(h.count)
		return float64(h.size) + entries*float64(h.element.size), buffer.Check(8 * entries)
	}
	if _, _, err := list(section(start[:min(len(start), enough)]), "", text.Options{}); errors.Is(err, errUnknownFormat) {
		return 0, err
	}
	return math.Inf(1), nil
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

func section(b []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(b), 0, int64(len(b)))
}
