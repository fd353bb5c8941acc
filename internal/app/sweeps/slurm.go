package sweeps

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/base/python"
	"github.com/cbamp/cbamp/internal/experiment/slurm"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
	"github.com/cbamp/cbamp/plugins"
)

// Unpinned stands for the hash of a plugin that is not to be checked.
const Unpinned = "any"

// Slurm has a cluster do what a sweep's folder lacks.
type Slurm struct {
	Sweep   Sweep
	File    File
	Dir     string
	Tasks   int
	Threads int      // of each task
	Sbatch  []string // options
	Plugins []plugins.Config

	Log    io.Writer
	NewBar func(label string) (update func(done, total int), remove func()) // update may be nil
}

// jobRecord lets a later run wait for a job that is still in the queue.
type jobRecord struct {
	Version int `json:"version"`
	slurm.Job
}

func (r Slurm) recordPath() string { return filepath.Join(r.Dir, "slurm", "job.json") }

// missing returns the tasks that have work left, and how many solves that is.
func (r Slurm) missing(ctx context.Context) (tasks []int, solves int, err error) {
	counts, err := r.Sweep.Missing(ctx, r.Dir, r.Tasks)
	for task, count := range counts {
		if count > 0 {
			tasks, solves = append(tasks, task), solves+count
		}
	}
	return tasks, solves, err
}

// Finish returns how many solves were missing, once none is.
func (r Slurm) Finish(ctx context.Context) (solved int, err error) {
	_, solves, err := r.missing(ctx)
	if err != nil || solves == 0 {
		return 0, err
	}
	if err := r.awaitEarlier(ctx, solves); err != nil {
		return 0, err
	}
	tasks, left, err := r.missing(ctx)
	if err != nil || left == 0 {
		return solves, err
	}
	array, job, err := r.submit(ctx, tasks)
	if err != nil {
		return 0, err
	}
	fmt.Fprintf(r.Log, "submitted Slurm job %s, for the shards %s of %d; its logs are in %s\n", job.ID, slurm.Ranges(tasks), r.Tasks, array.Folder)
	ended, err := r.await(ctx, job, left)
	if err != nil {
		return 0, err
	}
	if tasks, _, err = r.missing(ctx); err != nil || len(tasks) == 0 {
		return solves, err
	}
	return 0, exit.Untrusted(failedTasks(array, job, tasks, ended))
}

func (r Slurm) awaitEarlier(ctx context.Context, solves int) error {
	var record jobRecord
	if text, _ := os.ReadFile(r.recordPath()); json.Unmarshal(text, &record) == nil && record.ID != "" {
		if active, err := record.Active(ctx); err != nil || !active {
			return err
		}
		fmt.Fprintf(r.Log, "waiting for Slurm job %s, which is still at work on %s\n", record.ID, r.Dir)
		_, err := r.await(ctx, record.Job, solves)
		return err
	}
	return nil
}

func (r Slurm) await(ctx context.Context, job slurm.Job, solves int) (ended map[int]string, err error) {
	update, remove := r.NewBar("job " + job.ID)
	defer remove()
	ended, err = job.Wait(ctx, func() {
		if update != nil {
			if _, left, err := r.missing(ctx); err == nil {
				update(solves-left, solves)
			}
		}
	})
	advice := fmt.Sprintf("Slurm job %s goes on, and stores its trials in %s. Run the same command again to resume waiting, or end the job with: %s", job.ID, r.Dir, job.Cancel())
	if errors.Is(err, context.Canceled) {
		return nil, exit.Interrupted(errors.New("interrupted. " + advice))
	} else if err != nil {
		return nil, exit.Untrusted(fmt.Errorf("%w. %s", err, advice))
	}
	return ended, nil
}

// submit gives the job a copy of the configuration, which may be edited while the job waits.
func (r Slurm) submit(ctx context.Context, tasks []int) (array slurm.Array, job slurm.Job, err error) {
	dir, err := absolute(r.Dir)
	if err != nil {
		return array, job, err
	}
	folder := filepath.Join(dir, "slurm", time.Now().UTC().Format("20060102-150405-")+strings.ToLower(rand.Text()[:4]))
	array = slurm.Array{Name: "ampctl-sweep", Folder: folder, Shards: r.Tasks, Tasks: tasks, Threads: r.Threads, Options: r.Sbatch}
	copied := filepath.Join(folder, "sweep.toml")
	array.Variables = taskVariables()
	if array.Command, err = r.taskCommand(copied, dir); err != nil {
		return array, job, err
	}
	if err := cmp.Or(os.MkdirAll(folder, 0o777), os.WriteFile(copied, r.File.document, 0o666)); err != nil {
		return array, job, err
	}
	if job, err = array.Submit(ctx); errors.Is(err, context.Canceled) {
		return array, job, exit.Interrupted(errors.New("interrupted while submitting. Look for the job ampctl-sweep in squeue; run the same command again to resume"))
	} else if errors.Is(err, slurm.ErrRefused) {
		return array, job, errors.Join(err, os.RemoveAll(folder))
	} else if err != nil {
		return array, job, err
	}
	err = atomicfile.Write(report.JSON(r.recordPath(), jobRecord{1, job}))
	if err != nil {
		err = fmt.Errorf("%w. Slurm job %s was submitted all the same; end it with: %s", err, job.ID, job.Cancel())
	}
	return array, job, err
}

// taskVariables returns what a task needs of the environment, whatever sbatch exports.
func taskVariables() (variables []string) {
	if name := os.Getenv(kernel.Variable); name != "" {
		variables = append(variables, kernel.Variable+"="+name)
	}
	if interpreter, err := python.Interpreter(); err == nil {
		if interpreter, err = filepath.Abs(interpreter); err == nil {
			variables = append(variables, python.Variable+"="+interpreter)
		}
	}
	return variables
}

// taskCommand does not depend on a task's working folder.
func (r Slurm) taskCommand(config, dir string) ([]string, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	command := append([]string{program, "sweep", config, "--output=" + dir}, r.File.flags...)
	for _, c := range r.Plugins {
		path, err := absolute(c.Path)
		if err != nil {
			return nil, err
		}
		command = append(command, "--plugin="+path, "--plugin-sha256="+cmp.Or(c.SHA256, Unpinned), "--plugin-timeout="+c.Timeout.String())
	}
	return command, nil
}

// absolute resolves the links on the way to a file first, as filepath.Abs would misread ".." after one.
func absolute(path string) (string, error) {
	here, err := os.Getwd()
	if err != nil {
		return "", err
	}
	if !filepath.IsAbs(path) {
		path = here + string(filepath.Separator) + path
	}
	if !strings.Contains(path, "..") {
		return filepath.Clean(path), nil // a link may be the only name that all nodes share
	}
	return filepath.EvalSymlinks(path)
}

func failedTasks(array slurm.Array, job slurm.Job, tasks []int, ended map[int]string) error {
	const mostNamed = 10
	var text strings.Builder
	fmt.Fprintf(&text, "these tasks of Slurm job %s failed to finish their shards: %s\n", job.ID, slurm.Ranges(tasks))
	for _, task := range tasks[:min(len(tasks), mostNamed)] {
		log, err := os.ReadFile(array.Log(task))
		last := strings.TrimSpace(string(log))
		if last = last[strings.LastIndexByte(last, '\n')+1:]; err != nil {
			last = "there is no log: it never started, or its node does not share this folder"
		}
		fmt.Fprintf(&text, "  task %d (%s): %s\n    %.300s\n", task, cmp.Or(ended[task], "ended"), array.Log(task), cmp.Or(last, "the log is empty"))
	}
	if len(tasks) > mostNamed {
		fmt.Fprintf(&text, "  the other %d logs are beside these\n", len(tasks)-mostNamed)
	}
	return errors.New(text.String() + "The finished trials are kept. Run the same command again to do only what is missing")
}
