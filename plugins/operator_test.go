package plugins

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
)

// repeat is a column of i, whose adjoint may have a fault.
type repeat struct {
	rows  int
	fault string
}

var repeatFamily = OperatorFamily{
	Name:   "repeat",
	Params: []denoisers.Param{{Name: "rows", Default: "3"}, {Name: "fault", Default: "none"}},
	New: func(args *denoisers.Args) (linop.Operator, error) {
		return repeat{args.Int("rows"), args.Text("fault")}, nil
	},
}

func (r repeat) Dims() (rows, cols int) { return r.rows, 1 }

func (repeat) Forward(z []complex128, _ []float64, x []complex128, _ []float64) {
	for a := range z {
		z[a] = 1i * x[0]
	}
}

func (r repeat) Adjoint(h []complex128, _ []float64, g []complex128, _ []float64) {
	for _, z := range g {
		h[0] -= 1i * z
	}
	switch r.fault {
	case "scale":
		h[0] *= 2
	case "panic":
		panic("a slip")
	}
}

func TestAPluginServesAnOperator(t *testing.T) {
	families, err := open(t, Config{Path: self(t)}).Operators()
	require.NoError(t, err)
	const rows = chunkEntries + 1 // so that the reply has more messages than the request
	a, err := ParseOperator("repeat:rows=65537", families)
	require.NoError(t, err)
	z := make([]complex128, rows)
	a.Forward(z, make([]float64, rows), []complex128{2}, []float64{0})
	assert.True(t, slices.Equal(z, slices.Repeat([]complex128{2i}, rows)))

	for text, want := range map[string]string{"repeat:fault=scale": "adjoint", "repeat:rows=0": "0×1", "repet": "repeat"} {
		_, err = ParseOperator(text, families)
		assert.ErrorContains(t, err, want)
		assert.NotErrorIs(t, err, ErrFailed)
	}
	_, err = ParseOperator("repeat:fault=panic", families)
	assert.ErrorIs(t, err, ErrFailed)
	assert.ErrorContains(t, err, "a slip")
}
