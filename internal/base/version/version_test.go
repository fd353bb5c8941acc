package version

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlyAVersionThatDoesNotFixTheSourceGetsAChecksum(t *testing.T) {
	program := filepath.Join(t.TempDir(), "program")
	require.NoError(t, os.WriteFile(program, []byte("123456789"), 0o600)) // the standard check of CRC-32
	assert.Equal(t, "devel.cbf43926", exact("devel", program))
	assert.Equal(t, "v1.2.0+dirty.cbf43926", exact("v1.2.0+dirty", program))
	assert.Equal(t, "v1.2.0", exact("v1.2.0", program))
	assert.Equal(t, "devel", exact("devel", program+".gone"))
}
