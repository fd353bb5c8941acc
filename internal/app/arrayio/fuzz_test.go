package arrayio

import (
	"encoding/binary"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
	"github.com/cbamp/cbamp/internal/base/buffer"
)

// exercise loads each variable in several ways, which must agree. It may refuse
// any file, and must not panic or hang.
func exercise(t *testing.T, variables []Variable) {
	defer buffer.Restrict(1 << 20)()
	for _, v := range variables[:min(len(variables), 16)] {
		if v.element != nil && product(v.Shape) > 0 {
			inside, _ := v.element(int(min(product(v.Shape), 3))-1, "cell")
			exercise(t, slices.DeleteFunc(inside, func(v Variable) bool { return v.element != nil })) // a cell may hold itself
		}
		if v.Other != "" {
			continue
		}
		a, err := v.load(Options{Whole: true})
		if err != nil {
			_, _ = v.load(Options{Sparse: true}) // it may be too large only when dense
			continue
		}
		require.Len(t, a.Words, int(product(a.Shape))*a.parts())
		if other, err := v.load(Options{Sparse: true, Transpose: true}); err == nil && len(a.Shape) == 2 {
			other, err = other.Dense()
			require.NoError(t, err)
			require.True(t, same(transposed(a), other), v.Name)
		}
	}
}

// fuzzReader starts from sample files, and from what is written under the given names.
func fuzzReader(f *testing.F, samples []string, written ...string) {
	for _, sample := range samples {
		f.Add(sampleBytes(f, sample))
	}
	for _, path := range written {
		f.Add(encode(f, path, sampleX, sampleVariance))
		for _, a := range []Array{sampleReal, sampleComplex, sampleSparse} {
			f.Add(copied(f, path, a)[0])
		}
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		o := []text.Options{{}, {Comma: text.Decimal, TwoColumns: text.ReIm, FirstRow: text.Header, FirstColumn: text.Index}, {Comma: text.Thousands, FirstRow: text.Data, FirstColumn: text.Data}}
		for _, wanted := range []string{"", "run.inner.z"} {
			if _, variables, err := list(section(b), wanted, o[len(b)%len(o)]); err == nil {
				exercise(t, variables)
			}
		}
	})
}

func FuzzNPY(f *testing.F) { fuzzReader(f, []string{"fortran.npy", "pickled.npy"}, "a.npy") }

func FuzzNPZ(f *testing.F) { fuzzReader(f, []string{"compressed.npz", "sparse.npz"}, "a.npz") }

func FuzzMAT(f *testing.F) { fuzzReader(f, []string{"v6.mat", "v7.mat"}, "a.mat") }

func FuzzMAT4(f *testing.F) { fuzzReader(f, []string{"v4.mat"}) }

func FuzzHDF5(f *testing.F) {
	fuzzReader(f, []string{"v73.mat", "plain.h5", "latest.h5", "cyclic.h5", "links.h5", "types.h5", "cells73.mat"})
}

func FuzzOctave(f *testing.F) { fuzzReader(f, []string{"octave.txt", "text/octave_default.mat"}) }

func FuzzMatrixMarket(f *testing.F) {
	f.Add([]byte("%%MatrixMarket matrix coordinate complex hermitian\n2 2 2\n1 1 1 0\n2 1 3 4\n"))
	f.Add([]byte("%%MatrixMarket matrix array integer skew-symmetric\n3 3\n1\n2\n3\n"))
	fuzzReader(f, nil, "a.mtx")
}

func FuzzTable(f *testing.F) {
	files, err := os.ReadDir("testdata/text")
	require.NoError(f, err)
	for _, file := range files[1:] {
		f.Add(sampleBytes(f, "text/"+file.Name()))
	}
	f.Add([]byte("Title\n,re,im,note\n0,\"1,234.5\",2,\n1,3,4,seen\n"))
	f.Add([]byte("A =\n 1.0e+03 *\n Columns 1 and 2:\n 1 + 2i 3\n Column 3:\n 4\n"))
	fuzzReader(f, nil, "a.csv")
}

func FuzzSubscripts(f *testing.F) {
	for _, name := range []string{"z(end:-1:1,:)", "z_sparse[::2,-1]", "cells{1}(1)", "run(1).real[...,1:]"} {
		f.Add(name)
	}
	file := sampleBytes(f, "v6.mat")
	f.Fuzz(func(t *testing.T, name string) {
		if _, variables, err := list(section(file), name, text.Options{}); err == nil {
			if v, err := (Options{}).choose(variables, name); err == nil {
				exercise(t, []Variable{v})
			}
		}
	})
}

func FuzzBART(f *testing.F) {
	files := copied(f, "a.cfl", sampleComplex)
	f.Add(files[0], files[1])
	f.Fuzz(func(t *testing.T, data, header []byte) {
		if variables, err := listBART(section(data), section(header)); err == nil {
			exercise(t, variables)
		}
	})
}

// FuzzSciPySparse varies the members themselves, which the checksums of an archive shield from FuzzNPZ.
func FuzzSciPySparse(f *testing.F) {
	for layout := range byte(5) {
		f.Add(layout, []byte{2, 3}, []byte{0, 2, 2}, []byte{0, 1}, byte(1))
	}
	f.Fuzz(func(t *testing.T, layout byte, shape, first, second []byte, width byte) {
		vector := func(b []byte) Array {
			a := FromReal(make([]float64, len(b)), len(b))
			element{kind: 'i', size: 1}.widen(a.Words, b)
			return a
		}
		format := []string{"csr", "csc", "coo", "dia", "bsr"}[layout%5]
		dataShape := []int{len(second), int(width % 4), int(width / 4 % 4)}[:max(1, int(layout%5)-1)]
		members := []Named{{"shape", vector(shape)}, {"data", FromReal(slices.Repeat([]float64{1}, int(product(dataShape))), dataShape...)}}
		for _, name := range []string{"indptr", "row"} {
			members = append(members, Named{name, vector(first)})
		}
		for _, name := range []string{"indices", "col", "offsets"} {
			members = append(members, Named{name, vector(second)})
		}
		// The format's letters are the first bytes of a number.
		members = append(members, Named{"format", FromReal([]float64{math.Float64frombits(binary.LittleEndian.Uint64([]byte(format + "\x00\x00\x00\x00\x00")))})})
		if _, variables, err := list(section(encode(t, "a.npz", members[0], members[1:]...)), "", text.Options{}); err == nil {
			exercise(t, variables)
		}
	})
}
