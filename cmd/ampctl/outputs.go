package main

import (
	"fmt"
	"io"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/arrayio"
	"github.com/cbamp/cbamp/internal/atomicfile"
)

// checkOutputs refuses outputs that cannot be written, or whose writing would lose data.
func (f *solveFlags) checkOutputs() error {
	type use struct{ path, role string }
	taken := []use{
		{arrayio.ParseRef(f.matrix).Path, "A"},
		{arrayio.ParseRef(f.measurements).Path, "y"},
		{arrayio.ParseRef(f.truth).Path, "the truth"},
		{f.configFile, "the settings"},
	}
	for _, out := range []use{{f.output, "the estimate"}, {f.varianceOut, "the variance"}} {
		if out.path == "" {
			continue
		}
		if err := arrayio.CheckName(out.path); err != nil {
			return err
		}
		for _, other := range taken {
			if other.path != "" && atomicfile.Same(out.path, other.path) {
				return fmt.Errorf("writing %s to %s would replace %s; choose another name", out.role, out.path, other.role)
			}
		}
		if err := atomicfile.Check(out.path); err != nil {
			return err
		}
		taken = append(taken, out)
	}
	return nil
}

// resultFiles lists the outputs that have a path. Under a real prior x is stored as real.
func resultFiles(output, varianceOut string, problem framework.Problem, result *framework.Result) (files []atomicfile.File) {
	n := len(result.Mean)
	x := arrayio.Named{Name: "x", Array: arrayio.FromComplex(result.Mean, n)}
	if prior, ok := problem.Prior.(denoisers.RealValued); ok && prior.IsReal() {
		x.Array = arrayio.FromReal(make([]float64, n), n)
		for i, z := range result.Mean {
			x.Words[i] = real(z)
		}
	}
	variance := arrayio.Named{Name: "variance", Array: arrayio.FromReal(result.Variance, n)}
	if output != "" {
		files = append(files, arrayFile(output, x, variance))
	}
	if varianceOut != "" {
		files = append(files, arrayFile(varianceOut, variance))
	}
	return files
}

func arrayFile(path string, main arrayio.Named, extras ...arrayio.Named) atomicfile.File {
	return atomicfile.File{Path: path, Write: func(w io.Writer) error { return arrayio.Write(w, path, main, extras...) }}
}
