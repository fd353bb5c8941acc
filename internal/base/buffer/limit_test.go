package buffer

import (
	"math"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
)

func TestCgroupLimit(t *testing.T) {
	for name, c := range map[string]struct {
		files map[string]string
		want  float64
	}{
		"none":      {nil, math.Inf(1)},
		"unlimited": {map[string]string{"proc/self/cgroup": "0::/a\n", "sys/fs/cgroup/a/memory.max": "max\n"}, math.Inf(1)},
		"container": {map[string]string{"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "2000\n"}, 2000},
		"on a parent": {map[string]string{
			"proc/self/cgroup":                       "0::/job/step/task\n",
			"sys/fs/cgroup/job/memory.max":           "3000\n",
			"sys/fs/cgroup/job/step/task/memory.max": "9000\n",
		}, 3000},
		"version 1, mounted at the group": {map[string]string{
			"proc/self/cgroup":                           "5:cpu:/other\n4:hugetlb,memory:/docker/abc\n0::/\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "4000\n",
			"sys/fs/cgroup/other/memory.max":             "1\n",
		}, 4000},
	} {
		root := fstest.MapFS{}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		assert.Equal(t, c.want, cgroupLimit(root), name)
	}
}

func TestNewKeepsToTheLimit(t *testing.T) {
	_, err := New(1<<30, 1<<30, 16)
	assert.ErrorContains(t, err, "GB of memory")

	defer Restrict(80)()
	words, err := New(2, 5)
	assert.NoError(t, err)
	assert.Len(t, words, 10)
	_, err = New(11)
	assert.Error(t, err)
}
