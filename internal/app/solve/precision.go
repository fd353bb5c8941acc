package solve

import (
	"fmt"
	"runtime/debug"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/method"
)

// setPrecision narrows the job's A if that was asked for and can help, and otherwise says why not.
func (s *Settings) setPrecision(j *Job) error {
	if s.Precision != "single" {
		return nil
	}
	dense, isDense := j.A.(*linop.Dense)
	var obstacle string
	switch {
	case s.shape != nil:
		obstacle = "--fourier stores no matrix"
	case s.Operator != "":
		obstacle = "an operator stores no matrix"
	case !isDense:
		obstacle = "A is sparse"
	case s.Method != method.Auto && s.Method != method.AMP:
		obstacle = "--method " + s.Method + " works on a copy of A in double precision"
	}
	if obstacle != "" {
		j.warn("precision-ignored", "--precision single has no effect, as "+obstacle+".")
		return nil
	}
	single, err := linop.NewSingle(dense, s.Options.Threads)
	if err != nil {
		return err
	}
	j.A = single
	debug.FreeOSMemory() // iterations allocate nothing, so no collection would come

	var rounding float64
	for _, y := range j.Columns {
		rounding = max(rounding, num.Power(y)*single.Precision()*single.Precision())
	}
	if j.Noise > 0 && rounding > j.Noise/10 {
		j.warn("precision-rounding", fmt.Sprintf(
			"Single precision may add noise of up to %.2g, beside the %g given. --precision double may be more accurate.", rounding, j.Noise))
	}
	return nil
}

func precisionName(a linop.Operator) string {
	if r, ok := a.(linop.Rounded); ok && r.Precision() > 0 {
		return "single"
	}
	return "double"
}
