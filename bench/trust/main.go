// Command trust measures how often the default solve is silently wrong, and how often it
// warns of a good answer, on awkward problems.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"

	"github.com/cbamp/cbamp/internal/experiment/awkward"
)

func main() {
	problems := flag.Int("problems", 2000, "how many to solve")
	largest := flag.Int("largest", 200, "the most unknowns")
	seed := flag.Uint64("seed", 1, "of the problems")
	list := flag.Bool("list", false, "print a line for each problem")
	flag.Parse()
	outcomes, err := awkward.Run(context.Background(), *seed, *problems, *largest)
	if err != nil {
		log.Fatal(err)
	}
	for k, o := range outcomes {
		if *list {
			fmt.Println(k, describe(o))
		}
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
	text := fmt.Sprintf("%s\t%s\t%s, %d iterations\t%+.1f dB over the variances, %+.1f over the genie\t",
		verdict, o.Problem, o.Result.Method, o.Result.Iterations, o.OverVariance, o.OverGenie)
	for _, w := range o.Result.Diagnostics {
		text += " " + string(w.Code)
	}
	return text
}
