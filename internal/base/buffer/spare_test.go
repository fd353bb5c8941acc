package buffer

import (
	"math"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestUnusedMemoryIsWhatMachineAndCgroupBothLeave(t *testing.T) {
	root := fstest.MapFS{}
	add := func(path, text string) { root[path] = &fstest.MapFile{Data: []byte(text)} }
	assert.Equal(t, math.Inf(1), unused(root))

	add("proc/meminfo", "MemTotal:  90 kB\nMemFree:  1 kB\nMemAvailable:  10 kB\n")
	assert.Equal(t, 10240.0, unused(root))

	add("proc/self/cgroup", "0::/job/task\n")
	add("sys/fs/cgroup/job/memory.max", "9000\n")
	add("sys/fs/cgroup/job/memory.stat", "anon 5000\nfile 3900\nshmem 1000\n")
	assert.Equal(t, 3000.0, unused(root))

	add("proc/self/cgroup", "4:memory:/\n")
	add("sys/fs/cgroup/memory/memory.limit_in_bytes", "4000\n")
	add("sys/fs/cgroup/memory/memory.stat", "rss 1\ntotal_cache 900\ntotal_rss 3000\n")
	assert.Equal(t, 1000.0, unused(root))
}

func TestSpareMemoryIsGivenOnlyWithRoomLeft(t *testing.T) {
	defer Restrict(4000)()
	words, release := Spare(700)
	require.Len(t, words, 700)
	other, releaseOther := Spare(700)
	words[699], other[699] = 1, 2
	assert.Equal(t, uint32(1), words[699])
	release()
	releaseOther()

	words, _ = Spare(1000)
	assert.Nil(t, words)
}
