package main

import (
	"io"

	"github.com/schollz/progressbar/v3"
)

// newBar returns a callback that draws a progress bar with the time left, if w is a
// terminal, and a function that removes it.
func newBar(w io.Writer, label string) (update func(done, total int), remove func()) {
	if newProgress(w).out == nil {
		return nil, func() {}
	}
	var bar *progressbar.ProgressBar
	update = func(done, total int) {
		if bar == nil {
			bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(w), progressbar.OptionSetDescription(label),
				progressbar.OptionThrottle(redrawInterval), progressbar.OptionFullWidth(), progressbar.OptionClearOnFinish())
		}
		_ = bar.Set(done) // a bar that cannot be drawn must not end the work
	}
	return update, func() {
		if bar != nil {
			_ = bar.Finish()
		}
	}
}
