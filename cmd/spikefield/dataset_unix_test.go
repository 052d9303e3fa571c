//go:build unix

package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

var (
	crashSweep   = strings.Fields("sweep glm-erf --vary g=3:6:30 --vary theta=-5:5mV:20 --plot none -o out/table.arrow")
	crashDataset = strings.Fields("dataset glm-erf --set N_E=160 --set N_I=40 --duration 1s --warmup 0.1s " +
		"--vary g=4:6:5 --realizations 2 --sample 30 --trace 3 --wiring -o out")
)

const tinyModel = " glm-erf --set N_E=16 --set N_I=4 --duration 0.3s --warmup 0s --threads 1 "

// crashFolder returns a folder with an empty folder "out" in it.
func crashFolder(t *testing.T) string {
	dir := t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "out"), 0o777); err != nil {
		t.Fatal(err)
	}
	return dir
}

// programIn returns the program, which TestMain has put on the PATH.
func programIn(dir string, args ...string) *exec.Cmd {
	cmd := exec.Command("spikefield", args...)
	cmd.Dir = dir
	return cmd
}

func runToEnd(t *testing.T, dir string, args ...string) {
	t.Helper()
	if out, err := programIn(dir, args...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

// filesIn returns the contents of the files under dir whose path is chosen.
func filesIn(dir string, chosen func(string) bool) map[string]string {
	files := map[string]string{}
	_ = fs.WalkDir(os.DirFS(dir), ".", func(name string, e fs.DirEntry, err error) error { // files come and go
		if err == nil && !e.IsDir() && chosen(name) {
			data, _ := os.ReadFile(filepath.Join(dir, name))
			files[name] = string(data)
		}
		return nil
	})
	return files
}

func unitsNoted(dir string) (n int) {
	for _, text := range filesIn(dir, func(name string) bool { return strings.HasSuffix(name, ".journal") }) {
		n += strings.Count(text, "\n")
	}
	return n
}

func wantSameFiles(t *testing.T, gotDir, wantDir string) {
	t.Helper()
	results := func(name string) bool { return !strings.Contains(name, ".arrow.work/") }
	got, want := filesIn(gotDir, results), filesIn(wantDir, results)
	if len(want) == 0 || !maps.Equal(got, want) {
		maps.DeleteFunc(got, func(name, data string) bool { return want[name] == data })
		t.Errorf("of the %d files of an unbroken run, some are missing, or these differ: %v", len(want),
			slices.Sorted(maps.Keys(got)))
	}
}

// stopAtRandom runs a command until it has done a little more work, and then for
// a random time. It reports whether the signal came before the end.
func stopAtRandom(t *testing.T, dir string, args []string, signal syscall.Signal, random *rand.Rand) bool {
	before, cmd := unitsNoted(dir), programIn(dir, args...)
	var output bytes.Buffer
	cmd.Stderr = &output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()
	for unitsNoted(dir) == before && len(ended) == 0 {
		time.Sleep(2 * time.Millisecond)
	}
	time.Sleep(time.Duration(random.Int64N(int64(30 * time.Millisecond))))
	_ = cmd.Process.Signal(signal) // it may have ended
	err := <-ended
	// A signal that comes as the program ends finds no handler.
	if cmd.ProcessState.ExitCode() > 0 && !strings.Contains(output.String(), "run the same command again") {
		t.Errorf("after %v: %v\n%s", signal, err, &output)
	}
	return err != nil
}

func TestRunningAgainFinishesTheWork(t *testing.T) {
	for _, args := range [][]string{crashSweep, crashDataset} {
		unbroken := crashFolder(t)
		runToEnd(t, unbroken, args...)
		t.Run(args[0]+" after signals", func(t *testing.T) { wantSameFiles(t, afterSignals(t, args), unbroken) })
		t.Run(args[0]+" after failed writes", func(t *testing.T) {
			wantSameFiles(t, afterFailedWrites(t, args), unbroken)
		})
	}
}

// afterSignals stops a command at random moments, lets it finish, and returns its folder.
func afterSignals(t *testing.T, args []string) string {
	dir, random := crashFolder(t), rand.New(rand.NewPCG(1, 2))
	var early map[string]os.FileInfo
	for round, signal := range []syscall.Signal{
		syscall.SIGKILL, syscall.SIGINT, syscall.SIGKILL, syscall.SIGTERM, syscall.SIGKILL, syscall.SIGKILL,
	} {
		threads := []string{"--threads", []string{"1", "3"}[round%2]}
		if !stopAtRandom(t, dir, slices.Concat(args, threads), signal, random) {
			break
		}
		if round == 0 {
			early = firstSimulation(dir)
			if out, err := programIn(dir, append(args, "--seed=2")...).CombinedOutput(); err == nil ||
				!bytes.Contains(out, []byte("seed was 1 and is now 2")) {
				t.Errorf("other settings: %v\n%s", err, out)
			}
		}
	}
	if early == nil {
		t.Fatal("the command was never stopped")
	}
	runToEnd(t, dir, args...)
	if args[0] == "sweep" && unitsNoted(dir) != 30*20 {
		t.Errorf("%d points were solved for a grid of 600", unitsNoted(dir))
	}
	for name, info := range firstSimulation(dir) {
		if early[name] == nil || !info.ModTime().Equal(early[name].ModTime()) {
			t.Errorf("%s was finished, and was made again", name)
		}
	}
	return dir
}

func firstSimulation(dir string) map[string]os.FileInfo {
	infos := map[string]os.FileInfo{}
	paths, _ := filepath.Glob(filepath.Join(dir, "out/spikes/p0-r0*.arrow"))
	for _, path := range paths {
		infos[path], _ = os.Stat(path)
	}
	return infos
}

// afterFailedWrites limits the size of files, which fails a write halfway as a
// full disk does. Then it lets the command finish, and returns its folder.
func afterFailedWrites(t *testing.T, args []string) string {
	dir := crashFolder(t)
	for _, blocks := range []string{"0", "3", "40"} {
		cmd := exec.Command("sh", append([]string{"-c", `ulimit -f "$0" && exec spikefield "$@"`, blocks}, args...)...)
		cmd.Dir = dir
		out, _ := cmd.CombinedOutput()
		visible := filesIn(dir, func(name string) bool {
			return name == "out/table.arrow" || name == "out/manifest.arrow"
		})
		if cmd.ProcessState.ExitCode() != exitFailed || !bytes.Contains(out, []byte("file too large")) ||
			len(visible) > 0 {
			t.Errorf("with files of %s blocks: status %d, %d results\n%s", blocks, cmd.ProcessState.ExitCode(),
				len(visible), out)
		}
	}
	runToEnd(t, dir, args...)
	return dir
}

// useSlurmStandIns puts programs on the PATH that note what they are asked. The real Slurm is tested by .ci/slurm.
func useSlurmStandIns(t *testing.T) {
	tools := t.TempDir()
	for name, script := range map[string]string{
		"scontrol": "echo 'MaxArraySize = 10'; echo 'SchedulerParameters = defer,max_array_tasks=2'",
		"sbatch":   `printf '[%s]' "$@" >>calls; echo >>calls; echo 'Welcome'; echo '77;cluster'`,
	} {
		if err := os.WriteFile(filepath.Join(tools, name), []byte("#!/bin/sh\n"+script+"\n"), 0o777); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", tools+":"+os.Getenv("PATH"))
}

func TestAResubmissionSpreadsWhatIsLeft(t *testing.T) {
	useSlurmStandIns(t)
	dir, args := t.TempDir(), strings.Fields("dataset"+tinyModel+"--realizations 2 --trials 4 -o out")
	runToEnd(t, dir, append(args, "--shard", "0/2")...)
	runToEnd(t, dir, append(args, "--slurm")...)
	for task, want := range []int{4 + 2, 4 + 4} {
		cmd := exec.Command("sh", filepath.Join(dir, "out.slurm/shard.sh"))
		cmd.Env = append(os.Environ(), fmt.Sprint("SLURM_ARRAY_TASK_ID=", task))
		if out, err := cmd.CombinedOutput(); err != nil || unitsNoted(dir) != want {
			t.Errorf("after task %d, %d simulations are done, want %d: %v\n%s", task, unitsNoted(dir), want, err, out)
		}
	}
	runToEnd(t, dir, append(args, "--merge")...)
}

func TestSlurmLogsWithABackslashAndQuiet(t *testing.T) {
	useSlurmStandIns(t)
	dir := t.TempDir()
	runToEnd(t, dir, "sweep", "glm-erf", "--vary", "g=4", "-o", `a\b.csv`, "--slurm", "--sbatch", "--quiet")
	cmd := exec.Command("sh", filepath.Join(dir, `a\b.csv.slurm/shard.sh`))
	cmd.Env = append(os.Environ(), "SLURM_ARRAY_JOB_ID=77", "SLURM_ARRAY_TASK_ID=0")
	err := cmd.Run()
	files := filesIn(dir, func(string) bool { return true })
	if log := files[`a\b.csv.slurm/shard-77_0.log`]; err != nil || !strings.Contains(log, "is done") {
		t.Errorf("the log is %q: %v", log, err)
	}
	if calls := files["calls"]; strings.Contains(calls, "--quiet") ||
		!strings.Contains(calls, `a\\b.csv.slurm/shard.log`) {
		t.Errorf("sbatch got %s", calls)
	}
}

func TestSlurmScriptsDoTheWork(t *testing.T) {
	useSlurmStandIns(t)
	dir, local := crashFolder(t), crashFolder(t)
	const name = "out/$(touch x) 'a' 5%.csv"
	args := []string{"sweep", "--vary", "g=4,5,6", "glm-erf", "--set", "J=0.2 mV", "--plot", "none", "-o", name}
	runToEnd(t, local, args...)
	runToEnd(t, dir, append(args, "--slurm", "--sbatch", "--comment='a b' -c 4", "--shards", "50%5")...)

	calls := filesIn(dir, func(name string) bool { return name == "calls" })["calls"]
	for _, want := range []string{
		"[--comment=a b][-c][4][--array=0-1%5]", "[--comment=a b][-c][4][--dependency=afterany:77]",
		"5%%.csv.slurm/shard-%A_%a.log", "--requeue",
	} {
		if !strings.Contains(calls, want) {
			t.Errorf("sbatch did not get %s:\n%s", want, calls)
		}
	}
	logs := filepath.Join(dir, name+".slurm")
	for _, job := range []struct {
		script, task string
		fails        bool
	}{
		{"shard.sh", "1", false}, {"merge.sh", "", true}, {"shard.sh", "0", false}, {"merge.sh", "", false},
		{"shard.sh", "0", false}, {"merge.sh", "", false},
	} {
		cmd := exec.Command("sh", filepath.Join(logs, job.script))
		cmd.Env = append(os.Environ(), "SLURM_ARRAY_TASK_ID="+job.task)
		if out, err := cmd.CombinedOutput(); (err != nil) != job.fails {
			t.Fatalf("%+v: %v\n%s", job, err, out)
		}
	}
	if err := os.RemoveAll(logs); err != nil {
		t.Fatal(err)
	}
	table := func(file string) bool { return !strings.Contains(file, ".work/") && file != "calls" }
	if got, want := filesIn(dir, table), filesIn(local, table); len(want) != 1 || !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
