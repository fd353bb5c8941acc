package plugins

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"
)

const (
	// The lines that explain a crash come first in Go and last in Python, so
	// enough are kept for a whole trace.
	keptLines = 40
	lineBytes = 2000 // a longer line is broken
)

// handshakeLine is go-plugin's handshake. It may follow a print that lacks its newline.
var handshakeLine = regexp.MustCompile(`(\d)\|(\d+)\|(\w+)\|([^|]*)\|(grpc|netrpc)(\|.*)?$`)

// announcement is what a plugin says in its handshake.
type announcement struct{ core, version, network, address, protocol string }

// output takes all that a plugin prints. It picks out the handshake, and keeps the last other lines.
type output struct {
	announcement chan announcement // gets one value at most

	mu           sync.Mutex
	hasHandshake bool
	partial      []byte
	lines        []string
	sink         io.Writer
}

func newOutput() *output { return &output{announcement: make(chan announcement, 1)} }

func (o *output) Write(b []byte) (int, error) {
	var passed strings.Builder
	o.mu.Lock()
	for piece := range bytes.Lines(b) {
		o.partial = append(o.partial, piece...)
		// Half stays, which has room for the start of a handshake.
		for len(o.partial) > 2*lineBytes {
			passed.WriteString(o.keep(string(o.partial[:lineBytes])))
			o.partial = o.partial[lineBytes:]
		}
		if bytes.HasSuffix(piece, []byte("\n")) {
			passed.WriteString(o.keep(o.withoutHandshake(strings.TrimRight(string(o.partial), "\r\n"))))
			o.partial = o.partial[:0]
		}
	}
	sink := o.sink
	o.mu.Unlock()
	if sink != nil && passed.Len() > 0 {
		_, _ = io.WriteString(sink, passed.String()) // a closed terminal must not stop the plugin
	}
	return len(b), nil
}

func (o *output) withoutHandshake(line string) string {
	if o.hasHandshake {
		return line
	}
	m := handshakeLine.FindStringSubmatch(line)
	if m == nil {
		return line
	}
	o.hasHandshake = true
	o.announcement <- announcement{m[1], m[2], m[3], m[4], m[5]}
	return strings.TrimSuffix(line, m[0])
}

// keep remembers a line, and returns it as it is to be passed on.
func (o *output) keep(line string) string {
	if line = printable(line); line == "" {
		return ""
	}
	o.lines = append(o.lines[max(0, len(o.lines)+1-keptLines):], line)
	return line + "\n"
}

func (o *output) sawHandshake() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.hasHandshake
}

// forward passes on the lines so far, and all later ones.
func (o *output) forward(sink io.Writer) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.sink = sink
	for _, line := range o.lines {
		fmt.Fprintln(sink, line)
	}
}

func (o *output) tail() []string {
	o.mu.Lock()
	defer o.mu.Unlock()
	lines := slices.Clone(o.lines)
	if len(o.partial) > 0 {
		lines = append(lines, printable(string(o.partial)))
	}
	return lines
}

// printable keeps the bytes of a program that is no plugin from upsetting a terminal.
func printable(text string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsControl(c) && c != '\t' && c != '\n' {
			return ' '
		}
		return c
	}, text)
}
