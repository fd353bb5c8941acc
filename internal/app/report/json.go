package report

import (
	"encoding/json"
	"io"

	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

// WriteJSON writes a value indented, with < and > as they are.
func WriteJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// JSON returns a file that holds the value.
func JSON(path string, value any) atomicfile.File {
	return atomicfile.File{Path: path, Write: func(w io.Writer) error { return WriteJSON(w, value) }}
}
