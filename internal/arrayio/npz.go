package arrayio

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
)

func listNPZ(file *io.SectionReader) ([]variable, error) {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil {
		return nil, fmt.Errorf("the archive is cut off or damaged: %w", err)
	}
	var variables []variable
	members := map[string]bool{}
	for _, member := range archive.File {
		name, isArray := strings.CutSuffix(member.Name, ".npy")
		v := variable{name: name, load: func(transpose bool) (Array, error) { return readMember(member, file.Size(), transpose) }}
		if !isArray {
			v.other = "another kind of file"
		}
		variables, members[name] = append(variables, v), true
	}
	if members["format"] && members["shape"] && members["data"] && (members["indptr"] || members["row"] || members["offsets"] || members["coords"]) {
		return nil, errors.New("it is a scipy.sparse matrix, which cannot be read; save its .toarray() with numpy.save")
	}
	return variables, nil
}

func readMember(member *zip.File, fileSize int64, transpose bool) (Array, error) {
	most := min(member.CompressedSize64, uint64(fileSize))
	if member.Method != zip.Store {
		most *= maxInflation
	}
	if member.UncompressedSize64 > most {
		return Array{}, fmt.Errorf("it claims %d bytes, more than the archive can hold, so the file is damaged", member.UncompressedSize64)
	}
	r, err := member.Open()
	if err != nil {
		return Array{}, fmt.Errorf("it cannot be unpacked: %w", err)
	}
	defer r.Close()
	a, err := readNPY(r, int64(member.UncompressedSize64), transpose)
	if err != nil {
		return Array{}, err
	}
	return a, expectEnd(r)
}

// expectEnd reads past the end of a packed stream, which verifies its checksum.
func expectEnd(r io.Reader) error {
	n, err := io.CopyN(io.Discard, r, 1)
	switch {
	case n > 0:
		return errors.New("the file is damaged: it unpacks to more than its declared size")
	case !errors.Is(err, io.EOF):
		return fmt.Errorf("the file is damaged: %w", err)
	}
	return nil
}

func writeNPZ(w io.Writer, arrays []Named) error {
	archive := zip.NewWriter(w)
	for _, a := range arrays {
		// A fixed date makes equal results equal files.
		member, err := archive.CreateHeader(&zip.FileHeader{Name: a.Name + ".npy", Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)})
		if err != nil {
			return err
		}
		if err := writeNPY(member, a.Array); err != nil {
			return err
		}
	}
	return errors.Join(archive.SetComment(formatVersion), archive.Close())
}
