package main

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// screenOf returns the lines that a terminal would show.
func screenOf(printed fmt.Stringer) (lines []string) {
	for line := range strings.SplitSeq(printed.String(), "\n") {
		var cells []rune
		for stroke := range strings.SplitSeq(line, "\r") {
			over := []rune(stroke)
			cells = append(over, cells[min(len(over), len(cells)):]...)
		}
		lines = append(lines, strings.TrimRight(string(cells), " "))
	}
	return lines
}

func TestProgressKeepsOutOfMessagesAndResults(t *testing.T) {
	var screen bytes.Buffer
	line := &progress{out: &screen, columns: 80}
	line.show("loading a file with a long name")
	fmt.Fprintf(line, "warning: ")
	line.show("iteration 1")
	fmt.Fprintln(line, "short")
	line.show("iteration 2")
	assert.Equal(t, []string{"warning: short", "iteration 2"}, screenOf(&screen))
	fmt.Fprintln(results{&screen, line}, "done")
	line.show("too late")
	assert.Equal(t, []string{"warning: short", "done", ""}, screenOf(&screen))
}

func TestASilentCommandGetsAClock(t *testing.T) {
	t.Parallel()
	var screen bytes.Buffer
	line := &progress{out: &screen, columns: 80}
	go line.runClock()
	assert.Eventually(t, func() bool {
		line.mu.Lock()
		defer line.mu.Unlock()
		return strings.Contains(screen.String(), "s] working")
	}, time.Minute, 10*time.Millisecond)
	line.end()
	assert.Equal(t, []string{""}, screenOf(&screen))
}

func TestBarCountsOnlyThisRun(t *testing.T) {
	var screen bytes.Buffer
	update, remove := newBar(&progress{out: &screen, columns: 80}, "trials")
	update(60, 100)
	time.Sleep(redrawInterval)
	update(70, 100)
	assert.Regexp(t, `^trials +25% .* left$`, screenOf(&screen)[0])
	remove()
	assert.Equal(t, []string{""}, screenOf(&screen))

	update, _ = newBar(io.Discard, "trials")
	assert.Nil(t, update, "it is not a terminal")
}
