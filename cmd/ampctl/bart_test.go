package main

import (
	"encoding/binary"
	"math"
	"math/cmplx"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// saveBART takes the entries column by column.
func saveBART(t *testing.T, name, sizes string, entries ...complex64) {
	data, err := binary.Append(nil, binary.LittleEndian, entries)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(name+".cfl", data, 0o600))
	require.NoError(t, os.WriteFile(name+".hdr", []byte("# Dimensions\n"+sizes+"\n"), 0o600))
}

func assertAxes(t *testing.T, name, want string) {
	t.Helper()
	assert.Regexp(t, "^# Dimensions\n"+want+"( 1)* \n", text(t, name+".hdr"))
}

func TestBARTResultsKeepTheirAxes(t *testing.T) {
	t.Chdir(t.TempDir())
	// Coil c sees c+1 at the pixel (1, 2) of a 4×4 image.
	var kspace []complex64
	for k := range 4 * 4 * 3 {
		kspace = append(kspace, complex64(cmplx.Rect(float64(k/16+1)/4, -2*math.Pi*float64(k%4+2*(k/4%4))/4)))
	}
	const given = " --prior gaussian:var=1 --noise 1e-9 -o x.cfl --variance-out v.cfl"
	for sizes, lines := range map[string]string{"4 4 1 3": "1 4", "1 4 4 3": "1 1 4", "4 1 4 1 1 3": "1 1 4"} {
		saveBART(t, "k", sizes, kspace...)
		saveBART(t, "mask", lines, 1, 1, 0, 1)
		o := ampctl(t, "solve --fourier 4x4 --rows mask -y k"+given)
		require.Equal(t, 0, o.status, o.stderr)
		assertAxes(t, "x", sizes)
		assertAxes(t, "v", sizes)
		// The missing line takes a quarter of the pixel, and spreads it along the second axis alone.
		x := read(t, "x.cfl:(:)").Entries()
		assert.InDelta(t, 3*0.75, cmplx.Abs(x[32+1+4*2]), 1e-4, sizes)
		assert.InDelta(t, 3*0.25, cmplx.Abs(x[32+1]), 1e-4, sizes)

		require.Equal(t, 0, ampctl(t, "convert k copy.cfl").status)
		assertAxes(t, "copy", sizes)
		assert.Equal(t, text(t, "k.cfl"), text(t, "copy.cfl"))
	}
	saveBART(t, "k", "4 1 4 1 1 3", kspace...)
	require.Equal(t, 0, ampctl(t, "convert k.cfl:(:,:,1:2,:,:,2:3) part.cfl").status)
	assertAxes(t, "part", "4 1 2 1 1 2")

	saveBART(t, "A", "4 5", kspace[:20]...)
	for sizes, entries := range map[string]int{"4 1 1 2": 8, "1 4": 4} {
		saveBART(t, "y", sizes, kspace[:entries]...)
		require.Equal(t, 0, ampctl(t, "solve -A A -y y"+given).status)
		assertAxes(t, "x", strings.Replace(sizes, "4", "5", 1))
	}
}
