package sampling

import (
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/app/arrayio"
)

// bartCoordinates is how many BART stores for each sample, whatever the image's dimensions.
const bartCoordinates = 3

// OffGrid returns the operator of a trajectory, and y as M entries or M×K. The samples may lie
// along several axes, such as readout and spoke, and y then has those too.
func OffGrid(shape []int, trajectory, y Input) (*linop.NonUniformFourier, arrayio.Array, error) {
	frequencies, samples, err := readTrajectory(shape, trajectory)
	if err == nil {
		err = checkUnits(shape, frequencies, trajectory.Name)
	}
	if err != nil {
		return nil, y.Array, err
	}
	a, err := linop.NewNonUniformFourier(shape, frequencies)
	if err != nil {
		return nil, y.Array, fmt.Errorf("the trajectory (%s): %w. It must be in cycles across the field of view, with 0 at the centre, and its columns in the order of the axes of --fourier", trajectory.Name, err)
	}
	m, _ := a.Dims()
	switch lengths := squeeze(y.Shape); {
	case Fills(y.Array, samples):
		return a, arrayio.FromComplex(y.Entries(), m), nil
	case len(lengths) == 2 && lengths[0] == m, len(lengths) > 0 && slices.Equal(lengths[:len(lengths)-1], samples):
		return a, arrayio.FromComplex(y.Entries(), m, lengths[len(lengths)-1]), nil
	}
	return nil, y.Array, fmt.Errorf("y (%s) is %s, but the trajectory (%s) has %s samples; y needs those first, and any coils last", y.Name, y.Size(), trajectory.Name, describe(samples))
}

// readTrajectory returns M×D frequencies, and the lengths of the axes along which the samples lie.
// The coordinates are on the last axis, or on the first as BART has them.
func readTrajectory(shape []int, t Input) (frequencies []float64, samples []int, err error) {
	values, lengths, dims := t.Entries(), squeeze(t.Shape), len(shape)
	if j := slices.IndexFunc(values, func(z complex128) bool { return imag(z) != 0 }); j >= 0 {
		return nil, nil, fmt.Errorf("the trajectory (%s) must be real, but holds %g; if that is kx + i·ky, give the two parts as columns", t.Name, values[j])
	}
	var count, coordinateStep, sampleStep int
	switch last := len(lengths) - 1; {
	case len(values) == 0:
		return nil, nil, fmt.Errorf("the trajectory (%s) is empty", t.Name)
	case dims == 1 && last < 1:
		count, sampleStep, samples = 1, 1, lengths
	case last >= 1 && lengths[0] == bartCoordinates && (t.Complex || lengths[last] != dims):
		count, coordinateStep, sampleStep, samples = bartCoordinates, len(values)/bartCoordinates, 1, lengths[1:]
	case last >= 0 && lengths[last] == dims:
		count, coordinateStep, sampleStep, samples = dims, 1, dims, lengths[:last]
	default:
		return nil, nil, fmt.Errorf("the trajectory (%s) is %s, but --fourier %s needs M×%d, or 3×M as BART has it", t.Name, t.Size(), describe(shape), dims)
	}
	for j := range values {
		v := real(values[j/count*sampleStep+j%count*coordinateStep])
		if j%count < dims {
			frequencies = append(frequencies, v)
		} else if v != 0 {
			return nil, nil, fmt.Errorf("the trajectory (%s) moves along axis %d (counting from 0), which --fourier %s lacks", t.Name, j%count, describe(shape))
		}
	}
	return frequencies, samples, nil
}

// checkUnits refuses a trajectory that ends where one in other units would, far inside the grid.
func checkUnits(shape []int, frequencies []float64, name string) error {
	var reach float64
	for _, k := range frequencies {
		reach = max(reach, math.Abs(k))
	}
	for _, unit := range []struct {
		name, factor string
		edge         float64
	}{{"cycles per pixel", "its length", 0.5}, {"shares of the highest frequency", "half its length", 1}, {"radians per pixel", "its length over 2π", math.Pi}} {
		if edge := float64(slices.Max(shape)) / 2; reach <= 1.01*unit.edge && edge >= 2.5*unit.edge {
			return fmt.Errorf("the trajectory (%s) reaches only %.3g, where the grid reaches %g. It must be in cycles across the field of view: if it is in %s, multiply each axis by %s",
				name, reach, edge, unit.name, unit.factor)
		}
	}
	return nil
}
