package arrayio

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
)

func TestOneMatrixInManySpellings(t *testing.T) {
	want, err := Read(Ref{Path: "testdata/text/expected.npy"}, false)
	require.NoError(t, err)
	files, err := os.ReadDir("testdata/text")
	require.NoError(t, err)
	require.Len(t, files, 9)
	for _, file := range files {
		checkEveryWay(t, Ref{Path: filepath.Join("testdata/text", file.Name())}, want)
	}
}

func checkTables(t *testing.T, o text.Options, want Array, tables ...string) {
	t.Helper()
	for _, table := range tables {
		got, err := decodeWith([]byte(table), "", Options{Text: o})
		if assert.NoError(t, err, "%q", table) {
			assert.Equal(t, want, got, "%q", table)
		}
	}
}

func TestSpellingsOfComplexNumbers(t *testing.T) {
	checkTables(t, text.Options{}, FromComplex([]complex128{1 + 2i, -3i, 4, 0.5 - 1e-3i}, 2, 2),
		"1+2i,-3i\n4,.5-1e-3i", "1+2j -3j\n4 0.5-0.001j", "(1+2j), (-0-3j)\n(4+0j), (0.5-1E-03j)",
		"1 + 2im\t0 - 3im\n4 + 0im\t0.5 - 1.0e-3im", "1 + 2i   0 - 3i\n4   0.5 - 0.001i", "1 + 2i, -3i\n4, 0.5 - 0.001i",
		"(1,2) (0,-3)\n(4,0) (0.5,-1e-3)", "(1,2),(0,-3)\n(4,0),(0.5,-1e-3)", "( 1.0, 2.0) ( 0.0,-3.0)\n( 4.0, 0.0) ( 5.0D-01,-1.0D-03)",
		"1+2i;-3i\n4;0,5-0,001i", "(1+2j);-3j\n4;(0,5-1e-3j)", `"1+2i","-3i"`+"\n"+`"4","0,5-0,001i"`, "1+2*I|-3*I\n4|0.5-0.001*I",
		"1+2i 0+-3i\n4+0i 0.5+-0.001i", "1 +2i 0 -3i\n4 +0i 0.5 -0.001i", "1+ 2i  0- 3i\n4+ 0i  0.5- 0.001i", "1+2i,−3i\n４,0.5−0.001i",
	)
	checkTables(t, text.Options{}, FromComplex([]complex128{1 + 1i, -1i, 2i, 4}, 2, 2), "1+i,-i\n2i,4")
	checkTables(t, text.Options{}, FromComplex([]complex128{1, -3i, 2i, 4}, 2, 2), "1 -3i\n2i 4")
}

const plainTable = "1.5,-2,3\n4,5e-1,6000\n"

var plainMatrix = FromReal([]float64{1.5, -2, 3, 4, 0.5, 6000}, 2, 3)

func TestWhatSurroundsATable(t *testing.T) {
	checkTables(t, text.Options{}, plainMatrix,
		plainTable, "# a\n% b\n// c\n"+plainTable+"# 7,8,9\n", "Run 3 of 2024\n\n"+plainTable, "Gain,20\nDate,2024-01-02\na,b,c\nV,V,V\n"+plainTable,
		"3x4 matrix\n"+plainTable, "Gr\xf6\xdfe,,\n,,\n1.5,-2,3\n,,\n\n4,.5,6e3\n,,\n", "sep=;\n1,5;-2;3\n4;0,5;6000", plainTable+"\x1a",
		"1.5,-2,3,\n4,0.5,6000,\n", ",,1.5,-2,3\n,,4,0.5,6000\n", "Title,,,\n,a,b,c\n,1.5,-2,3\n,4,0.5,6000\n", "1.5 -2 3 # first\n\t4\t0.5 6000\n",
		",0,1,2\n0,1.5,-2,3\n1,4,0.5,6000\n", ",a,b,c\n7,1.5,-2,3\n9,4,0.5,6000\n", "Unnamed: 0,a,b,c\n0,1.5,-2,3\n1,4,0.5,6000\n",
		`"V1" "V2" "V3"`+"\n"+`"1" 1.5 -2 3`+"\n"+`"2" 4 0.5 6000`, "name,a,b,c\nfirst,1.5,-2,3\nsecond,4,0.5,6000\n", "r1;1,5;-2;3\nr2;4;0,5;6000\n",
		"1,5 -2 3\n4 0,5 6000\n", "1,5\t-2\t3\n4\t0,5\t6.000,0\n", `1.5,-2,3`+"\n"+`4,0.5,"6,000.00"`, "1.5;-2;3\n4;0.5;6'000\n", "1,5;-2;3\n4;0,5;6\u202f000\n",
		" 1.5 , -2 , +3\u00a0\n4,0.5,6000\n", "a;b,c;d\n1,5;-2;3\n4;0,5;6000", "a,b,c,Remarks\n1.5,-2,3,\n4,0.5,6000,checked\n", "1.5;-2;3\n4;0.5;6,000.000", "1,5;-2;3\n4;0,5;6.000,000",
		"Results, final\n1.5 -2 3\n4 0.5 6000\n", "x;y\n1.5,-2,3\n4,0.5,6000\n",
	)
}

func TestEncodingsAndLineEnds(t *testing.T) {
	sources := []string{"Größe\n" + plainTable, "%%MatrixMarket matrix array real general\n% ö\n2 3\n1.5\n4\n-2\n.5\n3\n6e3\n",
		"# name: A\n# type: matrix\n# rows: 2\n# columns: 3\n 1.5 -2 3\n 4 0.5 6000\n"}
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			for _, source := range sources {
				encoded, err := e.NewEncoder().String(strings.ReplaceAll(source, "\n", end))
				require.NoError(t, err)
				checkTables(t, text.Options{}, plainMatrix, encoded)
			}
		}
	}
}

func TestPartsInColumns(t *testing.T) {
	const rows = "\n1,2\n3.5,-4\n"
	want := FromComplex([]complex128{1 + 2i, 3.5 - 4i}, 2)
	for _, header := range []string{"re,im", "Real,Imag", "real part,imaginary part", "Re(y),Im(y)", "y_re,y_im", "yReal,yImag", "I,Q", "Re [V],Im [V]", "# re,im", "re,im\nV,V"} {
		checkTables(t, text.Options{}, want, header+rows)
	}
	checkTables(t, text.Options{}, want, "im,re\n2,1\n-4,3.5", ",re,im\n0,1,2\n1,3.5,-4", "t,re,im\n0.1,1,2\n0.2,3.5,-4", "re;im\n1;2\n3,5;-4", "re,im,variance\n1,2,9\n3.5,-4,9")
	checkTables(t, text.Options{}, FromComplex([]complex128{1 + 2i, 3 + 4i}, 2), "re,im\n1,2\n3,4")
	checkTables(t, text.Options{}, FromComplex([]complex128{1 + 3i, 2 + 4i}, 1, 2), "re1,re2,im1,im2\n1,2,3,4", "re,im,re,im\n1,3,2,4", "a_re,a_im,b_re,b_im\n1,3,2,4")
}

func TestSingleColumns(t *testing.T) {
	checkTables(t, text.Options{}, FromReal([]float64{0, 3, 7}, 3), "0\n3\n7", "rows\n0\n3\n7", "0.0\n3.0\n7.0", "0,00\n3,00\n7,00")
	checkTables(t, text.Options{}, FromReal([]float64{0.05, -1.5, 2}, 3), "0,05\n-1,5\n2", "Messung, neu\n0,05\n-1,5\n2,0", `"0,05"`+"\n"+`"-1,5"`+"\n2", "y\n0,05;\n-1,5;\n2;")
	checkTables(t, text.Options{}, FromReal([]float64{1, 0, 1}, 3), "True\nFALSE\ntrue")
}

func TestFlagsSettleWhatIsAmbiguous(t *testing.T) {
	for _, c := range []struct {
		table, flag string
		options     text.Options
		want        Array
	}{
		{"1.5,2\n3,4", "--two-columns re-im", text.Options{TwoColumns: text.ReIm}, FromComplex([]complex128{1.5 + 2i, 3 + 4i}, 2)},
		{"1.5 2\n3 4", "--two-columns real", text.Options{TwoColumns: text.RealPair}, FromReal([]float64{1.5, 2, 3, 4}, 2, 2)},
		{",0,1\n0,1.5,2\n1,3,4", "--two-columns re-im", text.Options{TwoColumns: text.ReIm}, FromComplex([]complex128{1.5 + 2i, 3 + 4i}, 2)},
		{"abs,phase\n1.5,2", "--two-columns real", text.Options{TwoColumns: text.RealPair}, FromReal([]float64{1.5, 2}, 1, 2)},
		{"1,234\n5,678", "--comma decimal", text.Options{Comma: text.Decimal}, FromReal([]float64{1.234, 5.678}, 2)},
		{"1,234\n5,678", "--comma thousands", text.Options{Comma: text.Thousands}, FromReal([]float64{1234, 5678}, 2)},
		{"1,234\n5,678", "--comma separator", text.Options{Comma: text.Separator, TwoColumns: text.RealPair}, FromReal([]float64{1, 234, 5, 678}, 2, 2)},
		{"1,234;5;6", "--comma decimal", text.Options{Comma: text.Decimal}, FromReal([]float64{1.234, 5, 6}, 1, 3)},
		{"1,234\t5.5\t6", "--comma thousands", text.Options{Comma: text.Thousands}, FromReal([]float64{1234, 5.5, 6}, 1, 3)},
		{"1.234;5,5;6", "--comma decimal", text.Options{Comma: text.Decimal}, FromReal([]float64{1234, 5.5, 6}, 1, 3)},
		{"0,1,2\n" + plainTable, "--first-row header", text.Options{FirstRow: text.Header}, plainMatrix},
		{"400nm,500nm,600nm\n" + plainTable, "--first-row header", text.Options{FirstRow: text.Header}, plainMatrix},
		{"0\n1.5\n2.5", "--first-row header", text.Options{FirstRow: text.Header}, FromReal([]float64{1.5, 2.5}, 2)},
		{"0,1,2\n3,4,5", "--first-row data", text.Options{FirstRow: text.Data}, FromReal([]float64{0, 1, 2, 3, 4, 5}, 2, 3)},
		{"0,1.5\n1,2.5\n2,3.5", "--first-column index", text.Options{FirstColumn: text.Index}, FromReal([]float64{1.5, 2.5, 3.5}, 3)},
		{"1,0,0\n2,0,0\n3,0,0", "--first-column data", text.Options{FirstColumn: text.Data}, FromReal([]float64{1, 0, 0, 2, 0, 0, 3, 0, 0}, 3, 3)},
		{"day,y\n2024-01-02,1.5\n2024-01-03,2.5", "--first-column index", text.Options{FirstColumn: text.Index}, FromReal([]float64{1.5, 2.5}, 2)},
	} {
		_, err := decodeBytes([]byte(c.table), "", false)
		assert.ErrorContains(t, err, c.flag, "%q", c.table)
		checkTables(t, c.options, c.want, c.table)
	}
}

// A solve gives its flags to all its files, so they must leave a clear one alone.
func TestFlagsLeaveClearTablesAlone(t *testing.T) {
	o := text.Options{Comma: text.Decimal, TwoColumns: text.ReIm, FirstRow: text.Header, FirstColumn: text.Index}
	checkTables(t, o, plainMatrix, "a,b,c\n"+plainTable)
	checkTables(t, o, FromReal([]float64{1.5, 2}, 1, 2), "x_1,x_2\n1.5,2")
	o.FirstRow = ""
	checkTables(t, o, plainMatrix, plainTable)
}

func TestFaultsInTextAreNamedByLine(t *testing.T) {
	const mtx, octave = "%%MatrixMarket matrix ", "# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n"
	for table, want := range map[string]string{
		"1,2,3\n\n4,5\n6,7,8":   "line 3 has 2 cells, but line 1 has 3",
		"1 2 3\n4 5 6 7":        "line 2 has 4 cells",
		"1,2,3\n4,,6":           "line 2: cell 2 is empty",
		"1,2,3\n4,5,":           "line 2: cell 3 is empty",
		"1,2,\n4,5,6":           "line 1: cell 3 is empty",
		",2,3\n4,5,6":           "line 1: cell 1 is empty",
		",2,3\n4,5,6\n7,8,9":    "line 1: cell 1 is empty",
		"1\t\t3\n4\t\t6":        "line 1: cell 2 is empty",
		"1.5\n\"\"\n2.5":        "line 2: cell 1 is empty",
		"1,x,3\n4,5,6":          `line 1: cell 2, "x", is not a number`,
		"x,2,3\n4,5,6":          `line 1: cell 1, "x"`,
		"4,5,6\nx,2,3":          `line 2: cell 1, "x"`,
		"1,x\n4,5,6":            `line 1: cell 2, "x"`,
		"1.5.2\n3\n4":           `line 1: cell 1, "1.5.2"`,
		"about 1.5\n3\n4":       `line 1: cell 1, "about"`,
		"re,im\n1,\n2,\n":       "line 2: cell 2 is empty",
		"a,b,c\n1,2,x\n3,4,5\n": `line 2: cell 3, "x"`,
		"N/A\n3\n4":             `line 1: cell 1, "N/A"`,
		"1\n#DIV/0!\n4":         `line 2: cell 1, "#DIV/0!"`,
		"#N/A,1,2\n3,4,5":       `line 1: cell 1, "#N/A"`,
		"1,2,3\nTotal\n":        `line 2: cell 1, "Total"`,
		"1,2,3\n4,5,50%":        `line 2: cell 3, "50%"`,
		"1,2,3\n4,5,(6)":        `line 2: cell 3, "(6)"`,
		"1,2,3\n4,5,1e999":      `line 2: cell 3, "1e999"`,
		"1,5;2;3\n4;1.234;6":    `line 1: "1,5" has a decimal comma, but "1.234" has a point`,
		"1 -2i\n3 -4i":          "one number or two",
		"a_re,a_im,b\n1,2,3":    "say which variable",
		"Var1,Var2\n1.5,2":      "--two-columns",
		"yr,yi\n1.5,2":          "--two-columns",
		"re,im\n1.5,2,3":        "line 1 names real and imaginary parts in 2 cells",
		"re,im\n1+2i,3":         "complex themselves",
		"a,b,c\n":               "no line is a row of numbers",
		"\x1f\x8b\x08\x00":      "gzip",
		"Octave-1-L\x00":        "Octave's own binary format",
		"\x00\x01\x02\x03\x04":  "format is not known",
		"# Dimensions\n4 1 1\n": "BART header",

		mtx + "coordinate real general\n2 2 2\n1 1 1\n":          "claims 2 entries",
		mtx + "coordinate real general\n2 2 1\n1 1 1\n2 2 1\n":   "2 lines follow",
		mtx + "coordinate real general\n2 2 1\n0 1 1\n":          "line 3: a 2×2 matrix has no row 0",
		mtx + "coordinate real general\n2 2 1\n1 1 1 2\n":        "line 3: it has 4 numbers",
		mtx + "coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n": "line 4: a symmetric file lists one triangle",
		mtx + "array real symmetric\n2 3\n":                      "must be square",
		mtx + "array quaternion general\n1 1\n1\n":               "quaternion",
		octave + " 1 2\n":           "should have 2 lines",
		octave + " 1 2\n 3\n":       "line 6: it has 1 numbers",
		octave + " 1 2\n 3 4.12":    "cut off",
		octave + " 1 2\n 3 (4,1)\n": `line 6: "(4,1)"`,
	} {
		_, err := decodeBytes([]byte(table), "", false)
		assert.ErrorContains(t, err, want, "%q", table)
	}
}

func TestLongLines(t *testing.T) {
	const n = 9000
	want := FromComplex(slices.Repeat([]complex128{1.5 - 2i}, 2*n), 2, n)
	for _, cell := range []string{"1.5 - 2i  ", "(1.5,-2),", "1,5-2i;", "1.5 - 2im\t"} {
		table, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.Repeat(strings.Repeat(cell, n)+"\r\n", 2))
		require.NoError(t, err)
		got, err := decodeBytes([]byte(table), "", false)
		require.NoError(t, err, cell)
		assert.True(t, same(want, got), cell)
	}
}

// The layout is told from the first lines, so what differs later must still count.
func TestLateChangesInALongTable(t *testing.T) {
	zeros := strings.Repeat("0;0;0\n", 1000)
	for last, want := range map[string]complex128{"0;0;1,5": 1.5, "0;0;2i": 2i} {
		got, err := decodeBytes([]byte(zeros+last+"\n# end\n;;\n"), "", false)
		require.NoError(t, err)
		assert.Equal(t, append(make([]complex128, 3002), want), got.Entries())
	}
	_, err := decodeBytes([]byte(zeros+"0;0"), "", false)
	assert.ErrorContains(t, err, "line 1001 has 2 cells")
}
