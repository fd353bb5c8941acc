package main

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/base/steps"
)

const barWidth = 30

// newBar returns a callback that draws a progress bar with the time left, if w is a
// terminal, and a function that removes it. What is done at the first call was
// done by an earlier run, and does not count towards the pace.
func newBar(w io.Writer, label string) (update func(done, total int), remove func()) {
	line := newProgress(w)
	if line.out == nil {
		return nil, func() {}
	}
	var bar *progressbar.ProgressBar
	var before int
	var start, drawn time.Time
	update = func(done, total int) {
		if bar == nil {
			before, start, drawn = done, time.Now(), time.Time{}
			bar = progressbar.NewOptions(max(total-before, 1), progressbar.OptionSetWriter(io.Discard), progressbar.OptionSetDescription(label),
				progressbar.OptionSetWidth(barWidth), progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionSetRenderBlankState(true))
		}
		if time.Since(drawn) < redrawInterval && done < total {
			return
		}
		drawn = time.Now()
		_ = bar.Set(done - before) // a bar that cannot be drawn must not end the work
		text := strings.TrimSpace(bar.String())
		if before < done && done < total {
			left := float64(time.Since(start)) * float64(total-done) / float64(done-before)
			text += fmt.Sprintf(" about %v left", time.Duration(min(left, 1e18)).Truncate(time.Second)+time.Second)
		}
		line.show(text)
	}
	return update, func() {
		bar = nil
		line.clear()
	}
}

// withBar runs work whose steps are reported through its context.
func withBar[T any](cmd *cobra.Command, label string, work func(context.Context) (T, error)) (T, error) {
	update, remove := newBar(cmd.ErrOrStderr(), label)
	defer remove()
	return work(steps.Watch(cmd.Context(), update))
}
