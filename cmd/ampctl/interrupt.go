package main

import (
	"context"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"golang.org/x/term"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/exit"
)

// interruptGrace is how long a command has to end by itself after Ctrl-C.
const interruptGrace = 400 * time.Millisecond

// supervise runs a command line as the whole process, with progress on a terminal,
// and returns its exit status. Ctrl-C cancels the command's context, which also kills
// its plugins. One that is in a call that cannot be cancelled is not waited for.
func supervise(args []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	var stdout, stderr io.Writer = os.Stdout, os.Stderr
	if slices.Contains(args, "--"+frontEndFlag) {
		var cancel context.CancelFunc
		ctx, cancel = context.WithCancel(ctx)
		stderr = newFrontEnd(os.Stdin, os.Stderr, cancel)
		go newProgress(stderr).runClock()
	} else if line := terminalProgress(os.Stderr); line != nil && !readsKeyboard(args) {
		stdout, stderr = results{stdout, line}, line
		go line.runClock()
	}
	line := newProgress(stderr)
	defer line.end()

	status := make(chan int, 1)
	go func() { status <- run(ctx, args, stdout, stderr) }()
	select {
	case s := <-status:
		return s
	case <-ctx.Done():
		line.end()
	}
	select {
	case <-status:
	case <-time.After(interruptGrace):
		say(stderr, "error", "ampctl:", "interrupted")
	}
	return exit.StatusInterrupted // even if it has just finished, so that a script does not go on
}

// readsKeyboard reports whether a progress line would be drawn over what the user types.
func readsKeyboard(args []string) bool {
	namesStdin := func(arg string) bool { return arg == "-" || strings.HasPrefix(arg, arrayio.Stdin) }
	return slices.ContainsFunc(spellStdin(args), namesStdin) && term.IsTerminal(int(os.Stdin.Fd()))
}
