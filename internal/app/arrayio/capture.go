package arrayio

import (
	"crypto/sha512"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

// A radio capture is samples with no header. Its extension gives their type, or a
// SigMF description beside it does.
const (
	sigmfData = ".sigmf-data"
	sigmfMeta = ".sigmf-meta"
)

var (
	captureTypes = map[string]string{".cf32": "cf32_le", ".cf64": "cf64_le", ".ci16": "ci16_le"}
	sigmfType    = regexp.MustCompile(`^([cr])(?:([iu]8)(?:_[lb]e)?|(f32|f64|[iu]16|[iu]32)_([lb])e)$`)
)

// listCapture takes the type in SigMF's notation. Each channel is a column.
func listCapture(data *io.SectionReader, datatype string, channels int) ([]Variable, error) {
	match := sigmfType.FindStringSubmatch(datatype)
	if match == nil {
		return nil, fmt.Errorf("its core:datatype is %s, not one of SigMF's, such as cf32_le or ci16_le", text.Quote(datatype))
	}
	number := match[2] + match[3]
	bits, _ := strconv.Atoi(number[1:])
	u := run{element: element{number[0], bits / 8, match[4] == "b"}, count: Array{Complex: match[1] == "c"}.parts()}
	size := int64(u.size*u.count) * int64(channels)
	if data.Size()%size != 0 {
		return nil, fmt.Errorf("its %d bytes are not a whole number of %s samples of %d bytes, so it is cut off or of another type", data.Size(), datatype, size)
	}
	shape := []int{int(data.Size() / size), channels}
	if channels == 1 {
		shape = shape[:1]
	}
	return []Variable{u.variable(data, shape)}, nil
}

// sigmfDescription is what is read of a .sigmf-meta file.
type sigmfDescription struct {
	Global struct {
		Datatype string `json:"core:datatype"`
		Dataset  string `json:"core:dataset"`
		Channels int32  `json:"core:num_channels"`
		Trailing int64  `json:"core:trailing_bytes"`
		SHA512   string `json:"core:sha512"`
	}
	Captures []struct {
		Start  float64 `json:"core:sample_start"`
		Header int64   `json:"core:header_bytes"`
	}
}

func readSigMF(meta *io.SectionReader) (m sigmfDescription, err error) {
	m.Global.Channels = 1
	f, _ := text.Open(meta)
	if err := json.NewDecoder(f.UTF8()).Decode(&m); err != nil {
		return m, fmt.Errorf("its %s is not SigMF's JSON: %w", sigmfMeta, err)
	}
	return m, nil
}

func isSigMF(paths []string) bool {
	return len(paths) == 2 && extension(withoutGZ(paths[1])) == sigmfMeta
}

// datasetPath returns the file that a description names as its data, if it names one.
func datasetPath(metaPath string) (string, error) {
	meta, err := openSource(metaPath, false)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	defer meta.close()
	m, err := readSigMF(meta.SectionReader)
	switch name := m.Global.Dataset; {
	case err != nil || name == "":
		return "", err
	case !filepath.IsLocal(name) || isStdin(name):
		return "", fmt.Errorf("its core:dataset is %s, but must name a file in the folder of the %s", text.Quote(name), sigmfMeta)
	default:
		return orGzipped(filepath.Join(filepath.Dir(metaPath), name)), nil
	}
}

// checkDataset refuses data that the description is not of. A pair that was renamed, and still
// names its old data, is read if the user names the data file.
func checkDataset(dataPath, metaPath string) error {
	switch named, err := datasetPath(metaPath); {
	case err != nil || named == "":
		return err
	case named == dataPath && !exists(named):
		return fmt.Errorf("its core:dataset says that the samples are in %s, which does not exist", named)
	case exists(named) && !atomicfile.Same(named, dataPath):
		return fmt.Errorf("by its core:dataset, %s describes %s and not this file; name the %s to read that", metaPath, named, sigmfMeta)
	}
	return nil
}

func listSigMF(data, meta *io.SectionReader) ([]Variable, error) {
	m, err := readSigMF(meta)
	if err != nil {
		return nil, err
	}
	var header int64
	for k, capture := range m.Captures {
		if k == 0 && capture.Start == 0 {
			header = capture.Header
		} else if capture.Header != 0 {
			return nil, errors.New("it has core:header_bytes among its samples; save the samples alone")
		}
	}
	switch trailing := m.Global.Trailing; {
	case min(header, trailing) < 0 || header > data.Size()-trailing:
		return nil, fmt.Errorf("its core:header_bytes, %d, and core:trailing_bytes, %d, do not fit in its %d bytes", header, trailing, data.Size())
	case m.Global.Channels < 1:
		return nil, fmt.Errorf("its core:num_channels is %d, but must be 1 or more", m.Global.Channels)
	case m.Global.SHA512 != "":
		sum := sha512.New()
		if _, err := io.Copy(sum, io.NewSectionReader(data, 0, data.Size())); err != nil {
			return nil, err
		}
		if !strings.EqualFold(hex.EncodeToString(sum.Sum(nil)), m.Global.SHA512) {
			return nil, fmt.Errorf("its samples do not match core:sha512, so they are cut off or changed; if that is meant, remove the key from the %s", sigmfMeta)
		}
	}
	return listCapture(io.NewSectionReader(data, header, data.Size()-header-m.Global.Trailing), m.Global.Datatype, int(m.Global.Channels))
}
