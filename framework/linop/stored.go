package linop

import (
	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/linalg/panel"
)

func init() { panel.Stored = stored }

func stored(operator any) (a gemm.Matrix, ok bool) {
	d, ok := operator.(*Dense)
	if !ok {
		return a, false
	}
	width := 1
	if d.m.Complex {
		width = 2
	}
	a = gemm.Matrix{Rows: d.m.Rows, Cols: d.m.Cols, Width: width, Stride: width * d.m.Cols, Words: d.m.Words}
	return a, len(a.Words) == a.Rows*a.Stride
}
