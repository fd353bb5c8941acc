package parallel

import (
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestEachShareRunsOnceInEveryTurn(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	for _, chunks := range []int{1, 2, 3, 8} {
		team, counts := NewTeam(chunks, chunks), make([]int, chunks)
		for turn := range 300 {
			team.Run(func(chunk int) {
				if turn == 100 && chunk == 1 {
					time.Sleep(2 * spinTime) // the caller falls asleep
				}
				counts[chunk]++
			})
			require.Equal(t, slices.Repeat([]int{turn + 1}, chunks), counts)
			if turn == 200 {
				time.Sleep(2 * spinTime) // and here the others do
			}
		}
		team.Close()
	}
}

// Each chunk waits for the other, so this ends only if both run at once.
func TestSleepingThreadsWakeAndThenEnd(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	before := runtime.NumGoroutine()
	team, meeting := NewTeam(0, 2), make(chan int)
	time.Sleep(3 * spinTime)
	team.Run(func(chunk int) {
		if chunk == 0 {
			<-meeting
		} else {
			meeting <- chunk
		}
	})
	time.Sleep(3 * spinTime)
	team.Close()
	for start := time.Now(); runtime.NumGoroutine() > before; time.Sleep(time.Millisecond) {
		require.Less(t, time.Since(start), time.Minute, "a thread outlived its team")
	}
}

func TestPartsTileTheRange(t *testing.T) {
	team := NewTeam(4, 9)
	defer team.Close()
	var bounds []int
	for chunk := range team.Chunks() {
		from, to := team.Part(chunk, 6)
		bounds = append(bounds, from, to)
	}
	require.Equal(t, []int{0, 2, 2, 3, 3, 5, 5, 6}, bounds)
}
