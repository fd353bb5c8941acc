package main

import (
	"crypto/sha256"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/plugins"
)

// asAmpctl is the variable that makes the test binary the command.
const asAmpctl = "CBAMP_TEST_AS_AMPCTL"

// TestMain lets the test binary play a plugin, or the command in a process of its own.
func TestMain(m *testing.M) {
	switch {
	case os.Getenv("CBAMP_PLUGIN") != "":
		plugins.Serve(denoisers.Family{
			Name: "moody", Params: []denoisers.Param{{Name: "mood", Default: "good"}},
			New: func(args *denoisers.Args) (denoisers.Prior, error) { return moody(args.Text("mood")), nil },
		})
	case os.Getenv(asAmpctl) != "":
		commands = append(commands, idleCommand)
		main()
	default:
		m.Run()
	}
}

// idleCommand stands for a command that is loading a large file.
func idleCommand() *cobra.Command {
	return &cobra.Command{Use: "idle", RunE: func(cmd *cobra.Command, _ []string) error {
		registry, err := openRegistry(cmd)
		if err == nil {
			cmd.PrintErrln("idle")
			time.Sleep(time.Minute)
			registry.release()
		}
		return err
	}}
}

// moody is a prior with no optional capability.
type moody string

func (m moody) Moments() (complex128, float64) {
	if m == "stillborn" {
		os.Exit(3)
	}
	return 0, 0.1
}

func (m moody) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	fmt.Println("feeling", m)
	err := denoisers.BernoulliGaussian{Rho: 0.1, Var: 1}.Denoise(mean, variance, r, sigma)
	switch m {
	case "frozen":
		time.Sleep(time.Hour)
	case "dead":
		os.Exit(3)
	case "nan":
		variance[0] = math.NaN()
	}
	return err
}

func self(t *testing.T) string {
	path, err := os.Executable()
	require.NoError(t, err)
	return path
}

const pluginProblem = "solve -A column_scales.npz:A -y column_scales.npz:y --noise 1e-5 "

func TestPluginExitStatus(t *testing.T) {
	inFolderWith(t, "column_scales.npz")
	for _, c := range []struct {
		line   string
		status int
		want   string
	}{
		{pluginProblem + "--prior moody", 0, "feeling good"},
		{pluginProblem + "--prior moody --plugin-sha256 any", 0, "feeling good"},
		{pluginProblem + "--prior moody:mood=dead", exitUntrusted, "died (exit status 3)"},
		{pluginProblem + "--prior moody:mood=stillborn", exitUntrusted, "died (exit status 3)"},
		{pluginProblem + "--prior moody:mood=nan", exitUntrusted, "variance NaN"},
		{pluginProblem + "--prior moody:mood=frozen --plugin-timeout 500ms", exitUntrusted, "no answer within 500ms"},
		{pluginProblem + "--prior moody --plugin absent", exitBadInput, "plugin absent: "},
		{pluginProblem + "--prior moody --plugin-timeout 0", exitBadInput, "must be positive"},
		{pluginProblem + "--prior moody --plugin-sha256=", exitBadInput, "is empty"},
		{pluginProblem + "--prior moody --plugin-sha256 any --plugin-sha256 any", exitBadInput, "not 2 for 1"},
		{pluginProblem + "--prior moody --plugin-sha256 " + fmt.Sprintf("%064d", 0), exitBadInput, "was not run"},
		{pluginProblem + "--prior mody", exitBadInput, `did you mean "moody"`},
	} {
		o := ampctl(t, c.line, "--plugin", self(t))
		assert.Equal(t, c.status, o.status, "%s\n%s", c.line, o.stderr)
		assert.Contains(t, o.stderr, c.want, c.line)
		assert.NotContains(t, o.stdout, "feeling", c.line)
	}
	twice := ampctl(t, pluginProblem+"--prior moody", "--plugin", self(t), "--plugin", self(t))
	assert.Equal(t, exitBadInput, twice.status)
	assert.Contains(t, twice.stderr, `there already is a prior named "moody"`)
}

func TestPluginInTOML(t *testing.T) {
	inFolderWith(t, "column_scales.npz")
	program := text(t, self(t))
	require.NoError(t, os.Mkdir("run", 0o700))
	require.NoError(t, os.WriteFile(filepath.Join("run", "moody.exe"), []byte(program), 0o700))
	settings := fmt.Sprintf("plugins = ['moody.exe']\nplugin_sha256 = '%x'\nplugin_timeout = '30s'\nprior = 'moody'", sha256.Sum256([]byte(program)))
	require.NoError(t, os.WriteFile("run/a.toml", []byte(settings), 0o600))
	assert.Equal(t, "moody:mood=good", ampctl(t, pluginProblem+"run/a.toml --json").json(t, 0)["prior"])
}
