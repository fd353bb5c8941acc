package atomicfile

import (
	"io"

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
