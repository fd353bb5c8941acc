package slurm

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The controller is shared by a whole cluster, so a long wait asks it seldom.
const (
	soonest = 300 * time.Millisecond
	latest  = 30 * time.Second

	// outage is how long the controller may fail to answer, as it does while it restarts.
	outage = 10 * time.Minute
)

var endings = []string{"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "OUT_OF_MEMORY", "NODE_FAIL", "BOOT_FAIL", "DEADLINE", "PREEMPTED", "REVOKED"}

// Cancel is the command line that ends the job.
func (j Job) Cancel() string {
	if j.Cluster != "" {
		return "scancel --clusters=" + j.Cluster + " " + j.ID
	}
	return "scancel " + j.ID
}

// list returns a line for each task that Slurm remembers, which is for some minutes after its end.
func (j Job) list(ctx context.Context, format string) (string, error) {
	args := []string{"--noheader", "--array", "--all", "--states=all", "--format=" + format, "--jobs=" + j.ID}
	if j.Cluster != "" {
		args = append(args, "--clusters="+j.Cluster)
	}
	printed, err := call(ctx, "squeue", args...)
	if err != nil && strings.Contains(err.Error(), "Invalid job id") {
		return "", nil
	}
	return printed, err
}

// Active reports whether a job from an earlier run is still waiting or running.
func (j Job) Active(ctx context.Context) (bool, error) {
	if scripts, err := j.list(ctx, "%o"); err != nil || !strings.Contains(scripts, j.Folder) {
		return false, err
	}
	return j.poll(ctx, map[int]string{})
}

// poll adds the state of each task that has ended, such as TIMEOUT, to ended.
func (j Job) poll(ctx context.Context, ended map[int]string) (active bool, err error) {
	printed, err := j.list(ctx, "%K %T")
	for line := range strings.Lines(printed) {
		first, state, _ := strings.Cut(strings.TrimSpace(line), " ")
		if task, err := strconv.Atoi(first); err == nil && slices.Contains(endings, state) {
			ended[task] = state
		} else if err == nil {
			active = true
		}
	}
	return active, err
}

// Wait returns how the tasks ended, once all have. It calls tick between looks.
func (j Job) Wait(ctx context.Context, tick func()) (ended map[int]string, err error) {
	ended = map[int]string{}
	for start, answered := time.Now(), time.Now(); ; {
		active, err := j.poll(ctx, ended)
		if err == nil && !active || err != nil && time.Since(answered) > outage {
			return ended, err
		} else if err == nil {
			answered = time.Now()
		}
		tick()
		select {
		case <-ctx.Done():
			return ended, ctx.Err()
		case <-time.After(min(max(time.Since(start)/10, soonest), latest)):
		}
	}
}
