package plugins

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/test/testenv"
)

func assertBadInput(t *testing.T, config Config, want string) {
	t.Helper()
	_, err := Start(t.Context(), config)
	assert.ErrorContains(t, err, want)
	assert.ErrorContains(t, err, "plugin "+config.Path)
	assert.NotErrorIs(t, err, ErrFailed)
}

func TestBadPaths(t *testing.T) {
	t.Setenv(pythonVariable, filepath.Join(t.TempDir(), "absent"))
	for path, want := range map[string]string{
		"":                            "path is empty",
		"go":                          "not looked up on PATH",
		"testdata":                    "a folder",
		"serve.go":                    "Go source",
		write(t, "notes.txt", "text"): "cannot run it",
		faultyScript:                  pythonVariable,
	} {
		assertBadInput(t, Config{Path: path}, want)
	}
}

func TestHashIsCheckedBeforeAnythingRuns(t *testing.T) {
	path := shellScript(t, `: > ran; exec "`+self(t)+`"`)
	t.Chdir(filepath.Dir(path))
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	sum := fmt.Sprintf("%x", sha256.Sum256(content))

	assertBadInput(t, Config{Path: "script", SHA256: strings.Repeat("0", 64)}, "its SHA-256 is "+sum)
	assertBadInput(t, Config{Path: "script", SHA256: sum[2:]}, "64 hexadecimal digits")
	assert.NoFileExists(t, "ran")
	open(t, Config{Path: "script", SHA256: strings.ToUpper(sum)})
	assert.FileExists(t, "ran")
}

func TestWhatIsNoPlugin(t *testing.T) {
	for body, want := range map[string]string{
		"echo usage: frob >&2; exit 4":                  "(exit status 4) before it served anything; is it a cbamp plugin? In Go, main must reach plugins.Serve\nIts last output:\n  usage: frob",
		`printf 'a\033b\377'`:                           "a b\ufffd",
		"echo '1|2|unix|x|grpc'; sleep 60":              "speaks protocol version 2",
		"echo '2|1|unix|x|grpc'":                        "version 2 of go-plugin's core protocol",
		"echo '1|1|unix|x|netrpc'":                      "net/rpc",
		"sleep 60 & echo left a child behind >&2; exit": "left a child behind",
	} {
		path := shellScript(t, body)
		_, err := Start(t.Context(), Config{Path: path})
		assertFailed(t, err, path, want)
	}

	silent := shellScript(t, "echo thinking; sleep 60")
	_, err := start(t.Context(), Config{Path: silent, Timeout: 500 * time.Millisecond}, false, 0)
	assertFailed(t, err, silent, "did not start within 500ms", "thinking")

	ctx, cancel := context.WithCancel(t.Context())
	defer time.AfterFunc(50*time.Millisecond, cancel).Stop()
	_, err = Start(ctx, Config{Path: silent, Timeout: time.Hour})
	assert.ErrorIs(t, err, context.Canceled)
}

func TestScriptsThatDoNotServe(t *testing.T) {
	interpreter := testenv.PluginPython(t)
	// The name must not hide the standard module.
	path := write(t, "signal.py", "import cbamp, signal\nprint(signal.SIGINT.name)\n1 / 0\n")
	_, err := Start(t.Context(), Config{Path: path})
	assertFailed(t, err, path, "SIGINT", `signal.py", line 3`, "ZeroDivisionError", "cbamp.serve")
	assert.NotContains(t, err.Error(), "runpy")

	t.Setenv(pythonVariable, shellScript(t, `exec "`+interpreter+`" -I -S "$@"`))
	assertBadInput(t, Config{Path: path}, "lacks the package grpcio")
}

func TestForeignAddressIsNotDialled(t *testing.T) {
	shellScript(t, "")
	port, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	parent, err := socketParent()
	require.NoError(t, err)
	dir, err := os.MkdirTemp(parent, "other")
	require.NoError(t, err)
	defer os.RemoveAll(dir)
	socket, err := net.ListenUnix("unix", &net.UnixAddr{Name: filepath.Join(dir, "s")})
	require.NoError(t, err)

	for _, body := range []string{
		fmt.Sprintf("echo '1|1|tcp|%s|grpc'", port.Addr()),
		fmt.Sprintf("echo '1|1|unix|%s|grpc'", socket.Addr()),
		fmt.Sprintf(`echo "1|1|unix|$PLUGIN_UNIX_SOCKET_DIR/../%s/s|grpc"`, filepath.Base(dir)),
		fmt.Sprintf(`ln -s %s "$PLUGIN_UNIX_SOCKET_DIR/s"; echo "1|1|unix|$PLUGIN_UNIX_SOCKET_DIR/s|grpc"`, socket.Addr()),
	} {
		path := shellScript(t, body+"; sleep 60")
		_, err := Start(t.Context(), Config{Path: path})
		assertFailed(t, err, path, "which was refused")
	}
	for _, listener := range []interface {
		net.Listener
		SetDeadline(time.Time) error
	}{port, socket} {
		require.NoError(t, listener.SetDeadline(time.Now().Add(20*time.Millisecond)))
		_, err := listener.Accept()
		assert.ErrorIs(t, err, os.ErrDeadlineExceeded)
		assert.NoError(t, listener.Close())
	}

	// admit only reads the text.
	overTLS := &channel{tls: &tls.Config{}}
	assert.NoError(t, overTLS.admit("tcp", port.Addr().String(), dir))
	assert.Error(t, overTLS.admit("tcp", strings.Replace(port.Addr().String(), "127.0.0.1", "localhost", 1), dir))
}

func TestMutualTLS(t *testing.T) {
	inBothLanguages(t, faultyScript, func(t *testing.T, path string) {
		p, err := start(t.Context(), Config{Path: path}, true, 0)
		require.NoError(t, err)
		defer p.Close()
		_, _, err = denoise(build(t, p, "faulty"), 3)
		require.NoError(t, err)

		address, err := p.client.Start()
		require.NoError(t, err)
		keyless := p.process.channel.tls.Clone()
		keyless.Certificates, keyless.NextProtos = nil, []string{"h2"}
		conn, err := tls.Dial(address.Network(), address.String(), keyless)
		if err == nil { // under TLS 1.3 the refusal comes with the first read
			_, err = conn.Read(make([]byte, 1))
			_ = conn.Close()
		}
		assert.Error(t, err)
	})
}

func TestLongLinesAndFloodsAreBounded(t *testing.T) {
	o := newOutput()
	for range 1000 {
		fmt.Fprintf(o, "%1000s", "x")
	}
	fmt.Fprintf(o, "71|1|unix|/a b/s|gr")
	fmt.Fprintf(o, "pc|\r\nlast")
	assert.Equal(t, announcement{"1", "1", "unix", "/a b/s", "grpc"}, <-o.announcement)
	tail := o.tail()
	assert.Len(t, tail, keptLines+1)
	assert.Equal(t, "last", tail[keptLines])
	assert.LessOrEqual(t, len(strings.Join(tail, "")), (keptLines+1)*lineBytes)
}
