package main

import (
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/spf13/pflag"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/sampling"
)

// sizeValue is text, but a TOML file may give it as a number.
type sizeValue string

func (s *sizeValue) String() string { return string(*s) }

func (*sizeValue) Type() string { return "size" }

func (s *sizeValue) Set(text string) error {
	*s = sizeValue(text)
	return nil
}

func (f *solveFlags) addFourier(flags *pflag.FlagSet) {
	flags.Var((*sizeValue)(&f.fourier), "fourier", "instead of -A, rows of the unitary DFT of `SIZE`, as N, N1xN2 or N1xN2xN3")
	flags.StringVar(&f.rows, "rows", "", "`FILE` with those rows, as row-major indices or as a 0/1 mask")
	flags.BoolVar(&f.conventions.Centered, "centered", false, "the zero frequency is in the middle: the transform is fftshift(DFT(ifftshift(x)))")
	flags.IntVar(&f.conventions.IndexBase, "index-base", 0, "the indices count from `BASE`: 0, or 1 as in MATLAB")
	flags.SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		if name == "centred" {
			return "centered"
		}
		return pflag.NormalizedName(name)
	})
}

func (f *solveFlags) checkFourier(flags *pflag.FlagSet) (err error) {
	f.conventions.BaseStated = flags.Changed("index-base")
	switch base := f.conventions.IndexBase; {
	case base != 0 && base != 1:
		return fmt.Errorf("--index-base must be 0 or 1, not %d", base)
	case f.fourier == "" && f.rows == "":
		if f.conventions.Centered || base != 0 {
			return errors.New("--centered and --index-base apply to --fourier, not to -A")
		}
		return nil
	case f.matrix != "":
		return errors.New("give either -A, or --fourier with --rows, not both")
	case f.fourier == "" || f.rows == "":
		return errors.New("--fourier SIZE and --rows FILE go together: the size of the transform, and which of its rows were measured")
	case f.transpose:
		return errors.New("--transpose applies to -A, not to --fourier")
	}
	f.shape, err = sampling.ParseShape(f.fourier)
	return err
}

// setFourier returns the measurements, which y may hold in their places in the whole spectrum.
func (f *solveFlags) setFourier(j *job, y arrayio.Array) (arrayio.Array, error) {
	options, err := f.reading.apply(arrayio.Options{})
	if err != nil {
		return y, err
	}
	rows, err := sampling.ReadRows(f.rows, options)
	if err != nil {
		return y, fmt.Errorf("cannot read the rows: %w", err)
	}
	p, err := sampling.New(f.shape, f.conventions, rows, sampling.Input{Array: y, Name: f.measurements})
	if err != nil {
		return y, err
	}
	j.A, j.shape, j.warnings = p.A, p.Shape, append(j.warnings, p.Warnings...)
	if _, cols := p.A.Dims(); cols >= 1<<18 {
		// The heap is a few long vectors without pointers, so collecting it early costs nothing.
		debug.SetGCPercent(15)
	}
	return p.Y, nil
}
