package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestStandardizeAndOversample(t *testing.T) {
	inFolderWith(t, "ode_library.npz", "lines.npz")
	got := ampctl(t, untuned("ode_library.npz")+"--json --method gibbs --standardize").json(t, 0)
	assert.Equal(t, true, got["standardized"])
	assert.Less(t, got["nmse_db"], -60.0)

	const record = "solve --fourier 256 --rows lines.npz:rows -y lines.npz:y --truth lines.npz:x "
	finer := ampctl(t, record+"--json --method gibbs --iterations 1 --oversample 4").json(t, 0)
	assert.EqualValues(t, 4, finer["oversample"])
	assert.Less(t, finer["nmse_db"], -30.0)
	assert.NotContains(t, ampctl(t, record+"--json --oversample off --windows off").json(t, 0), "oversample")

	for line, want := range map[string]string{
		record + "--oversample 2.5":                   "auto, off or a whole factor",
		record + "--oversample 100000":                "times as fine",
		record + "--oversample 2 --windows 32":        "not both",
		record + "--standardize":                      "applies to -A",
		untuned("ode_library.npz") + "--oversample 2": "applies to --fourier",
	} {
		assert.Contains(t, ampctl(t, line).stderr, want)
	}
}
