package plugins

import (
	"bufio"
	"errors"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type listener func(env []string) (string, error)

func (l listener) Listen(env []string) (string, error) { return l(env) }

func TestAttachToAServerThatTheCallerStarted(t *testing.T) {
	for _, overTLS := range []bool{false, true} {
		server := exec.Command(os.Args[0])
		p, err := start(t.Context(), Config{Path: "mine", Server: listener(func(env []string) (string, error) {
			server.Env = append([]string{"CBAMP_PLUGIN=priors", "PLUGIN_PROTOCOL_VERSIONS=1", "PLUGIN_MIN_PORT=10000", "PLUGIN_MAX_PORT=25000"}, env...)
			out, err := server.StdoutPipe()
			if err == nil {
				err = server.Start()
			}
			if err != nil {
				return "", err
			}
			return bufio.NewReader(out).ReadString('\n')
		})}, overTLS, 0)
		require.NoError(t, err)
		t.Cleanup(func() { _, _ = server.Process.Kill(), server.Wait() })
		prior, err := parse(p, relay("gaussian:var=2"))
		require.NoError(t, err)
		_, variance := prior.Moments()
		assert.InDelta(t, 2, variance, 0)
		p.Close()
		assert.NoDirExists(t, p.process.folder)
		_, _, err = denoise(prior, 1)
		assert.ErrorIs(t, err, errClosed)
	}
}

func TestAttachFails(t *testing.T) {
	refuse := listener(func([]string) (string, error) { return "", errors.New("no server today") })
	_, err := Start(t.Context(), Config{Path: "mine", Server: refuse})
	assert.ErrorContains(t, err, "no server today")
	_, err = Start(t.Context(), Config{Path: "mine", Server: refuse, SHA256: "00"})
	assert.ErrorContains(t, err, "no file whose SHA-256")
}
