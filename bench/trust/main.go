// Command trust measures how often the default solve is silently wrong, and how often it
// warns of a good answer, on awkward problems.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"maps"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/experiment/awkward"
)

func main() {
	problems := flag.Int("problems", 2000, "how many to solve")
	largest := flag.Int("largest", 200, "the most unknowns")
	seed := flag.Uint64("seed", 1, "of the problems")
	only := flag.String("kinds", "", "the kinds to draw, with commas between; by default half are mixed, and half of "+strings.Join(awkward.Kinds(), ", "))
	list := flag.Bool("list", false, "print a line for each problem")
	flag.Parse()
	outcomes, err := awkward.Run(context.Background(), *seed, *problems, *largest, strings.FieldsFunc(*only, func(r rune) bool { return r == ',' })...)
	if err != nil {
		log.Fatal(err)
	}
	byKind := map[string][]awkward.Outcome{}
	for _, o := range outcomes {
		if byKind[o.Kind] = append(byKind[o.Kind], o); *list {
			fmt.Println(o.Kind, o.Number, describe(o))
		}
	}
	const row = "%-16v %8v %6v %6v %6v %12v\n"
	fmt.Printf(row, "kind", "problems", "errors", "silent", "good", "false alarms")
	for _, kind := range slices.Sorted(maps.Keys(byKind)) {
		c := awkward.Count(byKind[kind])
		fmt.Printf(row, kind, c.Problems, c.Failed, c.Silent, c.Good, c.FalseAlarms)
	}
	c := awkward.Count(outcomes)
	fmt.Printf("%d problems, of which %d ended in an error\n", c.Problems, c.Failed)
	fmt.Printf("silently wrong: %d (%.2f%%)\n", c.Silent, 100*float64(c.Silent)/float64(max(c.Problems, 1)))
	fmt.Printf("good answers: %d, of which %d (%.1f%%) had a warning\n", c.Good, c.FalseAlarms, 100*float64(c.FalseAlarms)/float64(max(c.Good, 1)))
}

func describe(o awkward.Outcome) string {
	if o.Err != nil {
		return fmt.Sprintf("error\t%s\t%v", o.Problem, o.Err)
	}
	verdict := "-"
	switch {
	case o.Silent():
		verdict = "silent"
	case o.Good() && o.Warned():
		verdict = "false-alarm"
	case o.Good():
		verdict = "good"
	}
	text := fmt.Sprintf("%s\t%s\t%s, %d iterations\tNMSE %+.1f dB, %+.1f over the variances, %+.1f over the genie; residual %+.1f over the noise\t",
		verdict, o.Problem, o.Result.Method, o.Result.Iterations, o.NMSE, o.OverVariance, o.OverGenie, o.OverNoise)
	for _, w := range o.Result.Diagnostics {
		text += " " + string(w.Code)
	}
	return text
}
