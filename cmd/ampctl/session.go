package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/exit"
)

// session is a command that runs in its front end's own process, through the shared
// library. It has the events of --front-end, and a last one, "exit", with the status.
type session struct {
	stderr  *progress
	cancel  context.CancelFunc
	started time.Time
	shown   time.Duration // on the clock
	urgent  chan struct{} // holds one notification
	ended   chan struct{}
	events  bytes.Buffer // guarded by the front end's lock for writing
}

// commandsByName spares a session the making of all commands but its own.
var commandsByName = sync.OnceValue(func() map[string]func() *cobra.Command {
	byName := map[string]func() *cobra.Command{}
	for _, command := range commands {
		byName[command().Name()] = command
	}
	return byName
})

// spareRoots holds, by the name of a command that has run, a root with it that has not.
// It is made while the front end is busy with the last result.
var spareRoots sync.Map

func rootWith(name string) *cobra.Command {
	wanted := commands
	if command := commandsByName()[name]; command != nil {
		wanted = []func() *cobra.Command{command}
	}
	root := rootOf(wanted, nil, nil)
	root.CompletionOptions.DisableDefaultCmd = true
	return root
}

// growStack spares a new goroutine the many times that its stack would be copied as it deepens.
//
//go:noinline
func growStack(index int) byte {
	var frame [40 << 10]byte
	return frame[index]
}

// startSession runs a command line, in which the name of one of the arrays may stand for a file.
func startSession(args []string, arrays map[string]*arrayio.Memory) *session {
	heap()
	ctx, cancel := context.WithCancel(context.Background())
	s := &session{cancel: cancel, started: time.Now(), urgent: make(chan struct{}, 1), ended: make(chan struct{})}
	s.stderr = (&frontEnd{out: &s.events, urge: s.urge}).standardError()
	go func() {
		growStack(0)
		s.stderr.frontEnd.send("exit", s.run(ctx, args, arrays))
		close(s.ended)
		runtime.Gosched() // the front end's thread goes first
		spareRoots.Store(args[0], rootWith(args[0]))
		tidyHeap()
	}()
	return s
}

func (s *session) run(ctx context.Context, args []string, arrays map[string]*arrayio.Memory) (status int) {
	defer func() {
		if cause := recover(); cause != nil {
			s.stderr.frontEnd.send("error", fmt.Sprintf("cbamp failed, by a fault of its own: %v\n%s", cause, debug.Stack()))
			status = exit.StatusUntrusted
		}
	}()
	defer s.cancel()
	for name, array := range arrays {
		defer arrayio.Share(name, array)()
	}
	spare, _ := spareRoots.LoadAndDelete(args[0])
	root, ok := spare.(*cobra.Command)
	if !ok {
		root = rootWith(args[0])
	}
	root.SetOut(s.stderr)
	root.SetErr(s.stderr)
	return execute(ctx, root, args, s.stderr)
}

func (s *session) urge() {
	select {
	case s.urgent <- struct{}{}:
	default:
	}
}

// wait returns the size of the whole events that can be read, once one of them is urgent or the time is up.
func (s *session) wait(most time.Duration) int {
	timer := time.NewTimer(most)
	defer timer.Stop()
	select {
	case <-s.urgent:
	case <-s.ended:
	case <-timer.C:
	}
	if elapsed := time.Since(s.started).Truncate(time.Second); elapsed >= clockDelay && elapsed > s.shown {
		s.shown = elapsed
		s.stderr.change(func() { s.stderr.elapsed = elapsed })
	}
	s.stderr.frontEnd.writing.Lock()
	defer s.stderr.frontEnd.writing.Unlock()
	return s.events.Len()
}

// read takes the next events, which wait has said are there.
func (s *session) read(to []byte) {
	s.stderr.frontEnd.writing.Lock()
	defer s.stderr.frontEnd.writing.Unlock()
	copy(to, s.events.Next(len(to)))
}

// reply takes what a front end would write to standard input.
func (s *session) reply(data []byte) {
	s.stderr.frontEnd.receive(bufio.NewReaderSize(bytes.NewReader(data), 128))
}

// stop acts as Ctrl-C, and reports whether the command has ended in time. Until it has, it may read its arrays.
func (s *session) stop(patience time.Duration) bool {
	select {
	case <-s.ended:
		return true
	default:
		s.cancel()
	}
	select {
	case <-s.ended:
		return true
	case <-time.After(patience):
		return false
	}
}
