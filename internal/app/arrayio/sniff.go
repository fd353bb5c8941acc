package arrayio

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"strings"

	"github.com/cbamp/cbamp/internal/app/arrayio/hdf5"
	"github.com/cbamp/cbamp/internal/app/arrayio/text"
)

const formatsRead = "NumPy's .npy and .npz, MATLAB's .mat, HDF5, Octave's text, Matrix Market, tables of numbers and, by their extensions, .cfl, .cf32, .cf64, .ci16 and SigMF can be read"

var errUnknownFormat = errors.New("its format is not known, or it is damaged; " + formatsRead)

// foreign names the formats that are known by their first bytes, and not read.
var foreign = []struct{ magic, refusal string }{
	{"\x1f\x8b", "it is packed with gzip twice, or damaged; unpack it first"},
	{"BZh9", "it is packed with bzip2; unpack it first"},
	{"\xfd7zXZ", "it is packed with xz; unpack it first"},
	{"\x28\xb5\x2f\xfd", "it is packed with Zstandard; unpack it first"},
	{"Octave-1-", "it is in Octave's own binary format, which cannot be read; save it again with save -v7"},
	{"\xd0\xcf\x11\xe0", "it is an Excel workbook, which cannot be read; save the sheet as CSV"},
	{"\x80\x02", pickleRefusal}, {"\x80\x03", pickleRefusal}, {"\x80\x04\x95", pickleRefusal}, {"\x80\x05\x95", pickleRefusal},
	{"HDF5-based Julia", juliaRefusal}, {"Julia data file", juliaRefusal},
	{"CDF\x01", netCDFRefusal}, {"CDF\x02", netCDFRefusal},
	{"PAR1", "it is a Parquet file, which cannot be read; save its .to_numpy() with numpy.save"},
	{"version https://git-lfs", "it is a Git LFS pointer, not the data; run git lfs pull"},
}

const (
	pickleRefusal = "it holds pickled Python objects, which are never loaded; save the array with numpy.save"
	juliaRefusal  = "it is in Julia's JLD format, which cannot be read; write it with NPZ.jl, MAT.jl or writedlm"
	netCDFRefusal = "it is a classic netCDF file, which cannot be read; save the variable with numpy.save"
)

// list tells the format from the content, and returns the table of contents. That
// may be only a part if it has the wanted name.
func list(file *io.SectionReader, wanted string, o text.Options) (format string, variables []Variable, err error) {
	head := make([]byte, matHeaderSize)
	n, err := file.ReadAt(head, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return "", nil, err
	}
	head = head[:n]
	nested := func(format string, list func(wanted string) ([]Variable, error)) (string, []Variable, error) {
		variables, err := list(wanted)
		if v, _, found := stem(variables, wanted); err == nil && wanted != "" && (!found || v.Other != "" && v.element == nil) {
			variables, err = list("") // so that the refusal can say what there is
		}
		return format, variables, err
	}
	switch {
	case n == 0:
		return "", nil, errors.New("the file is empty")
	case bytes.HasPrefix(head, []byte(npyMagic)):
		variables, err = listNPY(file)
		return "NumPy .npy", variables, err
	case bytes.HasPrefix(head, []byte("PK\x03\x04")), bytes.HasPrefix(head, []byte("PK\x05\x06")):
		return nested("NumPy .npz", func(wanted string) ([]Variable, error) { return listNPZ(file, wanted) })
	case isMAT(head) && head[124]|head[125] == 1:
		return nested("MATLAB v6 or v7", func(wanted string) ([]Variable, error) { return listMAT(file, head, wanted) })
	case isMAT4(head):
		variables, err = listMAT4(file)
		return "MATLAB v4", variables, err
	}
	for _, f := range foreign {
		if bytes.HasPrefix(head, []byte(f.magic)) {
			return "", nil, errors.New(f.refusal)
		}
	}
	matlab := bytes.HasPrefix(head, []byte("MATLAB 5.0 MAT")) || bytes.HasPrefix(head, []byte("MATLAB 7.3 MAT")) || isMAT(head)
	if position, found := hdf5.Find(file); found {
		if format = "HDF5"; matlab {
			format = "MATLAB v7.3"
		}
		return nested(format, func(wanted string) ([]Variable, error) { return listHDF5(file, position, matlab, wanted) })
	}
	if matlab || strings.HasPrefix(npyMagic, string(head)) {
		return "", nil, errCutOff
	}
	if _, err := tar.NewReader(io.NewSectionReader(file, 0, file.Size())).Next(); err == nil {
		return "", nil, errors.New("it is a tar archive; unpack it first")
	}
	return listText(file, wanted, o)
}

func listText(file *io.SectionReader, wanted string, o text.Options) (format string, variables []Variable, err error) {
	f, isText := text.Open(file)
	switch {
	case !isText:
		return "", nil, errUnknownFormat
	case mtxBanner.MatchString(f.Head):
		variables, err = listMTX(f)
		return "Matrix Market", variables, err
	case octaveStart.MatchString(f.Head):
		variables, err = listOctave(f)
		return "Octave text", variables, err
	case bartStart.MatchString(f.Head):
		return "", nil, errors.New("it is a BART header; give its .cfl file, with this beside it under the same name and .hdr")
	}
	if variables, err = listConsole(f); err != nil || variables != nil {
		return "MATLAB or Octave console", variables, err
	}
	variables, err = listTable(f, onlySubscripts.MatchString(wanted), o)
	if errors.Is(err, text.ErrNoNumbers) {
		err = errors.New("it is text, but no line is a row of numbers; " + formatsRead)
	}
	return "text table", variables, err
}
