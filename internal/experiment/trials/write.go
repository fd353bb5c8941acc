package trials

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/version"
)

// syncInterval bounds the work that a power cut can lose. A killed process loses none.
const syncInterval = 5 * time.Second

// origin is what decides the last digits of a result.
type origin struct {
	Program  string `json:"program"`
	Platform string `json:"platform"`
	Kernel   string `json:"kernel"`
}

func (o origin) String() string {
	return fmt.Sprintf("cbamp %s on %s with the %s kernel", o.Program, o.Platform, o.Kernel)
}

var thisOrigin = sync.OnceValues(func() (origin, error) {
	a, err := linop.NewDense(1, 1, []complex128{1})
	if err != nil {
		return origin{}, err
	}
	sweep, err := linop.NewSweep(a, 1)
	if err != nil {
		return origin{}, err
	}
	defer sweep.Close()
	return origin{version.Exact(), runtime.GOOS + "/" + runtime.GOARCH, sweep.Kernel()}, nil
})

// logWriter appends to a file that no other run has written or ever will. So a
// record that is cut short stays the last, and nothing rests on O_APPEND, which
// network file systems do not honour.
type logWriter struct {
	stem   string
	config any

	file    *os.File // made for the first record
	numbers map[string]int
	synced  time.Time
	err     error
}

func appendLine(lines []byte, format string, args ...any) []byte {
	record := fmt.Appendf(nil, format, args...)
	return fmt.Appendf(lines, "%08x %s\n", crc32.ChecksumIEEE(record), record)
}

// add stores a trial. After a failure it stores no more.
func (w *logWriter) add(key string, index int, values []float64) error {
	if w.err == nil {
		w.err = w.explain(w.write(key, index, values))
	}
	return w.err
}

func (w *logWriter) write(key string, index int, values []float64) (err error) {
	var lines []byte
	if w.file == nil {
		if lines, err = w.begin(); err != nil {
			return err
		}
	}
	number, known := w.numbers[key]
	if !known {
		number = len(w.numbers)
		w.numbers[key], lines = number, appendLine(lines, "series %d %s", number, key)
	}
	var list []byte
	for _, value := range values {
		list = fmt.Appendf(list, " %v", value)
	}
	if _, err = w.file.Write(appendLine(lines, "trial %d %d%s", number, index, list)); err != nil || time.Since(w.synced) < syncInterval {
		return err
	}
	err = w.file.Sync()
	w.synced = time.Now()
	return err
}

func (w *logWriter) begin() (header []byte, err error) {
	from, err := thisOrigin()
	if err != nil {
		return nil, err
	}
	now := time.Now()
	run, err := json.Marshal(struct {
		origin
		Started string `json:"started"`
		Config  any    `json:"config"`
	}{from, now.UTC().Format(time.RFC3339), w.config})
	if err != nil {
		return nil, err
	}
	w.numbers, w.synced = map[string]int{}, now
	w.file, err = os.OpenFile(w.stem+"."+strings.ToLower(rand.Text()[:10])+logSuffix, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	return appendLine(nil, "run %s", run), err
}

func (w *logWriter) close() error {
	if w.file == nil {
		return nil
	}
	err := errors.Join(w.file.Sync(), w.file.Close())
	w.file, w.err = nil, fs.ErrClosed
	return w.explain(err)
}

func (w *logWriter) explain(err error) error {
	if pathError := (*fs.PathError)(nil); errors.As(err, &pathError) {
		return fmt.Errorf("cannot store a trial in %s: %w. Those stored before are safe: mend this, and run the same command to go on", pathError.Path, pathError.Err)
	}
	return err
}
