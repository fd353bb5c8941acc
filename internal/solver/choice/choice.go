// Package choice tries candidates in turn and ranks their outcomes. It serves the retries of
// a solve, the starts of a method and the models of x alike, and knows nothing of any.
package choice

import "slices"

// Candidate is one way to an outcome.
type Candidate[T any] struct {
	When  func() bool // it is worth trying, as things stand; nil means always
	Solve func() T

	// Beats, if set, takes the place of the choice's for this candidate.
	Beats func(next, other T) bool
}

// Choice is the outcomes so far.
type Choice[T any] struct {
	Beats func(next, other T) bool

	// Final, if set, reports an outcome that no candidate could change, such as a cancellation.
	// That comes first, and ends the choice.
	Final func(T) bool

	Ranked []T // the best first; of equals, the earliest
}

// Best returns the zero T if nothing has been tried.
func (c *Choice[T]) Best() (best T) {
	if len(c.Ranked) > 0 {
		best = c.Ranked[0]
	}
	return best
}

// Ended reports that the best outcome is final.
func (c *Choice[T]) Ended() bool { return len(c.Ranked) > 0 && c.Final != nil && c.Final(c.Ranked[0]) }

// Try solves each candidate that is worth it. The outcome goes before the first that it beats.
func (c *Choice[T]) Try(candidates ...Candidate[T]) {
	for _, candidate := range candidates {
		if c.Ended() || candidate.When != nil && !candidate.When() {
			continue
		}
		next, beats, place := candidate.Solve(), candidate.Beats, 0
		if beats == nil {
			beats = c.Beats
		}
		for place < len(c.Ranked) && (c.Final == nil || !c.Final(next)) && !beats(next, c.Ranked[place]) {
			place++
		}
		c.Ranked = slices.Insert(c.Ranked, place, next)
	}
}

// Race gives each entrant one trial after another. After each round it drops those that the
// best rules out, and in the end it ranks the rest. A trial's error ends the race.
func Race[T any](entrants []T, rounds int, trial func(entrant T, round int) error, beats, rulesOut func(a, b T) bool) (_ []T, err error) {
	for round := 0; round < rounds && len(entrants) > 0; round++ {
		c := Choice[T]{Beats: beats, Final: func(T) bool { return err != nil }}
		for _, entrant := range entrants {
			c.Try(Candidate[T]{Solve: func() T {
				err = trial(entrant, round)
				return entrant
			}})
		}
		best := c.Best()
		entrants = slices.DeleteFunc(c.Ranked, func(other T) bool { return err != nil || rulesOut(best, other) })
	}
	return entrants, err
}
