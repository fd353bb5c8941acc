package main

import (
	"bytes"
	"context"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAFrontEndGetsEventsAndStopsTheCommand(t *testing.T) {
	var stdout, events bytes.Buffer
	in, caller := io.Pipe()
	ctx, cancel := context.WithCancel(t.Context())
	stderr := newFrontEnd(in, &events, cancel)

	assert.Equal(t, 0, run(ctx, strings.Fields("predict --front-end --json --prior gaussian:var=1 --alpha 1 --noise 1 --iterations 1"), &stdout, stderr))
	assert.Equal(t, 2, run(ctx, strings.Fields("threshold --front-end"), &stdout, stderr))
	assert.Regexp(t, `^\{"result":\{.*"mse":\[0\.66.*\}\}\n\{"error":"threshold needs --prior.*"\}\n$`, events.String())
	assert.Empty(t, stdout.String())

	require.NoError(t, ctx.Err())
	require.NoError(t, caller.Close())
	<-ctx.Done()
}
