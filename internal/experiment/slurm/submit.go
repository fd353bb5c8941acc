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

// ErrRefused marks a submission that certainly left no job. After any other error, a job may need the folder.
var ErrRefused = errors.New("no job was submitted")

var (
	jobLine = regexp.MustCompile(`(?m)^(\d+)(?:;(\S+))?\s*$`)

	// sbatch also fails when the controller's answer is lost, so only these words count as a refusal.
	refusal = regexp.MustCompile(`submission failed: (Invalid|Requested|Job violates)|error: Invalid --|unrecognized option`)

	// --quiet may be abbreviated, and -Q and -W joined to the other letters that take no value.
	quietOrWait = regexp.MustCompile(`^--(qu|qui|quie|quiet|wait)$`)
	switches    = regexp.MustCompile(`^-[HkOsvQW]+$`)
)

// withoutQuietOrWait leaves out the options that withhold the job's number, or delay it until the job has ended.
func withoutQuietOrWait(options []string) (kept []string) {
	for _, option := range options {
		if switches.MatchString(option) {
			option = strings.NewReplacer("Q", "", "W", "").Replace(option)
		}
		if option != "-" && !quietOrWait.MatchString(option) {
			kept = append(kept, option)
		}
	}
	return kept
}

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
	args = append(append(args, withoutQuietOrWait(a.Options)...), "--parsable", "--array="+Ranges(a.Tasks), path, a.Folder, strconv.Itoa(a.Shards), strconv.Itoa(a.Threads))
	printed, err := call(ctx, "sbatch", slices.Concat(args, a.Variables, []string{"--"}, a.Command)...)
	// A site's wrapper may still wait or be quiet, so neither the status nor silence shows that there is no job.
	job := Job{Folder: filepath.Base(a.Folder)}
	if found := jobLine.FindStringSubmatch(printed); found != nil {
		job.ID, job.Cluster = found[1], found[2]
	} else {
		job.ID = a.lookUp(ctx)
	}
	switch {
	case job.ID != "":
		return job, nil
	case ctx.Err() != nil:
		return Job{}, ctx.Err()
	case err == nil:
		err = fmt.Errorf("sbatch gave no job number, but said %q", printed)
	case strings.Contains(err.Error(), "Invalid job array specification"):
		return Job{}, fmt.Errorf("%w: %w. The %d tasks may be more than the cluster's MaxArraySize, which scontrol show config prints; ask for fewer", ErrRefused, err, a.Shards)
	case refusal.MatchString(err.Error()):
		return Job{}, fmt.Errorf("%w: %w", ErrRefused, err)
	}
	return Job{}, fmt.Errorf("%w. A job may have been queued all the same, so %s is kept; look in squeue before you run the command again", err, a.Folder)
}

// lookUp returns the number of the user's job that runs the array's script, or "" if squeue shows none.
func (a Array) lookUp(ctx context.Context) string {
	printed, _ := call(ctx, "squeue", "--noheader", "--all", "--states=all", "--format=%F %o", fmt.Sprint("--user=", os.Getuid()))
	for line := range strings.Lines(printed) {
		if id, script, _ := strings.Cut(strings.TrimSpace(line), " "); strings.Contains(script, filepath.Base(a.Folder)+"/task.sh") {
			return id
		}
	}
	return ""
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

// call returns what a tool printed, even if it failed.
func call(ctx context.Context, tool string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, tool, args...)
	for _, variable := range os.Environ() {
		// A user's own filters could hide the job, and SBATCH_WAIT is --wait.
		if !strings.HasPrefix(variable, "SQUEUE_") && !strings.HasPrefix(variable, "SBATCH_WAIT=") {
			cmd.Env = append(cmd.Env, variable)
		}
	}
	cmd.WaitDelay = soonest
	printed, err := cmd.Output()
	if exit := (*exec.ExitError)(nil); ctx.Err() != nil {
		err = ctx.Err()
	} else if errors.As(err, &exit) {
		err = fmt.Errorf("%s failed (%w): %s", tool, err, bytes.TrimSpace(exit.Stderr))
	}
	return string(printed), err
}
