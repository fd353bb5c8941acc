package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/base/buffer"
)

const sessionLine = "solve --front-end --json -A A#1 -y y#1 --prior bernoulli-gaussian:rho=0.1,var=1 --noise 1e-4 -o " + atomicfile.Returned

// sessionProblem has y as twice a column of A, less another.
func sessionProblem(rows, cols int) (a, y []complex128, arrays map[string]*arrayio.Memory) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range rows * cols {
		a = append(a, complex(rng.NormFloat64()/14, rng.NormFloat64()/14))
	}
	for row := range rows {
		y = append(y, 2*a[row*cols+3]-a[row*cols+7]+complex(rng.NormFloat64()/141, rng.NormFloat64()/141))
	}
	return a, y, map[string]*arrayio.Memory{
		"A#1": {Type: "<c16", Shape: []int{rows, cols}, Data: buffer.Bytes(buffer.Words(a))},
		"y#1": {Type: "<c16", Shape: []int{rows}, Data: buffer.Bytes(buffer.Words(y))},
	}
}

// finish returns the last event of each kind, and each array by its name.
func finish(t testing.TB, s *session) map[string]any {
	<-s.ended
	all, events := make([]byte, s.wait(time.Minute)), map[string]any{}
	s.read(all)
	for in := bufio.NewReader(bytes.NewReader(all)); events["exit"] == nil; {
		line, err := in.ReadBytes('\n')
		require.NoError(t, err)
		require.NoError(t, json.Unmarshal(line, &events))
		if array, ok := events["array"].(map[string]any); ok {
			data := make([]byte, int(array["size"].(float64)))
			_, err = io.ReadFull(in, data)
			require.NoError(t, err)
			events[array["name"].(string)] = data
			delete(events, "array")
		}
	}
	return events
}

func TestASessionGivesTheBytesThatTheCommandWrites(t *testing.T) {
	t.Chdir(t.TempDir())
	a, y, arrays := sessionProblem(50, 100)
	events := finish(t, startSession(strings.Fields(sessionLine), arrays))
	require.Zero(t, events["exit"], events["error"])
	left, err := os.ReadDir(".")
	require.NoError(t, err)
	assert.Empty(t, left)
	assert.Nil(t, arrayio.Shared("A#1"))

	require.NoError(t, atomicfile.Write(arrayio.Files("in.npz",
		arrayio.Named{Name: "A", Array: arrayio.FromComplex(a, 50, 100)}, arrayio.Named{Name: "y", Array: arrayio.FromComplex(y, 50)})...))
	require.Zero(t, ampctl(t, "solve -A in.npz:A -y in.npz:y --prior bernoulli-gaussian:rho=0.1,var=1 --noise 1e-4 -o x.npy --variance-out v.npy").status)
	assert.Equal(t, []byte(text(t, "x.npy")), events["x"])
	assert.Equal(t, []byte(text(t, "v.npy")), events["variance"])
}

func TestASessionSurvivesAPanicAndCanBeStopped(t *testing.T) {
	release := make(chan struct{})
	for _, command := range []*cobra.Command{
		{Use: "faulty", Run: func(*cobra.Command, []string) { panic("out of order") }},
		{Use: "slow", RunE: func(cmd *cobra.Command, _ []string) error {
			<-release
			return context.Cause(cmd.Context())
		}},
	} {
		spareRoots.Store(command.Use, rootOf([]func() *cobra.Command{func() *cobra.Command { return command }}, nil, nil))
	}
	events := finish(t, startSession([]string{"faulty"}, nil))
	assert.EqualValues(t, exitUntrusted, events["exit"])
	assert.Regexp(t, `(?s)out of order.*session_test.go`, events["error"])

	s := startSession([]string{"slow"}, nil)
	assert.False(t, s.stop(time.Millisecond), "its arrays are still in use")
	close(release)
	assert.True(t, s.stop(time.Minute))
	assert.EqualValues(t, 130, finish(t, s)["exit"])
}

func TestASessionAsksItsFrontEndForAPlugin(t *testing.T) {
	s := startSession(strings.Fields("prior list --plugin -calls"), nil)
	event := make([]byte, s.wait(time.Minute))
	s.read(event)
	assert.Contains(t, string(event), `{"call":{"call":1,"method":"/cbamp.plugin.v1.Priors/Describe","size":0,"stream":0}}`)
	s.reply([]byte("{\"call\":7,\"size\":2}\n{\n" + "{\"call\":1,\"code\":2,\"size\":7}\nno\nidea"))
	assert.Contains(t, finish(t, s)["error"], "Describe: no\nidea")
}

func BenchmarkSession(b *testing.B) {
	_, _, arrays := sessionProblem(50, 100)
	for b.Loop() {
		<-startSession(strings.Fields(sessionLine), arrays).ended
	}
}
