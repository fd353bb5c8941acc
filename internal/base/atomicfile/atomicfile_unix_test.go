//go:build unix

package atomicfile

import (
	"context"
	"io"
	"os"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Only root can tell a kept owner from a new one; others can tell the group if they have two.
func TestOwnerAndGroupSurvive(t *testing.T) {
	t.Chdir(t.TempDir())
	owner, group := os.Getuid(), os.Getgid()
	if groups, _ := os.Getgroups(); owner == 0 {
		owner, group = 1234, 5678
	} else if len(groups) > 0 {
		group = groups[len(groups)-1]
	}
	require.NoError(t, os.WriteFile("a", nil, 0o600))
	require.NoError(t, os.Chown("a", owner, group))
	require.NoError(t, Write(file("a", "new", nil)))
	var stat syscall.Stat_t
	require.NoError(t, syscall.Stat("a", &stat))
	assert.Equal(t, []int{owner, group}, []int{int(stat.Uid), int(stat.Gid)})
}

func TestALinkToStandardOutputAppends(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("log", []byte("old "), 0o600))
	require.NoError(t, os.Symlink("log", "link"))
	log, err := os.OpenFile("log", os.O_WRONLY|os.O_APPEND, 0)
	require.NoError(t, err)
	before := os.Stdout
	os.Stdout = log
	failure, err, same := Write(file("link", "lost", nil), file("b", "", io.ErrShortWrite)), Write(file("link", "new", nil)), Same("-", "link")
	os.Stdout = before
	require.Error(t, failure)
	require.NoError(t, err)
	require.NoError(t, log.Close())
	assert.True(t, same)
	assert.Equal(t, map[string]string{"link": "old new", "log": "old new"}, contents(t))
}

func TestABlockedWriteIsGivenUp(t *testing.T) {
	t.Chdir(t.TempDir())
	ctx, cancel := context.WithCancel(t.Context())
	assert.ErrorIs(t, WriteContext(ctx, File{"a", func(io.Writer) error {
		cancel()
		<-t.Context().Done()
		return io.EOF
	}}), context.Canceled)
	assert.Empty(t, contents(t))
}
