package arrayio

import (
	"bytes"
	"io"
	"io/fs"
	"os"
	"slices"
)

// streamNPY reads an .npy from a named pipe straight into its array, with no temporary
// copy. For any other file it reports false, and leaves that to be opened as usual.
func (o Options) streamNPY(path string) (a Array, streamed bool, err error) {
	pipes.Lock()
	defer pipes.Unlock()
	info, statErr := os.Stat(path)
	if statErr != nil || isStdin(path) || info.Mode()&fs.ModeNamedPipe == 0 ||
		slices.ContainsFunc(pipes.read, func(p pipe) bool { return os.SameFile(p.info, info) }) {
		return a, false, nil
	}
	f, err := os.Open(path)
	if err != nil {
		return a, false, err
	}
	defer f.Close()
	var start bytes.Buffer
	if h, err := readNPYHeader(io.TeeReader(f, &start)); err == nil && len(h.shape) == 2 {
		a, err = h.load(o, f)
		return a, true, err
	}
	s, err := spool(io.MultiReader(&start, f), captureTypes[extension(withoutGZ(path))] != "" || len(inputPaths(path)) == 2, nil)
	if err == nil {
		pipes.read = append(pipes.read, pipe{info, s.SectionReader})
	}
	return a, false, err
}
