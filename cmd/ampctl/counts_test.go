package main

import (
	"os"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryIntegerFlagTakesAnExponent(t *testing.T) {
	var seen int
	var visit func(cmd *cobra.Command)
	visit = func(cmd *cobra.Command) {
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if strings.Contains(f.Value.Type(), "int") {
				seen++
				assert.ErrorContains(t, f.Value.Set("1.5"), "whole number", f.Name)
				assert.ErrorContains(t, f.Value.Set("1e30"), "less than 9.2e18", f.Name)
				assert.NoError(t, f.Value.Set("1e3"), f.Name)
				assert.Equal(t, "1000", f.Value.String(), f.Name)
			}
		})
		for _, child := range cmd.Commands() {
			visit(child)
		}
	}
	visit(newRoot(nil, nil))
	assert.Greater(t, seen, 20)
}

func TestCountsInASweepFile(t *testing.T) {
	t.Chdir(t.TempDir())
	sweepWith := func(lines string) outcome {
		require.NoError(t, os.WriteFile("s.toml", []byte("prior = 'gaussian:var=1'\nalpha = 1\nstate_evolution = false\n"+lines), 0o600))
		return ampctl(t, "sweep s.toml -o out --json --shard 0/1e0")
	}
	for lines, want := range map[string]string{
		"trials = 1e9":                         "lower trials to 100000000 or fewer",
		"trials = 1e8\n[grid]\nnoise = [1, 2]": "lower trials to 50000000 or fewer",
		"trials = 1.5":                         "trials must be a whole number",
		"trials = 1e30":                        "trials must be less than 9.2e18",
		"iterations = 1e9":                     "at most a million",
	} {
		o := sweepWith(lines)
		assert.Equal(t, exitBadInput, o.status, lines)
		assert.Contains(t, o.stderr, want)
		assert.NoDirExists(t, "out")
	}
	assert.Equal(t, 20.0, sweepWith("n = 1e1\ntrials = '2e1'\niterations = 1e0").json(t, 0)["solved"])
}
