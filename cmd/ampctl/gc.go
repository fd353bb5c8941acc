package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"time"
)

// Go first collects garbage at 4 MB times the percentage over 100.
const usualGCPercent, firstGCPercent = 100, 800

// delayFirstCollection lets a small solve end before any, which would cost it a tenth of its time.
func delayFirstCollection() {
	if os.Getenv("GOGC") != "" {
		return
	}
	debug.SetGCPercent(firstGCPercent)
	runtime.AddCleanup(new(*byte), func(percent int) {
		if chosen := debug.SetGCPercent(percent); chosen != firstGCPercent {
			debug.SetGCPercent(chosen)
		}
	}, usualGCPercent)
}

// heapFloor is never touched, so it takes no memory. It lets a session's heap grow by as much between collections.
const heapFloor = 16 << 20

// heap is the state of the garbage collector in a process that has sessions.
var heap = sync.OnceValue(func() (h struct {
	floor   []byte
	percent int
	release *time.Timer
}) {
	h.floor, h.percent = make([]byte, heapFloor), debug.SetGCPercent(usualGCPercent)
	debug.SetGCPercent(h.percent)
	h.release = time.AfterFunc(time.Hour, debug.FreeOSMemory)
	h.release.Stop()
	return h
})

// tidyHeap follows a session. What a large one has left is collected at once, for the next
// to use, and goes back to the system if none comes.
func tidyHeap() {
	objects := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	if metrics.Read(objects); objects[0].Value.Uint64() > 3*heapFloor {
		debug.SetGCPercent(heap().percent) // a large solve may have changed it
		runtime.GC()
		heap().release.Reset(2 * time.Second)
	}
}
