package main

import (
	"os"
	"runtime"
	"runtime/debug"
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
