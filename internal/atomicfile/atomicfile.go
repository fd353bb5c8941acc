// Package atomicfile writes files so that a failure leaves the old ones as they were.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// File is a path and the way to produce its content.
type File struct {
	Path  string
	Write func(w io.Writer) error
}

// Write stores each file under a temporary name beside its path, and moves them
// into place only when all are complete. A file that is replaced keeps its
// permissions, and a symbolic link stays one.
func Write(files ...File) error {
	var staged []*staging
	defer func() {
		for _, s := range staged {
			s.discard()
		}
	}()
	for _, f := range files {
		s, err := stage(f.Path)
		if err == nil {
			staged = append(staged, s)
			err = s.fill(f.Write)
		}
		if err != nil {
			return explain(f.Path, err)
		}
	}
	for i, s := range staged {
		if err := os.Rename(s.temporary.Name(), s.target); err != nil {
			return explain(files[i].Path, err)
		}
	}
	return nil
}

// Check reports whether path can be written, so that no long run is wasted.
func Check(path string) error {
	s, err := stage(path)
	if err != nil {
		return explain(path, err)
	}
	s.discard()
	return nil
}

// Same reports whether two paths lead to one file, which need not exist yet.
func Same(a, b string) bool {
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
	target    string
	temporary *os.File
}

func stage(path string) (*staging, error) {
	s := &staging{target: follow(path)}
	old, err := os.Stat(s.target)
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
		_ = s.temporary.Chmod(old.Mode().Perm()) // some file systems have no permissions to keep
	}
	return s, nil
}

func (s *staging) fill(write func(io.Writer) error) error {
	w := bufio.NewWriterSize(s.temporary, 1<<16)
	if err := write(w); err != nil {
		return err
	}
	if err := w.Flush(); err != nil {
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
