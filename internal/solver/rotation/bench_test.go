package rotation

import (
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/cbamp/cbamp/internal/test/testenv"
)

// BenchmarkSetUp reports the median time as a multiple of NumPy's.
func BenchmarkSetUp(b *testing.B) {
	for imaginary, kind := range []string{"real", "complex"} {
		for _, rows := range []int{64, 256, 1000} {
			b.Run(fmt.Sprintf("%s/%dx%d", kind, rows, 2*rows), func(b *testing.B) {
				a := newSource(float64(imaginary)).gaussian(rows, 2*rows)
				var times []float64
				for b.Loop() {
					start := time.Now()
					must(New(b.Context(), a, 0))
					times = append(times, time.Since(start).Seconds())
				}
				numpy := testenv.Baseline(b, "testdata/baseline.py", strconv.Itoa(rows), strconv.Itoa(2*rows), kind)
				b.ReportMetric(testenv.Median(times)/numpy, "×NumPy")
			})
		}
	}
}

func BenchmarkTall(b *testing.B) {
	a := newSource(1).gaussian(20000, 200)
	for b.Loop() {
		must(New(b.Context(), a, 0))
	}
}
