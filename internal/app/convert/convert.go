// Package convert prepares the copy of an array to another format.
package convert

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

// variableName matches what MATLAB allows, and ends a name such as run.A, group/A or T(:,:,1).
var variableName = regexp.MustCompile(`(?:^|[./])([A-Za-z]\w{0,62})(?:[({\[][^A-Za-z]*(?:end[^A-Za-z]*)*)?$`)

// Load reads the array that is to be copied to out, and gives it the name that it will have there.
func Load(in, out arrayio.Ref, options arrayio.Options) (a arrayio.Named, err error) {
	if err := checkCopy(in, out); err != nil {
		return a, err
	}
	options.Sparse, options.Whole = options.Sparse && arrayio.HoldsSparse(out.Path), true
	source, err := options.Open(in)
	if err != nil {
		return a, err
	}
	defer source.Close()
	v, err := source.Pick()
	if err != nil {
		return a, err
	}
	a.Name = "A"
	if a.Array, err = source.Load(v); err != nil {
		return a, err
	}
	switch kept := variableName.FindStringSubmatch(v.Name); {
	case out.Variable != "":
		a.Name = out.Variable
	case kept != nil:
		a.Name = kept[1]
	case a.IsVector():
		a.Name = "x"
	}
	return a, nil
}

// checkCopy refuses an output that cannot be written, or that is the input.
func checkCopy(in, out arrayio.Ref) error {
	if err := arrayio.CheckName(out.Path); err != nil {
		return err
	}
	if extension := strings.ToLower(filepath.Ext(out.Path)); out.Variable != "" && extension != ".mat" && extension != ".npz" {
		return fmt.Errorf("only .mat and .npz give an array a name; leave out \":%s\"", out.Variable)
	}
	if name := variableName.FindStringSubmatch(out.Variable); out.Variable != "" && (name == nil || name[1] != out.Variable) {
		return fmt.Errorf("%q cannot name a variable; use a letter and then up to 62 letters, digits and _", out.Variable)
	}
	if _, err := os.Stat(out.Path); out.Variable != "" && err == nil && !atomicfile.IsStdout(out.Path) {
		return fmt.Errorf("%s exists, and convert cannot add a variable to a file; remove it, or choose another name", out.Path)
	}
	for _, path := range arrayio.Paths(out.Path) {
		for _, input := range in.Files() {
			if atomicfile.Same(path, input) {
				return fmt.Errorf("writing %s would replace the input; choose another name", path)
			}
		}
		if err := atomicfile.Check(path); err != nil {
			return err
		}
	}
	return nil
}
