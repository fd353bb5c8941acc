package main

import (
	"archive/zip"
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"sync"

	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/base/brief"
)

const (
	frontEndFlag = "front-end"

	// As the path of a plugin, these stand for the front end itself. It serves gRPC, or else answers events.
	frontEndServer, frontEndHandler = "-", "-calls"

	// The gRPC status code of a call that the front end can no longer answer.
	callCanceled = 1
)

// frontEnd is a program that runs ampctl on its user's behalf. It reads events, a
// JSON object on each line. If that has a size, so many bytes follow the line.
type frontEnd struct {
	writing sync.Mutex
	out     io.Writer
	urge    func() // if set, is called after an event that cannot wait for the command's end

	handshakes chan string

	mu      sync.Mutex
	calls   int64
	pending map[int64]chan reply
}

// reply answers an event of the kind "call".
type reply struct {
	Call int64
	Code uint32
	Size int
	data []byte
}

// standardError returns that of a command which runs for f.
func (f *frontEnd) standardError() *progress {
	f.handshakes, f.pending = make(chan string, 1), map[int64]chan reply{}
	return &progress{out: f, columns: math.MaxInt, frontEnd: f}
}

// newFrontEnd returns the standard error of a command under --front-end. The front
// end holds in open for as long as it waits; gone is called at its end.
func newFrontEnd(in io.Reader, out io.Writer, gone context.CancelFunc) *progress {
	f := &frontEnd{out: out}
	stderr := f.standardError()
	go func() {
		defer close(f.handshakes)
		defer gone()
		f.receive(bufio.NewReader(in))
	}()
	return stderr
}

// receive passes on what the front end says, until there is no more. What nothing asked for is dropped.
func (f *frontEnd) receive(in *bufio.Reader) {
	for {
		line, err := in.ReadBytes('\n')
		if err != nil {
			return
		}
		var r reply
		if json.Unmarshal(line, &r) != nil {
			select {
			case f.handshakes <- strings.TrimSpace(string(line)):
			default:
			}
			continue
		}
		r.data = make([]byte, max(r.Size, 0))
		if _, err := io.ReadFull(in, r.data); err != nil {
			return
		}
		if caller := f.take(r.Call); caller != nil {
			caller <- r
		}
	}
}

// take returns where a call's reply is to go, once.
func (f *frontEnd) take(call int64) chan reply {
	f.mu.Lock()
	defer f.mu.Unlock()
	caller := f.pending[call]
	delete(f.pending, call)
	return caller
}

// send ignores errors: if the front end is gone, so is its input.
func (f *frontEnd) send(kind string, value any) { _ = f.encode(kind, value, nil) }

func (f *frontEnd) encode(kind string, value any, data []byte) error {
	line, err := json.Marshal(map[string]any{kind: value})
	if err != nil {
		return err
	}
	f.writing.Lock()
	defer f.writing.Unlock()
	if _, err = f.out.Write(append(line, '\n')); err == nil && len(data) > 0 {
		_, err = f.out.Write(data)
	}
	if f.urge != nil && (kind == "call" || kind == "progress" || kind == "output") {
		f.urge()
	}
	return err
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
	handshake, open := <-f.handshakes
	if !open {
		return "", errors.New("the front end closed its input")
	}
	return handshake, nil
}

// Handle implements plugins.Handler.
func (f *frontEnd) Handle(ctx context.Context, method string, stream int64, request []byte) ([]byte, uint32) {
	answer := make(chan reply, 1)
	f.mu.Lock()
	f.calls++
	call := f.calls
	f.pending[call] = answer
	f.mu.Unlock()
	defer f.take(call)
	if err := f.encode("call", map[string]any{"call": call, "method": method, "stream": stream, "size": len(request)}, request); err != nil {
		return []byte(err.Error()), callCanceled
	}
	select {
	case r := <-answer:
		return r.data, r.Code
	case <-ctx.Done():
		return nil, callCanceled
	}
}

// sendArrays sends each array of an .npz as an .npy.
func (f *frontEnd) sendArrays(file atomicfile.File) error {
	var packed bytes.Buffer
	if err := file.Write(&packed); err != nil {
		return err
	}
	archive, err := zip.NewReader(bytes.NewReader(packed.Bytes()), int64(packed.Len()))
	if err != nil {
		return err
	}
	for _, member := range archive.File {
		start, err := member.DataOffset()
		if err != nil {
			return err
		}
		data := packed.Bytes()[start:][:member.CompressedSize64] // results are stored as they are
		if err := f.encode("array", map[string]any{"name": strings.TrimSuffix(member.Name, ".npy"), "size": len(data)}, data); err != nil {
			return err
		}
	}
	return nil
}

// say prints a message after its prefix, or sends it to the front end as an event of that kind.
func say(stderr io.Writer, kind, prefix, message string) {
	message = brief.Message(message)
	if f := newProgress(stderr).frontEnd; f != nil {
		f.send(kind, message)
	} else {
		fmt.Fprintln(stderr, prefix, message)
	}
}
