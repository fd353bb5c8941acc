package plugins

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// need says whether a plugin may lack what a call asks for.
type need bool

const (
	required need = true
	optional need = false
)

// call runs one round trip under the deadline. What names it in an error.
func (p *Plugin) call(what fmt.Stringer, n need, roundTrip func(ctx context.Context) error) error {
	stop := deadline(p.timeout, func() {
		p.abort(p.failure("%s had no answer within %v, so the plugin was killed. If it is only slow, raise the timeout (--plugin-timeout)", what, p.timeout))
	})
	err := roundTrip(p.life)
	stop()
	if err != nil {
		return p.explain(what.String(), err, n)
	}
	return nil
}

// unary is call for a method that carries no vectors.
func unary[Q, R any](p *Plugin, what action, n need, method func(context.Context, Q, ...grpc.CallOption) (R, error), request Q) (reply R, err error) {
	err = p.call(what, n, func(ctx context.Context) (err error) {
		reply, err = method(ctx, request)
		return err
	})
	return reply, err
}

// deadline calls expire after the timeout, unless it is stopped. An alarm that is
// itself late means that the host was suspended, as by Ctrl-Z, with the answer
// perhaps waiting to be read; the time then starts again.
func deadline(timeout time.Duration, expire func()) (stop func()) {
	const late = time.Second
	var stopped atomic.Bool
	var arm func() *time.Timer
	arm = func() *time.Timer {
		due := time.Now().Add(timeout)
		return time.AfterFunc(timeout, func() {
			switch {
			case stopped.Load():
			case time.Since(due) > late:
				arm()
			default:
				expire()
			}
		})
	}
	timer := arm()
	return func() {
		stopped.Store(true)
		timer.Stop()
	}
}

// explain turns the error of a call into one for the user.
func (p *Plugin) explain(what string, err error, n need) error {
	s := status.Convert(err)
	message := strings.TrimSpace(printable(s.Message()))
	switch code := s.Code(); {
	case p.life.Err() != nil:
		return context.Cause(p.life)
	case code == codes.InvalidArgument:
		return p.named(errors.New(message))
	case code == codes.Unimplemented && n == optional:
		return p.named(fmt.Errorf("%s is not possible (%w): %s", what, errors.ErrUnsupported, message))
	case code == codes.Unavailable || code == codes.Canceled || code == codes.Internal:
		// The connection breaks just before the exit status is known.
		if p.process.endsWithin(time.Second) {
			p.end(p.failure("it died (%s) during %s", p.process.state, what))
			return context.Cause(p.life)
		}
	}
	return p.failure("%s: %s", what, message)
}

// explainStart does the same for an error before the first call.
func (p *Plugin) explainStart(err error) error {
	process := p.process
	switch {
	case p.life.Err() != nil:
		return context.Cause(p.life)
	case process.startErr != nil:
		return p.named(process.startErr)
	case process.ID() == "":
		return p.named(fmt.Errorf("cannot make a temporary folder for it: %w", err))
	case process.refusal != nil:
		return p.failure("%v", process.refusal)
	case process.output.sawHandshake() || !process.endsWithin(time.Second):
		return p.failure("cannot connect to it: %v", err)
	case process.program.python != "" && process.state.ExitCode() == exitUnfitPython:
		return p.named(fmt.Errorf("%s. Install what it lacks, or name another interpreter in %s", strings.Join(process.output.tail(), " "), pythonVariable))
	}
	return p.failure("it ended (%s) before it served anything; %s", process.state, process.program.startHint())
}

func (p *Plugin) named(err error) error { return fmt.Errorf("plugin %s: %w", p.name, err) }

// failure returns an error that wraps ErrFailed and shows the plugin's last output.
func (p *Plugin) failure(format string, args ...any) error {
	// Output comes through a pipe of its own, and may lag behind an answer.
	p.process.endsWithin(20 * time.Millisecond)
	text := fmt.Sprintf(format, args...)
	if lines := p.process.output.tail(); len(lines) > 0 {
		text += "\nIts last output:\n  " + strings.Join(lines, "\n  ")
	}
	if strings.Contains(text, "\n") {
		text += "\n" // so that a caller's words do not run into a trace
	}
	return fmt.Errorf("plugin %s %w: %s", p.name, ErrFailed, text)
}
