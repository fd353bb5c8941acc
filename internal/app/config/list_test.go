package config

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestListsAndDurations(t *testing.T) {
	dir := t.TempDir()
	load := func(text string, args ...string) (paths []string, wait time.Duration, err error) {
		file := filepath.Join(dir, "a.toml")
		require.NoError(t, os.WriteFile(file, []byte(text), 0o600))
		flags := pflag.NewFlagSet("", pflag.ContinueOnError)
		flags.StringArrayVar(&paths, "plugin", nil, "")
		flags.DurationVar(&wait, "wait", 0, "")
		require.NoError(t, flags.Parse(args))
		err = Apply(file, flags, []Key{{"plugins", "plugin", true}, {"wait", "wait", false}})
		return paths, wait, err
	}
	absolute := filepath.Join(t.TempDir(), "c")
	for text, want := range map[string][]string{
		"plugins = ['a,b.py', '" + absolute + "']": {filepath.Join(dir, "a,b.py"), absolute},
		"plugin = 'a'": {filepath.Join(dir, "a")},
		"plugins = []": nil,
	} {
		paths, wait, err := load(text + "\nwait = '1.5s'")
		require.NoError(t, err, text)
		assert.Equal(t, want, paths)
		assert.Equal(t, 1500*time.Millisecond, wait)
	}

	paths, _, err := load("plugins = ['a', 'b']", "--plugin", "c")
	require.NoError(t, err)
	assert.Equal(t, []string{"c"}, paths)

	for text, want := range map[string]string{
		"plugins = [1]":           "plugins must be text in quotes, or a list of such",
		"plugins = [['a']]":       "plugins must be text in quotes",
		"[[plugins]]\npath = 'a'": "plugins must be text in quotes",
		`plugins = ["a\new.py"]`:  "single quotes",
		"wait = 2":                `wait must be a time in quotes, such as "2s"`,
	} {
		_, _, err := load(text)
		assert.ErrorContains(t, err, want, text)
	}
}
