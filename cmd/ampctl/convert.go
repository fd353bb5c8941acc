package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/convert"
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
		Args:    needArgs(2, "convert needs a FILE to read and an OUT to write, as in ampctl convert data.mat:A A.npy"),
		RunE: func(cmd *cobra.Command, args []string) error {
			err := f.convert(cmd, arrayio.ParseRef(args[0]), arrayio.ParseRef(args[1]))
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

func (f *convertFlags) convert(cmd *cobra.Command, in, out arrayio.Ref) error {
	if err := f.check(); err != nil {
		return err
	}
	a, err := convert.Load(in, out, arrayio.Options{Transpose: f.transpose, Sparse: !f.dense, Exact: !f.round, Text: f.table})
	if err != nil {
		return err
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
