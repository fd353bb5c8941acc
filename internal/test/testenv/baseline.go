package testenv

import (
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Baseline runs a Python script that prints one time, and returns it. OpenBLAS is
// left to take its best kernel and every core.
func Baseline(b *testing.B, args ...string) float64 {
	b.Helper()
	for _, setting := range os.Environ() {
		name, _, _ := strings.Cut(setting, "=")
		if strings.HasPrefix(name, "OPENBLAS_") || name == "OMP_NUM_THREADS" {
			b.Setenv(name, "") // which restores it afterwards
			require.NoError(b, os.Unsetenv(name))
		}
	}
	value, err := strconv.ParseFloat(strings.TrimSpace(Python(b, args...)), 64)
	require.NoError(b, err)
	return value
}

// Median returns the middle of some times, as the baselines do.
func Median(times []float64) float64 { return slices.Sorted(slices.Values(times))[len(times)/2] }
