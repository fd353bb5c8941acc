package arrayio

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"
)

// Stdin names standard input on every system, as "-" does.
const Stdin = "/dev/stdin"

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
	r, err := newGzipReader(s.SectionReader)
	if err != nil && headerless && extension(path) != ".gz" {
		return s, nil // samples that happen to start like gzip
	}
	defer s.close()
	if err != nil {
		return source{}, fmt.Errorf("its gzip header is cut off or damaged: %w", err)
	}
	return spool(r, headerless, s.SectionReader)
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
	s, err := spool(f, headerless, nil)
	if err == nil {
		pipes.read = append(pipes.read, pipe{info, s.SectionReader})
	}
	return source{SectionReader: s.SectionReader}, err
}

func section(b []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(b), 0, int64(len(b)))
}
