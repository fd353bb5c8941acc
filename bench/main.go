// Command bench measures ampctl, as a user runs it, beside its peers in Python and beside
// the time to read A. Run it from the checkout, on an idle machine: go run ./bench
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

// loading names the rows that have a table of their own.
const loading = "load"

func main() {
	var names []string
	for _, e := range experiments {
		names = append(names, e.name)
	}
	names = append(names, loading)
	rows := flag.String("rows", strings.Join(names, ","), "which rows to measure")
	rounds := flag.Int("rounds", 5, "how often to run each side")
	load := flag.Int("load", 1000, "MB of the largest file to load")
	quick := flag.Bool("quick", false, "run once at toy sizes, to show that everything works")
	flag.Parse()

	chosen := strings.Split(*rows, ",")
	var err error
	switch unknown := slices.IndexFunc(chosen, func(name string) bool { return !slices.Contains(names, name) }); {
	case unknown >= 0:
		err = fmt.Errorf("-rows: none is named %q; there are %s", chosen[unknown], strings.Join(names, ", "))
	case flag.NArg() > 0:
		err = fmt.Errorf("%q is not a flag; rows are picked with -rows", flag.Arg(0))
	case *rounds < 1:
		err = errors.New("-rounds must be at least 1")
	case *quick:
		err = run(chosen, 1, 1, true)
	default:
		err = run(chosen, *rounds, *load, false)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// run goes on after a row that fails, and reports it at the end.
func run(chosen []string, rounds, loadMegabytes int, quick bool) error {
	best, err := kernel.Chosen()
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "cbamp-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	p, err := prepare(dir, quick)
	if err != nil {
		return err
	}
	fmt.Printf("%s, %s/%s, %d cores, %s kernel, medians of %d alternating rounds\n", processor(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0), best, rounds)
	if quick {
		fmt.Println("These are toy sizes: the figures mean nothing.")
	}
	var failures []error
	// Loading comes first, while this process is small: a child's peak memory starts at its parent's.
	if slices.Contains(chosen, loading) {
		fmt.Println()
		failures = append(failures, benchLoad(p, rounds, loadMegabytes))
	}
	heading := tableHeading
	for _, e := range experiments {
		if !slices.Contains(chosen, e.name) {
			continue
		}
		t := &table{programs: p}
		if e.plan(t); t.measure(rounds) != nil {
			failures = append(failures, fmt.Errorf("%s: %w", e.name, t.err))
			continue
		}
		fmt.Print(heading, t)
		heading = ""
	}
	return errors.Join(failures...)
}
