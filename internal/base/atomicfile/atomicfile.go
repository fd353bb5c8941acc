// Package atomicfile writes files so that a failure leaves the old ones as they were.
package atomicfile

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// File is a path and the way to produce its content.
type File struct {
	Path  string
	Write func(w io.Writer) error
}

// Write stores each file under a temporary name beside its path, and moves them
// into place only when all are complete. A file that is replaced keeps its
// permissions, owner and group, and a symbolic link stays one. What goes to
// standard output is written once the other files are complete.
func Write(files ...File) error { return WriteContext(context.Background(), files...) }

// WriteContext is [Write], but gives up as soon as ctx ends, even if a write is blocked.
func WriteContext(ctx context.Context, files ...File) error {
	var staged, streamed []*staging
	defer func() {
		for _, s := range staged {
			s.discard()
		}
	}()
	for _, f := range files {
		if IsStdout(f.Path) {
			streamed = append(streamed, &staging{File: f})
			continue
		}
		s, err := stage(f)
		if err != nil {
			return explain(f.Path, err)
		}
		staged = append(staged, s)
	}
	for _, s := range slices.Concat(staged, streamed) {
		if err := s.fillUntil(ctx); err != nil {
			return explain(s.Path, err)
		}
	}
	var folders []string
	for _, s := range staged {
		if err := os.Rename(s.temporary.Name(), s.target); err != nil {
			return explain(s.Path, err)
		}
		folders = append(folders, filepath.Dir(s.target))
	}
	for _, folder := range slices.Compact(folders) {
		syncFolder(folder)
	}
	return nil
}

// syncFolder makes a rename outlast a power cut. Windows and some file systems cannot,
// and the files are in place by now, so a failure is not reported.
func syncFolder(path string) {
	if f, err := os.Open(path); err == nil {
		_ = f.Sync()
		_ = f.Close()
	}
}

// Stdout names standard output on every system, as "-" does.
const Stdout = "/dev/stdout"

// Returned names the output whose arrays go to a front end, and into no file.
const Returned = "front-end.npz"

// IsStdout reports whether path names standard output, or leads to the same file, pipe or terminal.
func IsStdout(path string) bool {
	if path == "-" || path == Stdout {
		return true
	}
	info, err := os.Stat(path)
	stdout, errStdout := os.Stdout.Stat()
	return err == nil && errStdout == nil && os.SameFile(info, stdout)
}

// Check reports whether path can be written, so that no long run is wasted.
func Check(path string) error {
	if path == Returned || IsStdout(path) {
		return nil
	}
	s, err := stage(File{Path: path})
	if err != nil {
		return explain(path, err)
	}
	s.discard()
	return nil
}

// Same reports whether two paths lead to one file, which need not exist yet.
func Same(a, b string) bool {
	if IsStdout(a) || IsStdout(b) {
		return IsStdout(a) && IsStdout(b)
	}
	a, b = follow(a), follow(b)
	return sameExisting(a, b) || filepath.Base(a) == filepath.Base(b) && sameExisting(filepath.Dir(a), filepath.Dir(b))
}

func sameExisting(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}

// follow resolves symbolic links, even one whose target does not exist yet.
func follow(path string) string {
	const mostLinks = 40
	for range mostLinks {
		dir, name := filepath.Split(path)
		if resolved, err := filepath.EvalSymlinks(dir + "."); err == nil {
			path = filepath.Join(resolved, name)
		}
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			target = filepath.Dir(path) + string(filepath.Separator) + target
		}
		path = target
	}
	return path
}

func explain(path string, err error) error {
	if pathError := (*fs.PathError)(nil); errors.As(err, &pathError) {
		err = pathError.Err // its path is the temporary one
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

type staging struct {
	File
	target    string
	temporary *os.File // nil for standard output
}

func stage(f File) (*staging, error) {
	s := &staging{File: f, target: follow(f.Path)}
	old, err := os.Stat(f.Path)
	exists := err == nil
	switch {
	case !exists && !errors.Is(err, fs.ErrNotExist):
		return nil, err
	case exists && !old.Mode().IsRegular():
		return nil, errors.New("it is a folder, pipe or device, not a file")
	case exists && old.Mode().Perm()&0o200 == 0:
		return nil, errors.New("it is read-only")
	}
	dir := filepath.Dir(s.target)
	// Unlike os.CreateTemp, this gives a new file the permissions of the user's umask.
	s.temporary, err = os.OpenFile(filepath.Join(dir, ".cbamp-"+rand.Text()+".tmp"), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("the folder %s does not exist", dir)
	} else if err != nil {
		return nil, err
	}
	if exists {
		keepOwner(s.temporary, old)
		_ = s.temporary.Chmod(old.Mode().Perm()) // some file systems have no permissions to keep
	}
	return s, nil
}

func (s *staging) fillUntil(ctx context.Context) error {
	if ctx.Done() == nil {
		return s.fill()
	}
	done := make(chan error, 1)
	go func() { done <- s.fill() }()
	select {
	case err := <-done:
		return cmp.Or(ctx.Err(), err)
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *staging) fill() error {
	w := bufio.NewWriterSize(cmp.Or(s.temporary, os.Stdout), 1<<16)
	if err := s.Write(w); err != nil {
		return err
	}
	if err := w.Flush(); err != nil || s.temporary == nil {
		return err
	}
	if err := s.temporary.Sync(); err != nil {
		return err
	}
	return s.temporary.Close()
}

// discard does nothing to a file that has been moved into place.
func (s *staging) discard() {
	_ = s.temporary.Close()
	_ = os.Remove(s.temporary.Name())
}
