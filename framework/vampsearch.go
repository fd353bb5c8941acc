package framework

import (
	"fmt"
	"math"

	"github.com/cbamp/cbamp/internal/solver/check"
)

// The cells of VAMP's row in Auto's table.

// suitsVAMP reports an A that is far from random, and too large to rotate or to factor. Unequal
// rows and an intercept would need a dense copy of it too.
func (s *search) suitsVAMP() bool {
	m := s.model
	return s.work > s.maxWork && m.Y.Gaussian() && m.Y.RowNoise == nil && !m.Y.Intercept && !m.Matrix.Storable(mostDensified) && m.Matrix.Excess() > check.RandomExcess
}

func (s *search) needsVAMP() bool { return s.trouble != "" && s.suitsVAMP() }

func (s *search) vamp() attempt {
	reason := fmt.Sprintf("%s, and A is far from random (its largest singular value is %.2g times a random matrix's) and too large to rotate, so each step was solved by conjugate gradients",
		s.why, math.Sqrt(s.model.Matrix.Excess()))
	return vampLoop.run(s.ctx, s.model, s.settings).explain(1, reason, reason)
}
