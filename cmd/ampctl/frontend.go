package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"sync"
)

const (
	frontEndFlag = "front-end"

	// frontEndPlugin, as the path of a plugin, stands for the front end itself.
	frontEndPlugin = "-"
)

// frontEnd is a program that runs ampctl on its user's behalf. It reads events, a
// JSON object on each line, and holds standard input open for as long as it waits.
type frontEnd struct {
	mu      sync.Mutex
	events  *json.Encoder
	replies chan string
}

// newFrontEnd returns the standard error of a command under --front-end. It calls gone at the end of in.
func newFrontEnd(in io.Reader, out io.Writer, gone context.CancelFunc) *progress {
	f := &frontEnd{events: json.NewEncoder(out), replies: make(chan string, 1)}
	go func() {
		defer close(f.replies)
		defer gone()
		for lines := bufio.NewScanner(in); lines.Scan(); {
			select {
			case f.replies <- lines.Text():
			default: // nothing asked for it
			}
		}
	}()
	return &progress{out: f, columns: math.MaxInt, frontEnd: f}
}

func (f *frontEnd) send(kind string, value any) { _ = f.encode(kind, value) } // if the front end is gone, so is its input

func (f *frontEnd) encode(kind string, value any) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.events.Encode(map[string]any{kind: value})
}

func (f *frontEnd) Write(b []byte) (int, error) {
	f.send("output", string(b))
	return len(b), nil
}

// Listen makes the front end a plugins.Server.
func (f *frontEnd) Listen(env []string) (handshake string, err error) {
	variables := map[string]string{}
	for _, setting := range env {
		name, value, _ := strings.Cut(setting, "=")
		variables[name] = value
	}
	f.send("serve", variables)
	handshake, open := <-f.replies
	if !open {
		return "", errors.New("the front end closed its input")
	}
	return handshake, nil
}

// say prints a message after its prefix, or sends it to the front end as an event of that kind.
func say(stderr io.Writer, kind, prefix, message string) {
	if f := newProgress(stderr).frontEnd; f != nil {
		f.send(kind, message)
	} else {
		fmt.Fprintln(stderr, prefix, message)
	}
}
