package loop

import (
	"github.com/cbamp/cbamp/internal/solver/score"
)

// warmUpIterations is enough for a prior to learn roughly where x is large.
const warmUpIterations = 12

// warmUp scores the first iterations of a run as if y were Ax plus Gaussian noise; see [model.Model.WarmsUp].
func (r *Run) warmUp() (err error) {
	if l := r.Y.Scores; r.Model.WarmsUp {
		r.heldBack = &Scores{Scorer: l.Scorer, learner: l.learner}
		l.learner = nil
		l.Scorer, err = score.New(nil, r.Model.Real)
	}
	return err
}

// endWarmUp reports a run that is still warming up or has just stopped, and so must go on.
func (r *Run) endWarmUp(settled bool) (warming bool) {
	if r.heldBack == nil {
		return false
	}
	if settled || r.Progress.Iterations >= min(warmUpIterations, r.Rule.Limit()/2) {
		r.Y.Scores.Scorer, r.Y.Scores.learner, r.heldBack = r.heldBack.Scorer, r.heldBack.learner, nil
	}
	return true
}
