// Package brief keeps messages short, however long the user's text that they repeat.
package brief

import (
	"fmt"
	"regexp"
	"strings"
)

const (
	mostText = 300  // bytes, which allow for a long path
	mostLine = 3000 // and these for the list of a file's variables
)

// unbroken matches what can only be the user's: a quotation or a word.
var unbroken = regexp.MustCompile(`"(?:[^"\\\n]|\\.)*"|\S+`)

// Text returns a user's text, or its two ends if it is long.
func Text(s string) string { return cut(s, mostText) }

// Message shortens each long quotation and word of a message, so that the sentence
// around them stays, and then each line that is still long.
func Message(s string) string {
	lines := strings.Split(unbroken.ReplaceAllStringFunc(s, Text), "\n")
	for k, line := range lines {
		lines[k] = cut(line, mostLine)
	}
	return strings.Join(lines, "\n")
}

// Error wraps err in one whose text is the [Message] of its own.
func Error(err error) error { return shortened{err} }

type shortened struct{ error }

func (e shortened) Error() string { return Message(e.error.Error()) }

func (e shortened) Unwrap() error { return e.error }

// cut keeps half as much as it allows, so that a second cut changes nothing.
func cut(s string, most int) string {
	if len(s) <= most {
		return s
	}
	head, tail := strings.ToValidUTF8(s[:most/4], ""), strings.ToValidUTF8(s[len(s)-most/4:], "")
	return fmt.Sprintf("%s…(%d bytes left out)…%s", head, len(s)-len(head)-len(tail), tail)
}
