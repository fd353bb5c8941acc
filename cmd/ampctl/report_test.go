package main

import (
	"html"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio"
)

func TestAReportNamesItsInputsAndItsCommand(t *testing.T) {
	inFolderWith(t, "tiny.npz")
	const name = "it's &amp; $x.npz"
	require.NoError(t, os.Rename("tiny.npz", name))
	o := ampctl(t, "solve --report x.html", "-A", name+":A", "-y", name+":y", "--truth", name+":x")
	require.Zero(t, o.status, o.stderr)
	page := html.UnescapeString(text(t, "x.html"))
	assert.Contains(t, page, `<pre>ampctl solve --report x.html -A 'it'\''s &amp; $x.npz:A' -y `)
	assert.Contains(t, page, "<dt>true x</dt><dd>"+name+":x</dd>")
	assert.Regexp(t, `(?s)alt="Magnitude.*alt="Phase.*alt="Error against error bar.*alt="Residual`, page)
	assert.NotRegexp(t, `(vars=\[|rho=)\d\.\d{7}`, page)
}

func TestAReportOfNothingIsStillAPage(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "one.npy", arrayio.FromComplex([]complex128{1i}, 1, 1))
	save(t, "zero.npy", arrayio.FromReal([]float64{0}, 1))
	o := ampctl(t, "solve -A one.npy -y zero.npy --truth zero.npy --prior bernoulli-gaussian:rho=0.1,var=1 --noise 0 --report x.html")
	require.Zero(t, o.status, o.stderr)
	assert.NotRegexp(t, `\b(NaN|Inf)\b[ <]`, text(t, "x.html"))
}
