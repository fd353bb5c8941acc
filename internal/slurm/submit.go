// Package slurm submits a command as a job array, and follows it, through sbatch and squeue.
package slurm

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

//go:embed task.sh
var script []byte

// Array is a command that takes --threads and --shard, and the shards to run.
type Array struct {
	Name      string
	Folder    string   // absolute; for the script and the logs
	Command   []string // no shell reads it
	Variables []string // NAME=VALUE, for its environment
	Shards    int
	Tasks     []int    // rising
	Threads   int      // for each task; 0 means as many as it is given cores
	Options   []string // the user's own, for sbatch
}

// Job is an array that was submitted.
type Job struct {
	ID      string `json:"id"`
	Cluster string `json:"cluster,omitempty"`
	Folder  string `json:"folder"` // the name of its folder, which tells it from a later job with the same number
}

// Check reports whether an array with those options can be submitted from here.
func Check(options []string) error {
	takesValue := false
	for _, option := range options {
		name, _, hasValue := strings.Cut(option, "=")
		switch isOption := strings.HasPrefix(option, "-") && strings.Trim(option, "-") != ""; {
		case !isOption && (!takesValue || option == ":" || option == "--"):
			return fmt.Errorf("%q is not an option of sbatch; write each as in --time=2:00:00", option)
		case name == "--array" || strings.HasPrefix(name, "-a") || name == "--wrap" || name == "--test-only":
			return fmt.Errorf("sbatch's %s cannot be used, since --slurm makes and runs the job array itself", name)
		default:
			takesValue = isOption && !hasValue
		}
	}
	for _, tool := range []string{"sbatch", "squeue"} {
		if _, err := exec.LookPath(tool); err != nil {
			return fmt.Errorf("there is no %s on the PATH; run this on the cluster's login node, or use --shard with another scheduler", tool)
		}
	}
	return nil
}

// Log returns the file that holds a task's output.
func (a Array) Log(task int) string { return filepath.Join(a.Folder, strconv.Itoa(task)+".log") }

var jobLine = regexp.MustCompile(`(?m)^(\d+)(?:;(\S+))?\s*$`)

// Submit queues the array.
func (a Array) Submit(ctx context.Context) (Job, error) {
	path := filepath.Join(a.Folder, "task.sh")
	if err := os.WriteFile(path, script, 0o666); err != nil {
		return Job{}, err
	}
	// Slurm adds its own remarks, as on a time limit, to the log. A backslash would stop it from filling in %a.
	output := strings.ReplaceAll(a.Folder, "%", "%%") + "/%a.log"
	if strings.Contains(output, `\`) {
		output = os.DevNull
	}
	args := []string{"--job-name=" + a.Name, "--output=" + output, "--open-mode=append"}
	if a.Threads > 0 {
		args = append(args, fmt.Sprint("--cpus-per-task=", a.Threads))
	}
	args = append(append(args, a.Options...), "--array="+Ranges(a.Tasks), "--parsable", path, a.Folder, strconv.Itoa(a.Shards), strconv.Itoa(a.Threads))
	printed, err := call(ctx, "sbatch", slices.Concat(args, a.Variables, []string{"--"}, a.Command)...)
	if err != nil {
		return Job{}, err
	}
	found := jobLine.FindStringSubmatch(printed)
	if found == nil {
		return Job{}, fmt.Errorf("sbatch gave no job number, but said %q", printed)
	}
	return Job{ID: found[1], Cluster: found[2], Folder: filepath.Base(a.Folder)}, nil
}

// Ranges writes rising numbers as in 0-3,7.
func Ranges(numbers []int) string {
	var parts []string
	for first, k := 0, 0; k < len(numbers); k++ {
		if k+1 < len(numbers) && numbers[k+1] == numbers[k]+1 {
			continue
		}
		part := strconv.Itoa(numbers[first])
		if k > first {
			part += "-" + strconv.Itoa(numbers[k])
		}
		parts, first = append(parts, part), k+1
	}
	return strings.Join(parts, ",")
}

func call(ctx context.Context, tool string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, tool, args...)
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "SQUEUE_") { // a user's own filters could hide the job
			cmd.Env = append(cmd.Env, variable)
		}
	}
	cmd.WaitDelay = soonest
	printed, err := cmd.Output()
	if exit := (*exec.ExitError)(nil); ctx.Err() != nil {
		return "", ctx.Err()
	} else if errors.As(err, &exit) {
		return "", fmt.Errorf("%s failed (%w): %s", tool, err, bytes.TrimSpace(exit.Stderr))
	}
	return string(printed), err
}
