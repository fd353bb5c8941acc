package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/priors"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

func init() { priorCommands = append(priorCommands, priorDenoiseCommand) }

type priorDenoiseFlags struct {
	prior, r, sigma, output string
	json                    bool
}

func priorDenoiseCommand() *cobra.Command {
	var f priorDenoiseFlags
	cmd := &cobra.Command{
		Use:   "denoise --prior SPEC --r FILE --sigma VAR -o FILE",
		Short: "Denoise an array, as prior eval does one value",
		Long: `Denoise an array, as prior eval does one value. The likelihood is exp(−|x−R|²/Σ),
so real noise of variance s is --sigma 2s.`,
		Example: "  ampctl prior denoise --prior laplace:scale=0.5 --r noisy.npy --sigma 0.1 -o clean.npz",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := cmp.Or(requireFlags(cmd, "prior", "r", "sigma", "output"), arrayio.CheckName(f.output)); err != nil {
				return err
			}
			return withPriors(cmd, []string{f.prior}, func(p []namedPrior) error { return f.denoise(cmd, p[0]) })
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.prior, "prior", "", "`SPEC` of the prior, with all its parameters")
	flags.StringVar(&f.r, "r", "", "`FILE` with the noisy values R")
	flags.StringVar(&f.sigma, "sigma", "", "the variance `VAR` of the noise, Σ, or a FILE with one for each value")
	flags.StringVarP(&f.output, "output", "o", "", "`FILE` for the mean x (.npy, .mtx, .cfl), or for x and its variance (.npz, .mat, .csv)")
	flags.BoolVar(&f.json, "json", false, "print one JSON object instead")
	return cmd
}

func (f *priorDenoiseFlags) denoise(cmd *cobra.Command, p namedPrior) error {
	for _, input := range []string{f.r, f.sigma} {
		if slices.ContainsFunc(arrayio.ParseRef(input).Files(), func(path string) bool { return atomicfile.Same(path, f.output) }) {
			return fmt.Errorf("writing to %s would replace an input; choose another name", f.output)
		}
	}
	options := arrayio.Options{Whole: true}
	r, err := options.Read(arrayio.ParseRef(f.r))
	if err != nil {
		return fmt.Errorf("cannot read --r: %w", err)
	}
	var sigma arrayio.Array
	if value, err := strconv.ParseFloat(f.sigma, 64); err == nil || math.IsInf(value, 0) {
		sigma = arrayio.FromReal([]float64{value})
	} else if sigma, err = options.Read(arrayio.ParseRef(f.sigma)); err != nil {
		return fmt.Errorf("--sigma is no number, and cannot be read as an array: %w", err)
	}
	mean, variance, err := priors.Denoise(p.prior, r, sigma)
	if err != nil {
		return fmt.Errorf("prior %s: %w", p.spec, err)
	}
	files := arrayio.Files(f.output, arrayio.Named{Name: "x", Array: mean}, arrayio.Named{Name: "variance", Array: variance})
	if err := writeOutputs(cmd, files); err != nil {
		return err
	}
	written := atomicfile.Paths(files)
	return show(cmd, f.json, map[string]any{"prior": p.spec, "written": written}, "wrote "+strings.Join(written, " and ")+"\n")
}
