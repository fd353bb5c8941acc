// Package exit marks errors with the exit status that they call for.
package exit

import "errors"

// The statuses other than 0.
const (
	StatusUntrusted   = 1
	StatusBadInput    = 2
	StatusInterrupted = 130
)

type marked struct {
	error
	status int
}

func (m marked) Unwrap() error { return m.error }

// Untrusted marks the failure of a run whose input was in order.
func Untrusted(err error) error { return marked{err, StatusUntrusted} }

// Interrupted marks what to say on Ctrl-C, for a command that has kept some of its work.
func Interrupted(err error) error { return marked{err, StatusInterrupted} }

// Status returns an error's mark, or StatusBadInput if it has none.
func Status(err error) int {
	m := marked{status: StatusBadInput}
	errors.As(err, &m)
	return m.status
}
