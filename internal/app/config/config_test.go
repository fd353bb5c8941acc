package config

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

type settings struct {
	matrix, prior string
	noise         float64
	maxSteps      int
}

func load(t *testing.T, text string, args ...string) (s settings, err error) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir("run", 0o700))
	require.NoError(t, os.WriteFile("run/a.toml", []byte(text), 0o600))
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.StringVar(&s.matrix, "matrix", "", "")
	flags.StringVar(&s.prior, "prior", "", "")
	flags.Float64Var(&s.noise, "noise", 1, "")
	flags.IntVar(&s.maxSteps, "max-steps", 1, "")
	require.NoError(t, flags.Parse(args))
	err = Apply("run/a.toml", flags, []Key{{"A", "matrix", true}, {"prior", "prior", false}, {"noise", "noise", false}, {"max_steps", "max-steps", false}})
	return s, err
}

const sample = "version = 1\r\nA = 'é.mat:A' # σ²\r\nprior = \"p\"\r\nnoise = 1e-21\r\nmax_steps = 1e3\r\n"

func TestEncodingsAndSpellings(t *testing.T) {
	texts := []string{sample, "\ufeff" + sample, "# caf\xe9\n" + sample, "matrix = 'é.mat:A'\nPrior = 'p'\nnoise = '1e-21'\nMax-Steps = 1_000"}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		text, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(sample)
		require.NoError(t, err)
		texts = append(texts, text)
	}
	for _, text := range texts {
		s, err := load(t, text)
		require.NoError(t, err)
		assert.Equal(t, settings{filepath.Join("run", "é.mat:A"), "p", 1e-21, 1000}, s)
	}
}

func TestFlagsWinAndKeepTheirOwnPaths(t *testing.T) {
	s, err := load(t, sample, "--matrix", "here.npy", "--noise", "0")
	require.NoError(t, err)
	assert.Equal(t, settings{"here.npy", "p", 0, 1000}, s)
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"nosie = 1":            `unknown key "nosie"; did you mean "noise"?`,
		"[solver]\nnoise = 1":  `unknown key "solver"`,
		"A = 'a'\nmatrix = ''": "the same setting",
		"noise = '0,5'":        "noise must be a number",
		"noise = [1]":          "noise must be a number",
		"max_steps = 1.5":      "max_steps must be a whole number",
		"A = 3":                "A must be text in quotes",
		"\nprior = p":          "line 2",
		`A = "data\new.npy"`:   "single quotes",
		`A = "c:\data.npy"`:    "single quotes",
		`A = "c:\Users\a"`:     "single quotes",
		"A = 'caf\xe9.npy'":    "save the file as UTF-8",
		"version = 2":          "reads version 1",
		"\x93NUMPY\x01\x00":    "not a TOML file",
	} {
		_, err := load(t, text)
		assert.ErrorContains(t, err, "run/a.toml: ", text)
		assert.ErrorContains(t, err, want, text)
	}
}
