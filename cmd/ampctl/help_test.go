package main

import (
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/assert"
)

func TestEveryCommandHasAnExample(t *testing.T) {
	var visit func(cmd *cobra.Command)
	visit = func(cmd *cobra.Command) {
		path := strings.TrimPrefix(cmd.CommandPath(), "ampctl")
		assert.Regexp(t, `Examples:\n.*ampctl`+path, ampctl(t, path+" --help").stdout)
		for _, child := range cmd.Commands() {
			visit(child)
		}
	}
	visit(newRoot(nil, nil))
}

func TestCompletion(t *testing.T) {
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		assert.Contains(t, ampctl(t, "completion "+shell).stdout, "__complete")
	}
	for line, want := range map[string]string{
		"solve --method u":      "unitary",
		"threshold --method r":  "real-amp",
		"prior check --prior q": "qam:",
		"solve --vari":          "--variance-out",
	} {
		assert.Contains(t, ampctl(t, "__complete "+line).stdout, want)
	}
}

func TestVersion(t *testing.T) {
	assert.Regexp(t, `^ampctl \S+ \(go.*portable\)\n$`, ampctl(t, "version").stdout)
	assert.Contains(t, ampctl(t, "version --json").json(t, 0)["kernels"], "portable")
}
