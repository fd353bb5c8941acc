package arrayio

import (
	"crypto/sha512"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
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

func listSigMF(data, meta *io.SectionReader) ([]Variable, error) {
	var m struct {
		Global struct {
			Datatype string `json:"core:datatype"`
			Channels int32  `json:"core:num_channels"`
			Trailing int64  `json:"core:trailing_bytes"`
			SHA512   string `json:"core:sha512"`
		}
		Captures []struct {
			Header int64 `json:"core:header_bytes"`
		}
	}
	m.Global.Channels = 1
	f, _ := text.Open(meta)
	if err := json.NewDecoder(f.UTF8()).Decode(&m); err != nil {
		return nil, fmt.Errorf("its %s is not SigMF's JSON: %w", sigmfMeta, err)
	}
	padded := m.Global.Trailing != 0
	for _, capture := range m.Captures {
		padded = padded || capture.Header != 0
	}
	switch {
	case padded:
		return nil, errors.New("it has core:header_bytes or core:trailing_bytes among its samples; save the samples alone")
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
	return listCapture(data, m.Global.Datatype, int(m.Global.Channels))
}
