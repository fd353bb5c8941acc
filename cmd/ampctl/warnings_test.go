package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestEveryWarningHasItsCode(t *testing.T) {
	inFolderWithText(t, map[string]string{
		"A.txt":    "1 0.5 0\n0.3 -1 0\n-0.2 0.4 0\n0.7 0.1 0\n",
		"y.txt":    "1\n-0.7\n0.2\n0.6\n",
		"many.txt": "1 2 -1\n-0.7 -1.4 0.7\n0.2 0.4 -0.2\n0.6 1.2 -0.6\n",
		"rows.txt": "0\n3\n",
	})
	codes := func(object any) []any {
		keys, _ := object.(map[string]any)
		list, _ := keys["warning_codes"].([]any)
		assert.Len(t, keys["warnings"], len(list))
		return list
	}
	const model = " --json --prior gaussian:var=1 --noise 0.1"
	batch := ampctl(t, "solve -A A.txt -y many.txt --method unitary --precision single"+model).json(t, 0)
	assert.Equal(t, []any{"unmeasured", "precision-ignored"}, codes(batch))
	columns, _ := batch["columns"].([]any)
	assert.Len(t, columns, 3)
	for _, column := range columns {
		assert.Equal(t, []any{"unmeasured"}, codes(column))
	}
	assert.Contains(t, codes(ampctl(t, "solve --fourier 4 --rows rows.txt -y y.txt"+model).json(t, 0)), "whole-spectrum")
	assert.Equal(t, []any{}, codes(ampctl(t, "demo --n 200 --json").json(t, 0)))

	learned := ampctl(t, "solve -A A.txt -y y.txt --method ep --json --prior gaussian --noise 0.1").json(t, 0)
	assert.Subset(t, codes(learned), []any{"unmeasured"})
	assert.Regexp(t, "While learning: A is zero", learned["warnings"])
}
