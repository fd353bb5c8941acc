// Command bench measures ampctl, as a user runs it, beside the NumPy baseline.
// Run it from the checkout, on an idle machine: go run ./bench
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/internal/kernel"
)

func main() {
	sizes := flag.String("n", "1000,4000,12000", "numbers of unknowns; A has half as many rows")
	rounds := flag.Int("rounds", 5, "how often to run each side")
	load := flag.Int("load", 0, "time the loading of files instead, with a .npy of this many MB")
	flag.Parse()
	if err := run(strings.Split(*sizes, ","), *rounds, *load); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(sizes []string, rounds, loadMegabytes int) error {
	if rounds < 1 {
		return errors.New("-rounds must be at least 1")
	}
	dir, err := os.MkdirTemp("", "cbamp-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	programs, err := prepare(dir)
	if err != nil {
		return err
	}
	fmt.Printf("%s/%s, %d cores, medians of %d alternating rounds\n\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), rounds)
	if loadMegabytes != 0 {
		return benchLoad(programs, rounds, loadMegabytes)
	}
	fmt.Println("| N | kernel | ms an iteration | NumPy, ms | times as fast (range) | peak MB | A, MB |")
	fmt.Println("|---|---|---|---|---|---|---|")
	for _, size := range sizes {
		n, err := strconv.Atoi(size)
		if err != nil {
			return fmt.Errorf("-n: %w", err)
		}
		if err := compare(programs, n, rounds); err != nil {
			return err
		}
	}
	return nil
}

// compare prints a row for each kernel. Each round times every side once, so that
// a slow spell of the machine falls on all alike.
func compare(p programs, n, rounds int) error {
	if err := p.draw(n); err != nil {
		return err
	}
	iterations := min(max(30, 1_000_000_000/(n*n)), 1000)
	var baseline []float64
	times, ratios, peak := map[string][]float64{}, map[string][]float64{}, map[string]float64{}
	for range rounds {
		theirs, err := p.baseline(n, iterations)
		if err != nil {
			return err
		}
		baseline = append(baseline, theirs)
		for _, name := range kernel.Names() {
			ours, bytes, err := p.solve(name, iterations)
			if err != nil {
				return err
			}
			times[name], ratios[name], peak[name] = append(times[name], ours), append(ratios[name], theirs/ours), max(peak[name], bytes)
		}
	}
	for _, name := range kernel.Names() {
		fmt.Printf("| %d | %s | %.3g | %.3g | %.2f (%.2f–%.2f) | %.0f | %.0f |\n", n, name, median(times[name]), median(baseline),
			median(ratios[name]), slices.Min(ratios[name]), slices.Max(ratios[name]), peak[name]/1e6, 16*float64(n/2)*float64(n)/1e6)
	}
	return nil
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
