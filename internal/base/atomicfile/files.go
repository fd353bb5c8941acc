package atomicfile

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/cbamp/cbamp/internal/base/num"
)

// Text returns a file that holds the text.
func Text(path, text string) File {
	return File{Path: path, Write: func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	}}
}

// Paths returns the path of each file. It is never nil.
func Paths(files []File) []string { return num.Map(files, func(f File) string { return f.Path }) }

// PrepareFolder makes an output folder, and finds out before a long run whether
// the named files can be written there.
func PrepareFolder(dir string, names ...string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	for _, name := range names {
		if err := Check(filepath.Join(dir, name)); err != nil {
			return err
		}
	}
	return nil
}

// SHA256 returns the hash of a file, in hexadecimal.
func SHA256(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, f)
	return fmt.Sprintf("%x", hash.Sum(nil)), err
}
