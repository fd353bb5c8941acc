package trials

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/framework"
)

// provenance is what a folder's logs say of themselves.
type provenance struct {
	origins map[origin]bool // of the results in use
	damaged int             // lines, other than one cut short at the end of its file
}

func (s *provenance) note(from origin) {
	if s.origins == nil {
		s.origins = map[origin]bool{}
	}
	s.origins[from] = true
}

// Origins names the programs and kernels that the results came from.
func (s *provenance) Origins() (names []string) {
	for from := range s.origins {
		names = append(names, from.String())
	}
	slices.Sort(names)
	return names
}

// Warnings returns what the user should know of the stored results.
func (s *provenance) Warnings() (list []framework.Warning) {
	warn := func(code framework.WarningCode, format string, args ...any) {
		list = append(list, framework.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
	}
	here, _ := thisOrigin()
	origins := strings.Join(s.Origins(), " and from ")
	if slices.ContainsFunc(slices.Collect(maps.Keys(s.origins)), func(from origin) bool { return from.Program != here.Program }) {
		warn("other-version", "The trials come from %s. This is cbamp %s, which may give other results; use a new folder to have them all run again.", origins, here.Program)
	} else if len(s.origins) > 1 {
		warn("mixed-origins", "The trials come from %s. These may round differently, so a run on one of them alone may not give the same digits.", origins)
	}
	if s.damaged > 0 {
		warn("damaged-trials", "Damaged lines in the stored trials were left out (%d); any trial that they held is run again.", s.damaged)
	}
	return list
}

// Load hands each series of the plan its stored trials.
func (f *Folder) Load(ctx context.Context, p *Plan) error {
	entries, err := os.ReadDir(filepath.Join(f.dir, logFolder))
	if err != nil {
		return err
	}
	f.damaged = 0
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), logSuffix) && !strings.HasPrefix(entry.Name(), ".") {
			r := logReader{provenance: &f.provenance, wanted: p.completions, series: map[string]*completion{}, from: origin{"unknown", "unknown", "unknown"}}
			if err := r.read(ctx, filepath.Join(f.dir, logFolder, entry.Name())); err != nil {
				return err
			}
		}
	}
	return nil
}

type logReader struct {
	*provenance
	wanted map[string]*completion // by key
	series map[string]*completion // by this file's number for it
	from   origin
	values []float64
}

func (r *logReader) read(ctx context.Context, path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	for lines := bufio.NewReader(f); ctx.Err() == nil; {
		line, err := lines.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			return nil // what is left is half written
		} else if err != nil {
			return err
		}
		sum, record, _ := bytes.Cut(bytes.TrimRight(line, "\r\n"), []byte(" "))
		if want, err := strconv.ParseUint(string(sum), 16, 32); err != nil || uint32(want) != crc32.ChecksumIEEE(record) || !r.accept(string(record)) {
			r.damaged++
		}
	}
	return ctx.Err()
}

// accept passes over a kind of record that it does not know, so that a later release can add one.
func (r *logReader) accept(record string) bool {
	kind, body, _ := strings.Cut(record, " ")
	number, rest, _ := strings.Cut(body, " ")
	switch kind {
	case "run":
		return json.Unmarshal([]byte(body), &r.from) == nil
	case "series":
		r.series[number] = r.wanted[rest]
	case "trial":
		if series := r.series[number]; series != nil {
			return r.trial(series, rest)
		}
	}
	return true
}

func (r *logReader) trial(series *completion, fields string) bool {
	first, rest, _ := strings.Cut(fields, " ")
	index, err := strconv.Atoi(first)
	r.values = r.values[:0]
	for field := range strings.FieldsSeq(rest) {
		value, err := strconv.ParseFloat(field, 64)
		if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			return false
		}
		r.values = append(r.values, value)
	}
	if err != nil || len(r.values) != series.Width {
		return false
	}
	if series.take(index, r.values) {
		r.note(r.from)
	}
	return true
}
