package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/cbamp/cbamp/framework"
)

const (
	redrawInterval = 100 * time.Millisecond
	clockDelay     = time.Second // a command that ends sooner shows no clock
)

// progress is the last line of a terminal, which says what a command is doing and for
// how long it has run. Standard error goes through it, so that no message runs into
// that line. Its zero value shows nothing.
type progress struct {
	out      io.Writer
	columns  int
	frontEnd *frontEnd // if set, it draws the line

	mu      sync.Mutex
	text    string
	elapsed time.Duration // 0 until the clock shows
	shown   int           // characters now on the line
	midLine bool          // a message has yet to end its line
	ended   bool
	drawn   time.Time // by observe
}

// terminalProgress returns nil unless f is a terminal.
func terminalProgress(f *os.File) *progress {
	if !term.IsTerminal(int(f.Fd())) {
		return nil
	}
	columns, _, err := term.GetSize(int(f.Fd()))
	if err != nil || columns < 2 {
		columns = 80
	}
	return &progress{out: f, columns: columns}
}

// newProgress returns the line of a command's standard error, or a silent one.
func newProgress(w io.Writer) *progress {
	if p, ok := w.(*progress); ok {
		return p
	}
	return &progress{}
}

// runClock shows the time taken until the line ends, whether or not the command reports.
func (p *progress) runClock() {
	start := time.Now()
	time.Sleep(clockDelay)
	for p.change(func() { p.elapsed = time.Since(start).Truncate(time.Second) }) {
		time.Sleep(time.Second - time.Since(start)%time.Second)
	}
}

// observe shows no bar, as the number of iterations is not known ahead.
func (p *progress) observe(it framework.Iteration) {
	if p.out != nil && time.Since(p.drawn) >= redrawInterval {
		p.drawn = time.Now()
		p.show(fmt.Sprintf("iteration %d, relative change %.1e", it.Number, it.Change))
	}
}

func (p *progress) show(text string) { p.change(func() { p.text = text }) }

func (p *progress) clear() { p.show("") }

// change redraws the line after an edit, and reports whether it is still in use.
func (p *progress) change(edit func()) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.out == nil || p.ended {
		return false
	}
	edit()
	if p.elapsed > 0 {
		p.draw(fmt.Sprintf("[%v] %s", p.elapsed, cmp.Or(p.text, "working")))
	} else {
		p.draw(p.text)
	}
	return true
}

func (p *progress) draw(text string) {
	if p.frontEnd != nil {
		if p.elapsed > 0 && text != "" {
			p.frontEnd.send("progress", text)
		}
		return
	}
	if p.midLine || text == "" && p.shown == 0 {
		return
	}
	line := []rune(text)
	line = line[:min(len(line), p.columns-1)] // a wrapped line could not be rewritten
	fmt.Fprintf(p.out, "%s%s\r", string(line), strings.Repeat(" ", max(0, p.shown-len(line))))
	p.shown = len(line)
}

// Write prints a message in the place of the line, which returns at its next change.
func (p *progress) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.draw(""); len(b) > 0 {
		p.midLine = b[len(b)-1] != '\n'
	}
	return p.out.Write(b)
}

// end removes the line for good.
func (p *progress) end() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.ended = true; p.shown > 0 {
		fmt.Fprintf(p.out, "\r") // the terminal's echo of Ctrl-C has moved the cursor
		p.draw("")
	}
}

// results is standard output. It ends the progress line, as it may reach the same
// terminal at any later time, through a pipe or a pager.
type results struct {
	out  io.Writer
	line *progress
}

func (r results) Write(b []byte) (int, error) {
	r.line.end()
	return r.out.Write(b)
}
