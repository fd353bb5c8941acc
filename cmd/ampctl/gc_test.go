package main

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestOnlyTheFirstCollectionIsDelayed(t *testing.T) {
	t.Setenv("GOGC", "")
	defer debug.SetGCPercent(debug.SetGCPercent(usualGCPercent))
	percent := func() int {
		sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		metrics.Read(sample)
		return int(sample[0].Value.Uint64())
	}
	runtime.GC()
	delayFirstCollection()
	assert.Equal(t, firstGCPercent, percent())
	for tries := 0; percent() == firstGCPercent && tries < 1000; tries++ {
		runtime.GC()
	}
	assert.Equal(t, usualGCPercent, percent())
}
