package main

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/arrayio"
)

// sizeValue is text, but a TOML file may give it as a number.
type sizeValue string

func (s *sizeValue) String() string { return string(*s) }

func (*sizeValue) Type() string { return "size" }

func (s *sizeValue) Set(text string) error {
	*s = sizeValue(text)
	return nil
}

var sizePattern = regexp.MustCompile(`^\s*([1-9]\d{0,9})\s*(?:[xX×]\s*([1-9]\d{0,9})\s*)?$`)

func (f *solveFlags) checkFourier() error {
	switch {
	case f.fourier == "" && f.rows == "":
		return nil
	case f.matrix != "":
		return errors.New("give either -A, or --fourier with --rows, not both")
	case f.fourier == "" || f.rows == "":
		return errors.New("--fourier SIZE and --rows FILE go together: the size of the transform, and which of its rows were measured")
	case f.transpose:
		return errors.New("--transpose applies to -A, not to --fourier")
	}
	match := sizePattern.FindStringSubmatch(f.fourier)
	if match == nil {
		return fmt.Errorf("--fourier must be a length such as 1024, or two such as 256x128, not %q", f.fourier)
	}
	for _, digits := range match[1:] {
		if length, err := strconv.Atoi(digits); err == nil {
			f.shape = append(f.shape, length)
		}
	}
	if entries(f.shape) > 1e12 {
		return fmt.Errorf("--fourier %s has more entries than any machine can hold", f.fourier)
	}
	return nil
}

func entries(shape []int) float64 {
	n := 1.0
	for _, length := range shape {
		n *= float64(length)
	}
	return n
}

// fitsShape reports whether an array is a whole signal or spectrum: flat, or as the image that it is.
func fitsShape(a arrayio.Array, shape []int) bool {
	return entries(a.Shape) == entries(shape) && (a.IsVector() || slices.Equal(a.Shape, shape))
}

// readFourier returns the operator, given how many measurements there seem to be.
func (f *solveFlags) readFourier(measurements int) (*linop.Fourier, error) {
	a, err := f.reading.read(f.rows, arrayio.Options{})
	if err != nil {
		return nil, fmt.Errorf("cannot read the rows: %w", err)
	}
	n := entries(f.shape)
	var indices, marked []int
	binary := true
	for k, z := range a.Entries() {
		switch v := real(z); {
		case imag(z) != 0 || v != math.Trunc(v):
			return nil, fmt.Errorf("the rows (%s) must be whole numbers, but entry %d (counting from 0) is %g", f.rows, k, z)
		case v == n && n > 1:
			return nil, fmt.Errorf("the rows (%s) include %.0f, but they count from 0 to %.0f. If they count from 1, as in MATLAB, subtract 1", f.rows, n, n-1)
		case v < 0 || v > n:
			return nil, fmt.Errorf("the rows (%s) include %g, but they count from 0 to %.0f. For a negative frequency, add the length", f.rows, v, n-1)
		case v == 1:
			marked = append(marked, k)
		case v != 0:
			binary = false
		}
		indices = append(indices, int(real(z)))
	}
	switch {
	case binary && fitsShape(a, f.shape) && (n > 2 || measurements == len(marked)):
		if indices = marked; len(marked) == 0 {
			return nil, fmt.Errorf("the mask (%s) is all zeros, so nothing was measured", f.rows)
		}
	case !a.IsVector() || binary && len(indices) > 2 && n > 2:
		return nil, fmt.Errorf("the rows (%s) are %s: neither a list of indices, nor a 0/1 mask of the size %s", f.rows, a.Size(), f.fourier)
	}
	return linop.NewFourier(f.shape, indices)
}
