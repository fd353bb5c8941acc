package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/cbamp/cbamp/framework"
)

const redrawInterval = 100 * time.Millisecond

// progress keeps one line of a terminal up to date, and is silent elsewhere.
// The number of iterations is not known ahead, so it shows no bar.
type progress struct {
	out     io.Writer // nil unless it is a terminal
	columns int
	shown   int // characters now on the line
	drawn   time.Time
}

func newProgress(w io.Writer) *progress {
	f, isFile := w.(*os.File)
	if !isFile || !term.IsTerminal(int(f.Fd())) {
		return &progress{}
	}
	columns, _, err := term.GetSize(int(f.Fd()))
	if err != nil || columns < 2 {
		columns = 80
	}
	return &progress{out: w, columns: columns}
}

func (p *progress) observe(it framework.Iteration) {
	if p.out != nil && time.Since(p.drawn) >= redrawInterval {
		p.drawn = time.Now()
		p.show(fmt.Sprintf("iteration %d, relative change %.1e", it.Number, it.Change))
	}
}

func (p *progress) show(text string) {
	if p.out == nil {
		return
	}
	line := []rune(text)
	line = line[:min(len(line), p.columns-1)] // a wrapped line could not be rewritten
	fmt.Fprintf(p.out, "%s%s\r", string(line), strings.Repeat(" ", max(0, p.shown-len(line))))
	p.shown = len(line)
}

func (p *progress) clear() {
	if p.shown > 0 {
		p.show("")
	}
}
