package sampling

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/app/arrayio"
)

// Rows is a list of indices, or a 0/1 mask.
type Rows struct {
	Input
	MATLAB bool // it comes from a file of MATLAB's or Octave's

	padsRight bool // its program leaves out the last axes if they have length 1
}

// ReadRows loads a file, which is path or path:variable.
func ReadRows(file string, options arrayio.Options) (Rows, error) {
	options.Whole = true
	ref := arrayio.ParseRef(file)
	f, err := options.Open(ref)
	if err != nil {
		return Rows{}, err
	}
	defer f.Close()
	v, err := f.Pick()
	if err != nil {
		return Rows{}, err
	}
	a, err := f.Load(v)
	matlab := strings.Contains(f.Format, "MATLAB") || strings.Contains(f.Format, "Octave") || strings.EqualFold(filepath.Ext(ref.Path), ".mat")
	return Rows{Input{a, file}, matlab, matlab || f.Format == arrayio.BART}, err
}

// indices returns the rows, counted from 0.
func (r Rows) indices(shape []int, c Conventions, y arrayio.Array) (indices []int, warnings []framework.Warning, err error) {
	values, n := r.Entries(), entries(shape)
	var marked []int
	binary := true
	for k, z := range values {
		switch {
		case imag(z) != 0 || real(z) != math.Trunc(real(z)):
			return nil, nil, fmt.Errorf("the rows (%s) must be whole numbers, but entry %d (counting from 0) is %g", r.Name, k, z)
		case z == 1:
			marked = append(marked, k)
		case z != 0:
			binary = false
		}
	}
	switch {
	// For one or two unknowns, a mask looks like a list, and only y can tell them apart.
	case binary && Fills(r.Array, shape) && (n > 2 || entries(y.Shape) == float64(len(marked))):
	case binary && len(values) > 2 && n > 2:
		if marked, err = r.broadcast(shape, y); err != nil {
			return nil, nil, err
		}
	case !r.IsVector():
		return nil, nil, r.errNoMask(shape)
	default:
		return r.listed(values, shape, c)
	}
	if len(marked) == 0 {
		return nil, nil, fmt.Errorf("the mask (%s) is all zeros, so nothing was measured", r.Name)
	}
	return marked, nil, nil
}

// listed returns the rows of a list, counted from 0.
func (r Rows) listed(values []complex128, shape []int, c Conventions) (indices []int, warnings []framework.Warning, err error) {
	base, n := float64(c.IndexBase), entries(shape)
	for _, z := range values {
		v := real(z)
		if v < base || v >= base+n {
			return nil, nil, fmt.Errorf("the rows (%s) include %.15g, but they count from %.0f to %.0f%s", r.Name, v, base, base+n-1, rangeAdvice(v, n, c))
		}
		indices = append(indices, int(v-base))
	}
	return indices, r.warnings(shape, c, indices), nil
}

// rangeAdvice explains a row that is out of range.
func rangeAdvice(row, n float64, c Conventions) string {
	switch {
	case row == n:
		return ". If they count from 1, as in MATLAB, give --index-base 1, or subtract 1"
	case row == 0:
		return ". If they count from 0, give --index-base 0"
	case row < 0 && c.Centered:
		return ". With --centered, add half the length, rounded down, to every frequency"
	case row < 0:
		return ". For a negative frequency, add the length"
	}
	return ""
}

// warnings are for a list that may be numbered as MATLAB does it.
func (r Rows) warnings(shape []int, c Conventions, indices []int) (warnings []framework.Warning) {
	suspect := r.MATLAB && !c.BaseStated && !slices.Contains(indices, 0)
	if suspect {
		warnings = append(warnings, framework.Warning{Code: "index-base", Message: fmt.Sprintf("The rows (%s) come from a MATLAB file and hold no 0, yet were counted from 0. "+
			"If they count from 1, the estimate is wrong: give --index-base 1. If not, --index-base 0 silences this.", r.Name)})
	}
	if len(squeeze(shape)) > 1 && (suspect || r.MATLAB && c.IndexBase == 1) {
		warnings = append(warnings, framework.Warning{Code: "index-order", Message: fmt.Sprintf("The rows (%s) were taken to go through the %s array row by row. MATLAB's find and sub2ind go column by column: "+
			"if they made the list, give the mask as --rows and the whole spectrum as y.", r.Name, describe(shape))})
	}
	return warnings
}
