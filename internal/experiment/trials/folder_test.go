package trials

import (
	"io/fs"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestLocklessKnowsEachAnswerOfAFileSystemWithoutLocks(t *testing.T) {
	for errno, want := range map[syscall.Errno]bool{
		syscall.ENOSYS: true, syscall.EOPNOTSUPP: true, syscall.ENOLCK: true, 524: true,
		syscall.EACCES: false, syscall.EROFS: false, syscall.ENOSPC: false,
	} {
		assert.Equal(t, want, lockless(&fs.PathError{Op: "flock", Err: errno}), errno.Error())
	}
}
