package solve

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
)

// checkModel follows checkFourier, and reads --windows, --wavelet and --holdout.
func (s *Settings) checkModel() (err error) {
	if !(s.Holdout >= 0 && s.Holdout < 1) {
		return fmt.Errorf("--holdout is a share of the measurements, so it must lie between 0 and 1, such as 0.1, not %g", s.Holdout)
	}
	switch strings.ToLower(s.Windows) {
	case "", "auto":
	case "off":
		s.auto.Windows = -1
	default:
		if s.auto.Windows, err = num.ParseCount(s.Windows); err != nil || s.auto.Windows < 1 {
			return fmt.Errorf("--windows must be auto, off or a length such as 256, not %q", s.Windows)
		}
	}
	switch {
	case s.auto.Windows <= 0 && s.Wavelet == "":
		return nil
	case s.shape == nil && s.auto.Windows > 0:
		return errors.New("--windows can only apply to --fourier, not to -A")
	case s.signalShape == nil:
		return errors.New("with -A, --wavelet needs the shape of x: add --shape N1xN2")
	case s.Wavelet == "":
		return nil
	}
	name, digits, hasLevels := strings.Cut(strings.ToLower(s.Wavelet), ":")
	levels, err := strconv.Atoi(digits)
	if hasLevels && (err != nil || levels < 1) {
		return fmt.Errorf("--wavelet must be a name with or without a number of levels, such as db4 or db4:3, not %q", s.Wavelet)
	}
	s.auto.Wavelet, err = linop.NewWavelet(s.signalShape, name, levels)
	return err
}

// heldOut is the outcome of --holdout. The NMSE is nil if the errors are a log loss.
type heldOut struct {
	Share         float64  `json:"share"`
	Count         int      `json:"count"`
	LogLoss       bool     `json:"log_loss"`
	Error         *float64 `json:"error"`
	StandardError *float64 `json:"standard_error"`
	NMSEdB        *float64 `json:"nmse_db"`
}

// holdOut solves again. A failure of that is a warning, since the estimate stands.
func (j *Job) holdOut(ctx context.Context) error {
	if j.settings.Holdout == 0 || !j.anySolved() {
		return nil
	}
	quiet := j.Batch
	quiet.Done = nil
	h, err := quiet.Holdout(ctx, j.settings.Holdout, j.settings.Options)
	if err != nil {
		j.warn("holdout-failed", fmt.Sprintf("There is no held-out error: %v.", err))
		return ctx.Err()
	}
	j.heldOut = &heldOut{Share: j.settings.Holdout, Count: len(h.Rows), LogLoss: h.LogLoss, Error: num.IfFinite(h.Error), StandardError: num.IfFinite(h.StandardError)}
	if !h.LogLoss {
		j.heldOut.NMSEdB = num.IfFinite(stats.Decibels(h.Error / h.Power))
	}
	return nil
}

func (h *heldOut) String() string {
	figure := fmt.Sprintf("%s ± %s on %d measurements", report.Optional("%.3g", h.Error), report.Optional("%.2g", h.StandardError), h.Count)
	if h.LogLoss {
		return "log loss " + figure
	}
	return fmt.Sprintf("MSE %s, NMSE %s", figure, report.Optional("%.1f dB", h.NMSEdB))
}
