package arrayio

import (
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

func TestPastesFromMATLAB(t *testing.T) {
	checkTables(t, text.Options{}, FromReal([]float64{1234.5, -2, 0, 4, 0.7, 6000}, 2, 3),
		">> A\n\nA =\n\n   1.0e+03 *\n\n    1.2345   -0.0020         0\n    0.0040    0.0007    6.0000\n\n>> ",
		"A =\n  1.0e+003 *\n  Columns 1 through 2\n    1.2345   -0.0020\n    0.0040    0.0007\n  Column 3\n         0\n    6.0000\n",
		"  Column 1\n1234.5\n4\n  Columns 2 through 3\n-2 0\n0.7 6000",
		"Run 3\nrun.A =\n\n  2×3 single matrix\n\n\u00a0 1.0e+03\u00a0*\n 1.2345\u00a0\u00a0-0.0020 0\n 0.0040 0.0007 6.0000\n",
		"A =\n1234.5,-2,0\n4,0.7,6000\n", "A = 2×3\n 1234.5 -2 0\n 4 0.7 6000\n",
	)
	checkTables(t, text.Options{}, FromComplex([]complex128{0.001 - 0.01i, 0.002, 0.003i, -0.001 + 0.002i}, 2, 2),
		"Z =\n   1.0e-03 *\n   1.0000 -10.0000i   2.0000 + 0.0000i\n   0.0000 + 3.0000i  -1.0000 + 2.0000i\n",
		"Z =\n  1.0e-003 *\n   1.0000 -10.0000i   2.0000          \n        0 + 3.0000i  -1.0000 + 2.0000i\n",
	)
	checkTables(t, text.Options{}, FromComplex([]complex128{3 + 4i}, 1), "z = 3 + 4i\n", "z =\n   3.0000 + 4.0000i")
	checkTables(t, text.Options{}, counting(3, 2), "A =\n 0 1\n 2 3\n 4 5\n")
	checkTables(t, text.Options{TwoColumns: text.ReIm}, FromComplex([]complex128{1i, 2 + 3i}, 2), "y =\n 0 1\n 2 3\n")
}

func TestSpellingsOfTheCommonFactor(t *testing.T) {
	const rows = "\n    1.5000   -2.0000    3.0000\n    4.0000    0.5000    6.0000\n"
	pastes := func(factor string) []string {
		return []string{factor + rows, "A =\n\n  " + factor + "\n" + rows, "A = 2×3\n" + factor + rows, "A = " + factor + rows,
			"A = 2×3 single matrix " + factor + rows, "Run 3\n\"" + factor + "\",," + rows}
	}
	for _, factor := range []string{
		"10-3 ×", "10-3×", "10−3\u2009×", "10 -3 x", "10-03 X", "10-3 *", "10-3 \xd7", "10-3 Ã—", "10⁻³ ×", "10^-3 ×", "10^(-3) .*", "10**-3 *",
		`$10^{-3} \times$`, "1e-3 ×", "1,0E-03 *", "× 10-3", "x10^-3", "×1e-3", "10⁻³ ·",
	} {
		forms := pastes(factor)
		if !utf8.ValidString(factor) {
			forms = forms[:4] // a line has one encoding
		}
		checkTables(t, text.Options{}, FromReal([]float64{1.5e-3, -2e-3, 3e-3, 4e-3, 0.5e-3, 6e-3}, 2, 3), forms...)
	}
	for _, factor := range []string{"103 ×", "10³ ×", "10^3 ×", "10+3 ×", "10 3 ×"} {
		checkTables(t, text.Options{}, FromReal([]float64{1500, -2000, 3000, 4000, 500, 6000}, 2, 3), pastes(factor)...)
	}
	for _, factor := range []string{"10-3", "10⁻³", "10-3 ?", "100 ×", "2.5 *", "2e-3 *", "× 1000", "10^999 ×", "10\n-3\n×", "10-3 × 1.5 2.5 3.5", "10-3 ×\n10-3 ×", "10-3 ×\nB ="} {
		for _, paste := range pastes(factor)[:4] {
			_, err := decodeBytes([]byte(paste), "", false)
			assert.ErrorContains(t, err, "line ", "%q", paste)
		}
	}
	checkTables(t, text.Options{}, FromComplex([]complex128{10 - 3i, 10 + 2i}, 2), "10-3i\n10+2j", "10 - 3i\n10 + 2im", "10-3*I\n10+2*I", "z =\n10 - 3i\n10 + 2i")
	checkTables(t, text.Options{TwoColumns: text.RealPair}, FromReal([]float64{10, -3, 10, 3}, 2, 2), "10 -3\n10 +3", "a,b,mark\n10,-3,*\n10,3,x")
	for _, title := range []string{"x", "x101", "size 256 × 256", "***", "----*", "Run 10-3"} {
		checkTables(t, text.Options{}, FromReal([]float64{1.5, 2.5}, 2), title+"\n1.5\n2.5\n")
	}
}

func TestPastesFromOctave(t *testing.T) {
	const script = `A = reshape(1:36, 12, 3)' * 100.5; Z = A - 2i; D = 2.5 * eye(3);`
	plain := counting(3, 12)
	var entries []complex128
	for i, x := range plain.Words {
		plain.Words[i] = (x + 1) * 100.5
		entries = append(entries, complex(plain.Words[i], -2))
	}
	for _, format := range []string{"format long", "format long; fixed_point_format(true)", "format short e; format compact"} {
		paste := testenv.Octave(t, t.TempDir(), script+format+"\nA, Z, D")
		require.Contains(t, paste, "Columns")
		for name, want := range map[string]Array{"A": plain, "Z": FromComplex(entries, 3, 12), "D(:,2)": FromReal([]float64{0, 2.5, 0}, 3, 1)} {
			got, err := decodeBytes([]byte(paste), name, false)
			require.NoError(t, err, paste)
			require.Equal(t, want.Shape, got.Shape)
			assert.InDeltaSlice(t, want.Words, got.Words, 1e-11, paste)
		}
	}
}

func TestFaultsInPastesAreNamed(t *testing.T) {
	for paste, want := range map[string]string{
		"Columns 8 and 9:\n1 2\n":                                                      "line 1: the block starts at column 8, but column 1 is due",
		"Columns 1 and 2\n1 2\nColumn 4\n3\n":                                          "column 3 is due",
		"Columns 1 and 2\n1 2\n3 4\nColumn 3\n5\n":                                     "has 1 rows, and the first has 2",
		"Columns 1 and 2\n1 2\nColumn 3\n5\n6\n":                                       "has 2 rows, and the first has 1",
		"Columns 1 through 3\n1 2\n":                                                   "line 2: it has 2 numbers, and should have 3",
		"A = 50×2\n10-3 ×\n1 2\n3 4\n":                                                 "is said to be 50×2, but 2×2 is shown",
		"A =\n1.0e+03 *\n1 x\n":                                                        `line 3: cell 2, "x"`,
		"A =\n1 2\n1.0e+03 *\n3 4\n":                                                   "at the head of a matrix",
		"S =\n   (1,1)        5\n   (2,3)        6\n":                                  "sparse",
		"A = 1 2\n3 4\nB =\n1.0e+03 *\n5\n":                                            "more numbers follow the value of A",
		"\x1b[32m%%MatrixMarket matrix coordinate real general\x1b[0m\n2 2 1\n1 1 1\n": "banner",
		"A =\n1 2 3\nB =\n4 5 6\n":                                                     "A (1×3), B (1×3)",
		"T(:,:,1) =\n1 2 3\nT(:,:,2) =\n4 5 6\n":                                       "T(:,:,1) (1×3), T(:,:,2) (1×3)",
		">> disp(A)\n1 2 3\n>> disp(B)\n4 5 6\n":                                       "say which variable",
		"Freq(Hz),S21(DB),S21(DEG)\n1e9,-3.5,10\n2e9,-4,9\n":                           "say which variable",
		"S21(MAG),S21(PHASE)\n0.5,10\n":                                                "modulus and a phase",
	} {
		_, err := decodeBytes([]byte(paste), "", false)
		assert.ErrorContains(t, err, want, "%q", paste)
	}
}

func TestInstrumentHeaders(t *testing.T) {
	const rows = "\n1e9,1,2\n2e9,3.5,-4\n"
	want := FromComplex([]complex128{1 + 2i, 3.5 - 4i}, 2)
	checkTables(t, text.Options{}, want,
		"S21(REAL),S21(IMAG)\n1,2\n3.5,-4", "Freq(Hz),S21(REAL),S21(IMAG)"+rows, "Frequency [Hz],S21 (Real),S21 (Imag)"+rows,
		"!CSV A.01.01\n!Analyser,5222,17,10.5\n\nBEGIN CH1_DATA\nFreq(Hz),S21(REAL),S21(IMAG)"+rows+"END\n", "Freq,S21(REAL),S21(IMAG)"+rows+`"END",,`,
		"freq[Hz];re:Trc1_S21;im:Trc1_S21;\n1e9;1;2;\n2e9;3.5;-4;\n",
	)
	both := []byte("Freq(Hz),S11(REAL),S11(IMAG),S21(REAL),S21(IMAG)\n1e9,9,9,1,2\n2e9,9,9,3.5,-4\n")
	_, err := decodeBytes(both, "", false)
	assert.ErrorContains(t, err, "Freq(Hz) (2), S11 (2), S21 (2)")
	for name, want := range map[string]Array{"S21": want, "Freq(Hz)": FromReal([]float64{1e9, 2e9}, 2), "Freq(Hz)[1:]": FromReal([]float64{2e9}, 1)} {
		got, err := decodeBytes(both, name, false)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}
