package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

type convertFlags struct {
	readFlags
	transpose, dense, round bool
}

func init() { commands = append(commands, convertCommand) }

func convertCommand() *cobra.Command {
	var f convertFlags
	cmd := &cobra.Command{
		Use:   "convert FILE OUT",
		Short: "Copy an array to another format, exactly",
		Long: `Copy an array to another format, exactly.

FILE is path, path:variable, a part such as 'd.mat:T(:,:,1)' or 'd.npz:T[:,:,0]', or - for
standard input. OUT ends in .npy, .npz, .mat, .csv, .mtx or .cfl, which picks its format,
or is - for CSV on standard output. In .npz and .mat the variable keeps its name, or takes
that of OUT:name. A sparse matrix stays sparse in .npz, .mat and .mtx.`,
		Example: "  ampctl convert data.mat:A A.npy\n  ampctl convert y.csv new.mat:y --two-columns re-im",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return errors.New("convert needs a FILE to read and an OUT to write, as in ampctl convert data.mat:A A.npy")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			err := f.convert(cmd, args[0], arrayio.ParseRef(args[1]))
			if errors.Is(err, arrayio.ErrRounded) {
				return fmt.Errorf("%w; add --round to accept that", err)
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.BoolVar(&f.transpose, "transpose", false, "write the transpose (it is not conjugated)")
	flags.BoolVar(&f.dense, "dense", false, "write a sparse matrix with its zeros")
	flags.BoolVar(&f.round, "round", false, "round what the output cannot hold, as .cfl has single precision")
	f.add(flags)
	return cmd
}

// variableName matches what MATLAB allows, and ends a name such as run.A, group/A or T(:,:,1).
var variableName = regexp.MustCompile(`(?:^|[./])([A-Za-z]\w{0,62})(?:[({\[][^A-Za-z]*(?:end[^A-Za-z]*)*)?$`)

func (f *convertFlags) convert(cmd *cobra.Command, file string, out arrayio.Ref) error {
	if err := checkCopy(arrayio.ParseRef(file), out); err != nil {
		return err
	}
	source, err := f.open(file, arrayio.Options{Transpose: f.transpose, Sparse: !f.dense && arrayio.HoldsSparse(out.Path), Whole: true, Exact: !f.round})
	if err != nil {
		return err
	}
	defer source.Close()
	v, err := source.Pick()
	if err != nil {
		return err
	}
	a := arrayio.Named{Name: "A"}
	if a.Array, err = source.Load(v); err != nil {
		return err
	}
	switch kept := variableName.FindStringSubmatch(v.Name); {
	case out.Variable != "":
		a.Name = out.Variable
	case kept != nil:
		a.Name = kept[1]
	case a.IsVector():
		a.Name = "x"
	}
	if err := writeOutputs(cmd, arrayio.Copy(out.Path, a, f.round)); err != nil {
		return err
	}
	kind := "real"
	if a.Complex {
		kind = "complex"
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "wrote %s (%s, %s)\n", strings.Join(arrayio.Paths(out.Path), " and "), a.Size(), kind)
	return err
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
