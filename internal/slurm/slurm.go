// Package slurm submits a command as a Slurm job array with a merging job after it.
package slurm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/internal/shell"
)

// Job is work that can be done in shards.
type Job struct {
	Name    string
	Command []string // program, command, arguments; the flags of a task go after the command
	Shards  int      // at most; the cluster may allow fewer
	Running int      // tasks at a time; 0 for no limit
	Options []string // the user's own, for sbatch
	Units   []int    // of the work that is left, ascending, if the tasks are to share out only these; see [ReadUnits]
	LogDir  string   // gets the scripts and their output

	Output outdir.Request // under which the scripts are written
}

// Submitted names the jobs in the queue.
type Submitted struct {
	Array  string `json:"array_job"`
	Merge  string `json:"merge_job"`
	Shards int    `json:"shards"`
	LogDir string `json:"logs"`
}

// CheckOptions refuses the sbatch options that would break the array.
func CheckOptions(options []string) error {
	for i, option := range options {
		name, _, _ := strings.Cut(option, "=")
		switch {
		case i == 0 && !strings.HasPrefix(option, "-"):
			return fmt.Errorf("%q is not an option of sbatch: write it as in --sbatch=--partition=batch", option)
		case name == "--array" || strings.HasPrefix(name, "-a"):
			return errors.New("sbatch's --array is set for you: use --shards N, or --shards N%M to run M at a time")
		case name == "--wrap" || name == "--test-only":
			return fmt.Errorf("sbatch's %s cannot be used here", name)
		}
	}
	return nil
}

// Available returns an error unless jobs can be submitted from this machine.
func Available() error {
	if _, err := exec.LookPath("sbatch"); err != nil {
		return errors.New("sbatch is not on the PATH: run this on a login node of the cluster")
	}
	return nil
}

// Submit queues the array, and a job that starts when all its tasks have ended.
func Submit(ctx context.Context, j Job) (*Submitted, error) {
	limit, err := arrayLimitOn(ctx, clustersOf(j.Options))
	if err != nil {
		return nil, err
	}
	s := &Submitted{Shards: min(j.Shards, limit)}
	if s.Shards < 1 {
		return nil, errors.New("this cluster has job arrays switched off (MaxArraySize = 0): " +
			"submit each --shard I/N yourself, and then --merge")
	}
	if s.LogDir, err = filepath.Abs(j.LogDir); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(s.LogDir, 0o777); err != nil {
		return nil, err
	}
	array := fmt.Sprintf("--array=0-%d", s.Shards-1)
	if j.Running > 0 {
		array += fmt.Sprintf("%%%d", j.Running)
	}
	shard := fmt.Sprintf(`--shard "$SLURM_ARRAY_TASK_ID/%d"`, s.Shards)
	if j.Units != nil {
		list, err := writeUnits(s.LogDir, j.Units)
		if err != nil {
			return nil, err
		}
		shard += " --units " + shell.Quote(list)
	}
	var cluster string
	if s.Array, cluster, err = j.sbatch(ctx, s.LogDir, "shard", "%A_%a", shard, array); err != nil {
		return nil, err
	}
	if cluster != "" && len(clustersOf(j.Options)) > 0 { // a job's number means nothing on another cluster
		j.Options = append(slices.Clip(j.Options), "--clusters="+cluster)
	}
	// With afterok, the merge would wait for ever after a failed task. With afterany it runs, and says what is missing.
	s.Merge, _, err = j.sbatch(ctx, s.LogDir, "merge", "%j", "--merge", "--dependency=afterany:"+s.Array)
	if err != nil {
		return nil, fmt.Errorf("job array %s is queued, but its merge is not; when it has ended, "+
			"run this command with --merge in place of --slurm: %w", s.Array, err)
	}
	return s, nil
}

// sbatch submits one script. A later option overrides an earlier one, so the
// user's come after our defaults and before the one that we rely on.
func (j *Job) sbatch(ctx context.Context, dir, role, logID, flags, essential string) (id, cluster string, err error) {
	here, err := os.Getwd()
	if err != nil {
		return "", "", err
	}
	script := filepath.Join(dir, role+".sh")
	log, redirect := logOf(dir, role, logID)
	text := fmt.Sprintf("#!/bin/sh\n%scd %s || exit 1\nexec %s %s %s\n",
		redirect, shell.Quote(here), shell.Join(j.Command[:2]), flags, shell.Join(j.Command[2:]))
	file := outdir.File{Path: script, Objection: func() string {
		if ownScript.Match(outdir.Start(script, 1<<16)) {
			return ""
		}
		return outdir.NotOurs
	}}
	_, err = outdir.WriteFiles(j.Output, []outdir.File{file}, func(staged func(string) string) error {
		return atomicfile.WriteFile(staged(script), []byte(text))
	})
	if err != nil {
		return "", "", err
	}
	defaults := []string{
		"--parsable", "--job-name=" + j.Name + "-" + role, "--output=" + log, "--open-mode=append", "--requeue",
	}
	out, err := run(ctx, "sbatch", slices.Concat(defaults, withoutQuiet(j.Options), []string{essential, script})...)
	if err != nil {
		return "", "", err
	}
	match := jobID.FindStringSubmatch(out)
	if match == nil {
		return "", "", fmt.Errorf("sbatch answered %q, not a job number", out)
	}
	return match[1], match[2], nil
}

var ownScript = regexp.MustCompile(`(?s)^#!/bin/sh\n(exec >>.*)?cd .* \|\| exit 1\nexec .* --(shard|merge) `)

var logVariables = strings.NewReplacer("%A", "${SLURM_ARRAY_JOB_ID}", "%a", "${SLURM_ARRAY_TASK_ID}", "%j",
	"${SLURM_JOB_ID}")

// logOf returns sbatch's pattern for the path of a job's log, and a line that the job's script must start with.
//
// In a pattern that has a backslash, Slurm fills in no job numbers, and takes each backslash to escape the next
// character. There Slurm's own messages go to a log that all tasks share, and the script opens the task's log itself.
func logOf(dir, role, id string) (pattern, redirect string) {
	if !strings.Contains(dir, `\`) {
		return filepath.Join(strings.ReplaceAll(dir, "%", "%%"), role+"-"+id+".log"), ""
	}
	stem := filepath.Join(dir, role)
	redirect = fmt.Sprintf("exec >>%s\"-%s.log\" 2>&1\n", shell.Quote(stem), logVariables.Replace(id))
	return strings.ReplaceAll(stem, `\`, `\\`) + ".log", redirect
}

// bundled matches short options of sbatch that take no value and are written together, as in -HQ.
var bundled = regexp.MustCompile(`^-[HOQsvW]+`)

// withoutQuiet drops the option that would keep sbatch from printing the job's number. Like any long option, it may
// be abbreviated.
func withoutQuiet(options []string) (kept []string) {
	for _, option := range options {
		short := bundled.FindString(option)
		rest := strings.ReplaceAll(short, "Q", "") + option[len(short):]
		isLong := len(option) >= len("--qu") && strings.HasPrefix("--quiet", option)
		if !isLong && (rest != "-" || short == "") {
			kept = append(kept, rest)
		}
	}
	return kept
}

var (
	jobID = regexp.MustCompile(`(?m)^(\d+)(?:;(\S+))?$`) // sites print banners around it
	// MaxArraySize is one more than the largest index; max_array_tasks is a count.
	arrayLimits = regexp.MustCompile(`(?i)\b(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)`)
)

func arrayLimit(config string) int {
	limit := -1
	for _, match := range arrayLimits.FindAllStringSubmatch(config, -1) {
		if n, err := strconv.Atoi(match[1]); err == nil && (limit < 0 || n < limit) {
			limit = n
		}
	}
	if limit < 0 {
		return 1001 // Slurm's default
	}
	return limit
}

func run(ctx context.Context, program string, args ...string) (string, error) {
	var complaints bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", program, err, bytes.TrimSpace(complaints.Bytes()))
	}
	return string(out), nil
}

// Threads returns the processors that Slurm has given this task, or 0 outside a job.
func Threads() int {
	for _, name := range []string{"SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"} {
		if n, err := strconv.Atoi(os.Getenv(name)); err == nil && n > 0 {
			return n
		}
	}
	return 0
}
