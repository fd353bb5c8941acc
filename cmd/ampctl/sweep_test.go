package main

import (
	"encoding/csv"
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/test/testenv"
)

const (
	smallSweep = "n = 30\ntrials = 4\niterations = 10\nmethods = ['amp', 'real-amp']\nprior = 'bernoulli-gaussian:var=1'\n"
	smallGrid  = "[grid]\nalpha = [0.2, 0.6]\nrho = [0.1]\n"
	noTheory   = "state_evolution = false\n"
	moodySweep = noTheory + "n = 30\ntrials = 4\niterations = 2\nalpha = 0.5\ntrue_prior = '" + paperPrior + "'\n"
)

func writeText(t *testing.T, path, content string) {
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
}

func inFolderWithSweep(t *testing.T, content string) {
	t.Chdir(t.TempDir())
	writeText(t, "a.toml", content)
}

func cellsIn(t *testing.T, dir string) [][]string {
	rows, err := csv.NewReader(strings.NewReader(text(t, filepath.Join(dir, "cells.csv")))).ReadAll()
	require.NoError(t, err)
	return rows
}

func TestSweepGivesOneTableHoweverItIsRun(t *testing.T) {
	inFolderWithSweep(t, smallSweep+smallGrid)
	cells := ampctl(t, "sweep a.toml -o one --threads 1 --json").json(t, 0)["cells"].([]any)
	assert.InDelta(t, 0.169, cells[0].(map[string]any)["se_threshold"], 1e-3)
	rows := cellsIn(t, "one")
	assert.Equal(t, []string{"method", "alpha", "rho", "trials", "successes", "mean_mse"}, rows[0][:6])
	assert.Equal(t, []string{"real-amp", "0.6", "0.1", "4"}, rows[4][:4])
	assert.Len(t, rows, 5)

	for _, shard := range []string{"2/3", "0/3", "1/3"} {
		assert.Contains(t, ampctl(t, "sweep a.toml -o three --threads 2 --shard "+shard).stdout, "is complete")
	}
	assert.NoFileExists(t, "three/cells.csv")
	writeText(t, "a.toml", "\ufeff"+strings.ReplaceAll(smallSweep+"[Grid]\nRHO = 0.10\nalpha = [6e-1, 0.2]\n", "\n", "\r\n"))
	assert.Equal(t, 0.0, ampctl(t, "sweep a.toml -o three --json").json(t, 0)["solved"])
	assert.Equal(t, text(t, "one/cells.csv"), text(t, "three/cells.csv"))
}

func TestSweepGivesTheRhoOfAPriorEvenAtItsDefault(t *testing.T) {
	inFolderWithSweep(t, noTheory+"n = 30\ntrials = 1\nalpha = 1\nprior = ['qam:order=4,rho=0.5', 'qam:order=4,rho=1', 'gaussian:var=1']")
	cells := ampctl(t, "sweep a.toml -o out --json").json(t, 0)["cells"].([]any)
	for k, want := range []any{0.5, 1.0, nil} {
		assert.Equal(t, want, cells[k].(map[string]any)["rho"])
	}
}

func TestSweepRefusesBadInputBeforeItWrites(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range [][3]string{
		{"trails = 3\n", "", `did you mean "trials"`},
		{"[gird]\n", "", `did you mean "grid"`},
		{"grid = 3\n", "", "must be a table"},
		{"alpha = [0.1]\n", "", "go under [grid]"},
		{"seed = -1\n", "", "seed must not be negative"},
		{"success_mse = 0\n", "", "must be positive"},
		{"noise = 'learn'\n", "", "add true_noise"},
		{"true_noise = 0.1\n", "", "what the methods assume"},
		{smallGrid + "trials = 3\n", "", "above [grid]"},
		{smallGrid, "--shard 3/3", "K from 0"},
		{smallGrid, "--shard 0/2 --slurm 2", "leave out --shard"},
		{smallGrid, "--slurm 0", "at least 1"},
		{smallGrid, "-- --time=5", "needs --slurm"},
	} {
		writeText(t, "a.toml", smallSweep+c[0])
		o := ampctl(t, "sweep a.toml -o out "+c[1])
		assert.Equal(t, exitBadInput, o.status, c)
		assert.Contains(t, o.stderr, c[2])
		assert.NoDirExists(t, "out")
	}
}

func TestSweepStopsForAPluginThatFailsOrChanges(t *testing.T) {
	inFolderWithSweep(t, "")
	program := text(t, self(t))
	require.NoError(t, os.WriteFile("moody.exe", []byte(program), 0o700))
	for _, mood := range []string{"dead", "nan"} {
		writeText(t, "a.toml", moodySweep+"plugins = ['moody.exe']\nprior = 'moody:mood="+mood+"'")
		assert.Equal(t, exitUntrusted, ampctl(t, "sweep a.toml -o out").status)
		logs, _ := filepath.Glob("out/trials/*.log")
		assert.Empty(t, logs)
	}
	writeText(t, "a.toml", moodySweep+"prior = 'moody'")
	require.Zero(t, ampctl(t, "sweep a.toml -o out --shard 0/2 --plugin moody.exe").status)
	require.NoError(t, os.WriteFile("renamed.exe", []byte(program+"edited"), 0o700))
	o := ampctl(t, "sweep a.toml -o out --plugin renamed.exe")
	assert.Equal(t, exitBadInput, o.status)
	assert.Contains(t, o.stderr, "the plugin that serves moody was sha256:")
}

func TestSweepKeepsUsersTextAsText(t *testing.T) {
	testenv.Thorough(t)
	const markup = "<script>document.title=1</script><b>&"
	inFolderWithSweep(t, moodySweep+"prior = ['moody:mood="+markup+"', 'moody']\n[grid]\nmood = ['=1+1', '<i>']\nnoise = [0.1, 0.01]")
	require.Zero(t, ampctl(t, "sweep a.toml -o out --plugin", self(t)).status)
	assert.Contains(t, cellsIn(t, "out")[1], "'=1+1")
	var picture struct {
		Text []string `xml:"g>text"`
	}
	require.NoError(t, xml.Unmarshal([]byte(text(t, "out/success-map-1.svg")), &picture))
	assert.Contains(t, strings.Join(picture.Text, " "), markup)

	document, shot := testenv.Browse(t, "out/report.html")
	assert.Contains(t, document, "&lt;script&gt;document.title=1&lt;/script&gt;&lt;b&gt;&amp;")
	assert.NotContains(t, document, "<script")
	assert.NotContains(t, document, "<i>")
	assert.Greater(t, testenv.Pixels(shot, 30, 40, 90), 100000, "the heat maps are drawn")
}

func TestSweepRemovesTheFiguresOfAnEarlierGrid(t *testing.T) {
	testenv.Long(t)
	inFolderWithSweep(t, noTheory+smallSweep+strings.Replace(smallGrid, "[0.1]", "[0.1, 0.2]", 1))
	require.Zero(t, ampctl(t, "sweep a.toml -o out").status)
	require.FileExists(t, "out/mse-map-2.png")
	writeText(t, "out/mine.png", "")
	writeText(t, "a.toml", noTheory+smallSweep+smallGrid)
	require.Zero(t, ampctl(t, "sweep a.toml -o out").status)
	pictures, _ := filepath.Glob("out/*.png")
	assert.Equal(t, []string{
		filepath.Join("out", "iteration-curve-1.png"), filepath.Join("out", "iteration-curve-2.png"),
		filepath.Join("out", "mine.png"), filepath.Join("out", "mse-curve.png"), filepath.Join("out", "success-curve.png"),
	}, pictures)
}
