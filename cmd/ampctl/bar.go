package main

import (
	"io"

	"github.com/schollz/progressbar/v3"
)

// newBar returns a callback that draws a progress bar with the time left, if w is a
// terminal, and a function that removes it. What is done at the first call was
// done by an earlier run, and does not count towards the pace.
func newBar(w io.Writer, label string) (update func(done, total int), remove func()) {
	if newProgress(w).out == nil {
		return nil, func() {}
	}
	var bar *progressbar.ProgressBar
	var before int
	update = func(done, total int) {
		if bar == nil {
			before = done
			bar = progressbar.NewOptions(max(total-before, 1), progressbar.OptionSetWriter(w), progressbar.OptionSetDescription(label),
				progressbar.OptionThrottle(redrawInterval), progressbar.OptionFullWidth(), progressbar.OptionClearOnFinish(), progressbar.OptionSetRenderBlankState(true))
		}
		_ = bar.Set(done - before) // a bar that cannot be drawn must not end the work
	}
	return update, func() {
		if bar != nil {
			_ = bar.Finish()
			bar = nil
		}
	}
}
