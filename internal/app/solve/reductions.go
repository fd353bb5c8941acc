package solve

import (
	"errors"
	"fmt"
	"strings"

	"github.com/cbamp/cbamp/internal/base/num"
)

// checkReductions follows checkModel, and reads --oversample and --standardize.
func (s *Settings) checkReductions() (err error) {
	switch strings.ToLower(s.Oversample) {
	case "", "auto":
	case "off":
		s.auto.Oversample = 1
	default:
		if s.auto.Oversample, err = num.ParseCount(s.Oversample); err != nil || s.auto.Oversample < 1 {
			return fmt.Errorf("--oversample must be auto, off or a whole factor such as 4, not %q", s.Oversample)
		}
	}
	switch finer := s.auto.Oversample > 1; {
	case s.Standardize && s.shape != nil:
		return errors.New("--standardize applies to -A; the columns of --fourier all have one norm")
	case finer && s.shape == nil:
		return errors.New("--oversample applies to --fourier, not to -A")
	case finer && (s.auto.Windows > 0 || s.Wavelet != ""):
		return errors.New("give either --oversample, or --windows or --wavelet, not both")
	case finer && s.Start != "":
		return errors.New("--start holds x, and a solve with --oversample is for other unknowns; leave one of them out")
	}
	return nil
}
