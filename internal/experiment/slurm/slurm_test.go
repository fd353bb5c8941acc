package slurm

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestRanges(t *testing.T) {
	assert.Equal(t, "0-3,7,9-10", Ranges([]int{0, 1, 2, 3, 7, 9, 10}))
	assert.Equal(t, "4", Ranges([]int{4}))
}

func TestCheckRefusesWhatWouldReplaceTheArray(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	for options, want := range map[string]string{
		"job.sh":                     "not an option",
		"--time=5 job.sh":            "not an option",
		"-p short job.sh":            "not an option",
		"--hold : -n1":               "not an option",
		"--array=0-3":                "job array itself",
		"-a 0-3":                     "job array itself",
		"-p short --time 5 --mem=1G": "no sbatch on the PATH",
	} {
		assert.ErrorContains(t, Check(strings.Fields(options)), want, options)
	}
}
