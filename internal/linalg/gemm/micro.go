package gemm

// The most rows, and words, in a micro-kernel's tile.
const (
	maxTileRows = 8
	maxTile     = maxTileRows * 24
)

// TileMultiple is a multiple of both sides of every micro-kernel's tile.
const TileMultiple = 24

// microKernel keeps a rows×cols tile of C in registers.
type microKernel struct {
	rows, cols int

	// vector equals portable; its strides are in bytes, and depth is positive.
	vector func(c *float64, cStride int, a *float64, aStride int, panel *float64, depth int)

	routines *[3]rowRoutines // by the width of an entry; nil without assembly
}

var portableKernel = microKernel{rows: 2, cols: 4}

func (k *microKernel) add(c []float64, cStride int, a []float64, aStride int, panel []float64, depth int) {
	if k.vector == nil {
		k.portable(c, cStride, a, aStride, panel, depth)
		return
	}
	_, _, _ = c[(k.rows-1)*cStride+k.cols-1], a[(k.rows-1)*aStride+depth-1], panel[depth*k.cols-1]
	k.vector(&c[0], 8*cStride, &a[0], 8*aStride, &panel[0], depth)
}

// portable adds Σ_d a[i][d]·panel[d][j] to c[i][j], two rows and four columns at a time.
func (k *microKernel) portable(c []float64, cStride int, a []float64, aStride int, panel []float64, depth int) {
	for i := 0; i < k.rows; i += 2 {
		upper, lower := a[i*aStride:][:depth], a[(i+1)*aStride:][:depth]
		for j := 0; j < k.cols; j += 4 {
			var u0, u1, u2, u3, l0, l1, l2, l3 float64
			for d, u := range upper {
				b, l := (*[4]float64)(panel[d*k.cols+j:]), lower[d]
				u0, u1, u2, u3 = u0+u*b[0], u1+u*b[1], u2+u*b[2], u3+u*b[3]
				l0, l1, l2, l3 = l0+l*b[0], l1+l*b[1], l2+l*b[2], l3+l*b[3]
			}
			u, l := c[i*cStride+j:][:4], c[(i+1)*cStride+j:][:4]
			u[0], u[1], u[2], u[3] = u[0]+u0, u[1]+u1, u[2]+u2, u[3]+u3
			l[0], l[1], l[2], l[3] = l[0]+l0, l[1]+l1, l[2]+l2, l[3]+l3
		}
	}
}

// Tile returns the rows and the words across of the block that [Engine.AddTile]
// computes. Both divide [TileMultiple].
func (e *Engine) Tile() (rows, words int) { return e.micro.rows, e.micro.cols }

// AddTile adds to a tile of c the product of depth > 0 words of the rows of a with a
// panel made by [Engine.Substitute]. Any thread may call it.
func (e *Engine) AddTile(c []float64, cStride int, a []float64, aStride int, panel []float64, depth int) {
	e.micro.add(c, cStride, a, aStride, panel, depth)
}

// Substitute finishes a row of a triangular system, whose entries take width words:
// row = scale·(row + a·earlier). It writes minus the result to packed. Both earlier and
// packed are rows of count > 0 panels, step words apart. Any thread may call it.
func (e *Engine) Substitute(row, a, earlier, packed []float64, count, step int, scale float64, width int) {
	e.micro.substitute(row, a, earlier, packed, count, step, scale, width)
}
