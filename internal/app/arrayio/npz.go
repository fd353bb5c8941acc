package arrayio

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/klauspost/compress/flate"
)

// npz is an archive of .npy files.
type npz struct {
	size    int64
	members map[string]*zip.File
}

func listNPZ(file *io.SectionReader, wanted string) ([]Variable, error) {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil {
		return nil, fmt.Errorf("the archive is cut off or damaged: %w", err)
	}
	archive.RegisterDecompressor(zip.Deflate, flate.NewReader)
	z := npz{file.Size(), map[string]*zip.File{}}
	for _, member := range archive.File {
		switch {
		case member.Name == "xl/workbook.xml" || member.Name == "content.xml":
			return nil, errors.New("it is a spreadsheet's workbook, which cannot be read; save the sheet as CSV")
		case strings.HasSuffix(member.Name, "/data.pkl"):
			return nil, errors.New(pickleRefusal)
		}
		z.members[strings.TrimSuffix(member.Name, ".npy")] = member
	}
	l := listing{wanted: wanted}
	sparse := z.isSciPySparse()
	if sparse {
		v, err := z.sciPySparse()
		if err != nil {
			return nil, err
		}
		l.variables = append(l.variables, v)
	}
	for _, member := range archive.File {
		name, isArray := strings.CutSuffix(member.Name, ".npy")
		if sparse && slices.Contains(sciPyMembers, name) || !l.leadsToWanted(name) {
			continue
		}
		v := Variable{Name: name, Other: "another kind of file"}
		if isArray {
			v, err = z.variable(name, member)
			if other := (notNumeric{}); errors.As(err, &other) {
				v = Variable{Name: name, Other: "an array of " + other.what, advice: other.advice}
			} else if err != nil {
				return nil, fmt.Errorf("%s: %w", Variable{Name: name}.Label(), err)
			}
		}
		if err := l.append(v, 0); err != nil {
			return nil, err
		}
	}
	return markResult(l.variables, archive.Comment), nil
}

func (z npz) variable(name string, member *zip.File) (Variable, error) {
	most := min(member.CompressedSize64, uint64(z.size))
	if member.Method != zip.Store {
		most *= maxInflation
	}
	switch {
	case member.Flags&1 != 0:
		return Variable{}, errors.New("it is encrypted; unpack it first")
	case member.Method != zip.Store && member.Method != zip.Deflate:
		return Variable{}, fmt.Errorf("it is packed by zip method %d, not by deflate; save it with numpy.savez_compressed", member.Method)
	case member.UncompressedSize64 > most:
		return Variable{}, fmt.Errorf("it claims %d bytes, more than the archive can hold, so the file is damaged", member.UncompressedSize64)
	}
	return npyVariable(name, func() (io.Reader, error) { return openMember(member) }, int64(member.UncompressedSize64))
}

// openMember returns a reader that needs no closing, as it holds only memory.
func openMember(member *zip.File) (io.Reader, error) {
	r, err := member.Open()
	if err != nil {
		return nil, fmt.Errorf("the archive is damaged: %w", err)
	}
	return zipReader{r}, nil
}

// zipReader says what the faults of a packed stream mean.
type zipReader struct{ r io.Reader }

func (z zipReader) Read(b []byte) (int, error) {
	n, err := z.r.Read(b)
	switch {
	case err == nil || errors.Is(err, io.EOF):
		return n, err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return 0, errCutOff
	case errors.Is(err, zip.ErrFormat):
		return 0, errOutgrows
	}
	return 0, fmt.Errorf("the file is damaged: %w", err)
}

var errOutgrows = errors.New("the file is damaged: it unpacks to more than its declared size")

// expectEnd reads past the end of a packed stream, which verifies its checksum.
func expectEnd(r io.Reader) error {
	n, err := io.CopyN(io.Discard, r, 1)
	switch {
	case n > 0:
		return errOutgrows
	case errors.Is(err, io.EOF):
		return nil
	}
	return err
}

func writeNPZ(w io.Writer, arrays []Named) error {
	archive := zip.NewWriter(w)
	add := func(name string, write func(io.Writer) error) error {
		// A fixed date makes equal results equal files.
		member, err := archive.CreateHeader(&zip.FileHeader{Name: name + ".npy", Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)})
		if err != nil {
			return err
		}
		return write(member)
	}
	for _, a := range arrays {
		var err error
		if a.Sparse != nil {
			err = writeSciPySparse(add, a.Array)
		} else {
			err = add(a.Name, func(w io.Writer) error { return writeNPY(w, a.Array) })
		}
		if err != nil {
			return err
		}
	}
	return errors.Join(archive.SetComment(formatVersion), archive.Close())
}
