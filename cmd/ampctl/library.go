//go:build library

// This file makes the command a shared library, for the Python package:
//
//	go build -tags library -buildmode=c-shared ./cmd/ampctl
//
// Each function stands for what a front end does with a process under --front-end. The caller
// numbers its sessions, so that it can stop one whenever it is interrupted. Go never calls
// back, and keeps no pointer but those to the arrays.

package main

// #include <stddef.h>
// #include <stdint.h>
import "C"

import (
	"encoding/json"
	"os"
	"strings"
	"sync"
	"time"
	"unsafe"

	"github.com/cbamp/cbamp/internal/app/arrayio"
)

// sessions holds each *session by its number.
var sessions sync.Map

func findSession(number C.int64_t) (*session, bool) {
	found, _ := sessions.Load(number)
	s, ok := found.(*session)
	return s, ok
}

func bytesAt(start unsafe.Pointer, size C.size_t) []byte { return unsafe.Slice((*byte)(start), size) }

func words(start unsafe.Pointer, size C.size_t) []string {
	return strings.Split(string(bytesAt(start, size)), "\x00")
}

// cbamp_start runs a command line, whose words are parted by zero bytes. The first is not one of them, but a
// JSON list of arrays, each with a Name that may stand for a file, a Size in bytes, and the fields of
// arrayio.Memory. A sparse one is followed by its starts and its indices, which have no name. Their data are at
// the pointers, and must stay there until cbamp_stop succeeds. It returns 0 if the list is malformed.
//
//export cbamp_start
func cbamp_start(number C.int64_t, line unsafe.Pointer, size C.size_t, pointers *unsafe.Pointer) C.int {
	args := words(line, size)
	var list []struct {
		Name string
		Size C.size_t
		arrayio.Memory
	}
	if len(args) < 2 || json.Unmarshal([]byte(args[0]), &list) != nil {
		return 0
	}
	arrays := map[string]*arrayio.Memory{}
	for k, start := range unsafe.Slice(pointers, len(list)) {
		list[k].Data = bytesAt(start, list[k].Size)
		if list[k].Name != "" {
			arrays[list[k].Name] = &list[k].Memory
		} else if k >= 2 && list[k-1].Name == "" {
			list[k-2].Starts, list[k-2].Indices = &list[k-1].Memory, &list[k].Memory
		}
	}
	sessions.Store(number, startSession(args[1:], arrays))
	return 1
}

// cbamp_wait waits for events, and returns their size.
//
//export cbamp_wait
func cbamp_wait(number C.int64_t, milliseconds C.int) C.size_t {
	if s, ok := findSession(number); ok {
		return C.size_t(s.wait(time.Duration(milliseconds) * time.Millisecond))
	}
	return 0
}

// cbamp_read takes the events whose size cbamp_wait has returned.
//
//export cbamp_read
func cbamp_read(number C.int64_t, to unsafe.Pointer, size C.size_t) {
	if s, ok := findSession(number); ok {
		s.read(bytesAt(to, size))
	}
}

// cbamp_reply takes whole replies to events. Any thread may call it, at any time.
//
//export cbamp_reply
func cbamp_reply(number C.int64_t, data unsafe.Pointer, size C.size_t) {
	if s, ok := findSession(number); ok {
		s.reply(bytesAt(data, size))
	}
}

// cbamp_stop interrupts a session. It returns 1, and forgets the session, if that has ended in time.
//
//export cbamp_stop
func cbamp_stop(number C.int64_t, milliseconds C.int) C.int {
	if s, ok := findSession(number); ok && !s.stop(time.Duration(milliseconds)*time.Millisecond) {
		return 0
	}
	sessions.Delete(number)
	return 1
}

// cbamp_environment replaces the variables, of which Go has a copy from the start of the
// process. They are given as NAME=value, parted by zero bytes.
//
//export cbamp_environment
func cbamp_environment(list unsafe.Pointer, size C.size_t) {
	wanted := map[string]string{}
	for _, setting := range words(list, size) {
		name, value, _ := strings.Cut(setting, "=")
		if wanted[name] = value; os.Getenv(name) != value {
			_ = os.Setenv(name, value) // a name that the system refuses is none that cbamp reads
		}
	}
	for _, setting := range os.Environ() {
		name, _, _ := strings.Cut(setting, "=")
		if _, kept := wanted[name]; !kept {
			_ = os.Unsetenv(name)
		}
	}
}
