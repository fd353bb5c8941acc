package sweep

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/test/testenv"
)

func TestResultsDoNotDependOnHowTheWorkIsDivided(t *testing.T) {
	want := digits(run(t, small(), t.TempDir(), Options{Threads: 1}))
	assert.Equal(t, want, digits(run(t, small(), t.TempDir(), Options{Threads: 4})))

	dir := filepath.Join(t.TempDir(), "new")
	var group sync.WaitGroup
	for _, o := range []Options{{Shard: 0, Shards: 3}, {Shard: 2, Shards: 3}, {Shard: 1, Shards: 4}, {Shard: 0, Shards: 2}} {
		group.Go(func() {
			_, err := try(t, small(), dir, o)
			assert.NoError(t, err)
		})
	}
	group.Wait()
	merged := run(t, small(), dir, Options{})
	assert.Equal(t, want, digits(merged))
	assert.Equal(t, 2, merged.Solved, "of instances 0 to 9, only 7 is in none of those shards")
}

func TestASweepGrowsAndShrinksWithoutLoss(t *testing.T) {
	dir, large := t.TempDir(), small()
	first := run(t, small(), dir, Options{})
	large.Trials, large.Methods, large.Priors = 7, []string{"ep", "amp", "real-amp"}, []string{"psk:order=2", sparse}
	large.Grid = map[string][]string{"alpha": {"0.1", "0.3", "0.6"}, "rho": {"0.2"}, "n": {"20", "40"}}
	grown := run(t, large, dir, Options{})
	assert.Equal(t, 7*3*2*3*2-first.Solved, grown.Solved)
	assert.Equal(t, digits(run(t, large, t.TempDir(), Options{})), digits(grown))

	shrunk := run(t, small(), dir, Options{})
	assert.Equal(t, digits(first), digits(shrunk))
	assert.Zero(t, shrunk.Solved+run(t, large, dir, Options{}).Solved)
}

func TestADifferentConfigurationIsRefusedByName(t *testing.T) {
	dir, base := t.TempDir(), small()
	base.Fingerprints = map[string]string{"bernoulli-gaussian": "a"}
	run(t, base, dir, Options{})
	for want, change := range map[string]func(*Config){
		"seed was 1, and is now 2":  func(c *Config) { c.Seed = 2 },
		"iterations was 30":         func(c *Config) { c.Iterations = 31 },
		"success_mse was 0.01":      func(c *Config) { c.SuccessMSE = 1 },
		"tol was default":           func(c *Config) { c.RunAll = true },
		"damping was 0":             func(c *Config) { c.Damping = 0.1 },
		"n was 40":                  func(c *Config) { c.N = 41 },
		"true_noise was 0.001":      func(c *Config) { c.TrueNoise = new(0.0) },
		"matrix was gaussian":       func(c *Config) { c.Matrix = "sign" },
		"var of the prior":          func(c *Config) { c.Priors = []string{"bernoulli-gaussian:var=2"} },
		"true_prior was bernoulli":  func(c *Config) { c.TruePrior = "psk:order=4" },
		"serves bernoulli-gaussian": func(c *Config) { c.Fingerprints = map[string]string{"bernoulli-gaussian": "b"} },
	} {
		c := base
		change(&c)
		_, err := try(t, c, dir, Options{})
		assert.ErrorContains(t, err, want)
	}
	assert.Zero(t, run(t, base, dir, Options{}).Solved)
}

func TestAFolderWithNoResultTakesAnyConfiguration(t *testing.T) {
	dir, c := t.TempDir(), small()
	run(t, c, dir, Options{Shard: 99, Shards: 100})
	c.Seed = 2
	assert.Equal(t, 20, run(t, c, dir, Options{}).Solved)
}

func TestAStrangersFolderIsLeftAlone(t *testing.T) {
	for _, c := range [][3]string{
		{"cells.csv", "mine", "holds other files"},
		{"sweep.json", `{"version": 1}`, "not the record of a sweep"},
		{"sweep.json", `{"format": "cbamp-sweep", "version": 2, "settings": []}`, "use a newer ampctl"},
	} {
		dir := t.TempDir()
		require.NoError(t, os.WriteFile(filepath.Join(dir, c[0]), []byte(c[1]), 0o600))
		_, err := try(t, small(), dir, Options{})
		assert.ErrorContains(t, err, c[2])
		entries, _ := os.ReadDir(dir)
		assert.Len(t, entries, 1)
	}
}

func TestASecondRunOnAShardIsRefused(t *testing.T) {
	dir, other := t.TempDir(), small()
	other.Seed = 2
	run(t, small(), dir, Options{Shard: 1, Shards: 2, Progress: func(done, _ int) {
		if done == 0 {
			_, err := try(t, small(), dir, Options{Shard: 1, Shards: 2})
			assert.ErrorContains(t, err, "another run is already working")
			_, err = try(t, other, dir, Options{Shard: 0, Shards: 2})
			assert.ErrorContains(t, err, "seed was 1")
		}
	}})
}

func TestDamagedRecordsAreRedone(t *testing.T) {
	dir := t.TempDir()
	want := digits(run(t, small(), dir, Options{Threads: 1}))
	logs, _ := filepath.Glob(filepath.Join(dir, "trials", "*.log"))
	whole, err := os.ReadFile(logs[0])
	require.NoError(t, err)
	for _, c := range []struct {
		content          []byte
		solved, warnings int
	}{
		{whole[:len(whole)-1], 1, 0},
		{whole[:len(whole)-9], 1, 0},
		{append(bytes.Clone(whole), make([]byte, 5000)...), 0, 0},
		{bytes.Replace(whole, []byte("trial 1 2 "), []byte("trial 1 2 9"), 1), 1, 1},
		{bytes.Replace(whole, []byte("series 1 "), []byte("series 0 "), 1), 5, 1},
		{whole[:20], 20, 0},
	} {
		copied := t.TempDir()
		require.NoError(t, os.CopyFS(copied, os.DirFS(dir)))
		require.NoError(t, os.WriteFile(filepath.Join(copied, "trials", filepath.Base(logs[0])), c.content, 0o600))
		result := run(t, small(), copied, Options{})
		assert.Equal(t, want, digits(result))
		assert.Equal(t, c.solved, result.Solved)
		assert.Len(t, result.Warnings, c.warnings)
	}
}

func TestAnInterruptedRunKeepsWhatItFinished(t *testing.T) {
	s, err := New(small(), nil)
	require.NoError(t, err)
	dir := t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err = s.Run(ctx, dir, Options{Progress: func(done, _ int) {
		if done == 7 {
			cancel()
		}
	}})
	require.ErrorIs(t, err, context.Canceled)
	missing, err := s.Missing(t.Context(), dir, 1)
	require.NoError(t, err)
	assert.Equal(t, []int{13}, missing)
}

// The fixture is never made again. It was stopped in the middle of its last record.
func TestAFolderOfVersion1Resumes(t *testing.T) {
	c := Config{
		Seed: 7, N: 50, Trials: 4, Methods: []string{"amp", "real-amp"}, Priors: []string{sparse}, Noise: 1e-3, Iterations: 200, SuccessMSE: 1e-3,
		Grid: map[string][]string{"alpha": {"0.8"}, "rho": {"0.1", "0.2"}, "matrix": {"gaussian", "sign"}},
	}
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS("../../internal/experiment/trials/testdata/format1")))
	resumed := run(t, c, dir, Options{})
	assert.Equal(t, 1, resumed.Solved)
	require.Len(t, resumed.Warnings, 1)
	assert.Contains(t, resumed.Warnings[0], "from cbamp v0.0.0")
	assert.EqualValues(t, "other-version", resumed.Diagnostics[0].Code)

	// New trials must be of the same instances as stored ones.
	c.SkipPredictions = true
	for k, cell := range run(t, c, t.TempDir(), Options{}).Cells {
		assert.InEpsilon(t, cell.MSE.Value, resumed.Cells[k].MSE.Value, 1e-3)
		assert.Positive(t, resumed.Cells[k].PredictedMSE)
	}
}

func TestMemoryDoesNotGrowWithTheTrials(t *testing.T) {
	testenv.Thorough(t)
	c := Config{N: 2, Alpha: 1, Noise: 1, Iterations: 1, Trials: 12000, Methods: []string{"amp"}, Priors: []string{"gaussian:var=1"}, SkipPredictions: true}
	var live []float64
	run(t, c, t.TempDir(), Options{Threads: 1, Progress: func(done, _ int) {
		if done == 2000 || done == 12000 {
			var stats runtime.MemStats
			runtime.GC()
			runtime.GC()
			runtime.ReadMemStats(&stats)
			live = append(live, float64(stats.HeapAlloc))
		}
	}})
	assert.Less(t, (live[1]-live[0])/10000, 4.0, "bytes for each trial")
}

// BenchmarkCores runs whole trials at N = 1000, drawing and storing included.
func BenchmarkCores(b *testing.B) {
	c := Config{N: 1000, Alpha: 0.5, Noise: 1e-4, Trials: 200, Methods: []string{"amp"}, Priors: []string{sparse + ",rho=0.1"}, SkipPredictions: true}
	var took [2]time.Duration
	for b.Loop() {
		for k := range took {
			start := time.Now()
			run(b, c, b.TempDir(), Options{Threads: k + 1})
			took[k] += time.Since(start)
		}
	}
	b.ReportMetric(float64(b.N*c.Trials)/took[0].Seconds(), "trials/s-on-1")
	b.ReportMetric(float64(b.N*c.Trials)/took[1].Seconds(), "trials/s-on-2")
	b.ReportMetric(float64(took[0])/float64(took[1]), "×one-core")
}
