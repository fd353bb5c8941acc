package buffer

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAMappingServesTheNextSolveUntilItExpires(t *testing.T) {
	kept.Swap(nil).unmap()
	yes, no := func() bool { return true }, func() bool { return false }
	first, release := obtain(fewestChecked, yes)
	require.NotNil(t, first)
	if release(); len(Ulimits()) > 0 {
		assert.Nil(t, kept.Load())
		return
	}
	m := kept.Load()
	second, release := obtain(100, no)
	require.NotNil(t, second)
	assert.Same(t, &first[0], &second[0])
	m.expire()
	second[0] = 1 // it is in use, and so still there
	release()
	m.expire()
	third, _ := obtain(100, no)
	assert.Nil(t, third)
}
