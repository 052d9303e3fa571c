//go:build unix

package main

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// A rival is a command that writes into the folder "out", with what it writes when it is left alone.
type rival struct {
	args  []string
	files map[string]string
	takes time.Duration
}

func isVisible(name string) bool { return !strings.HasPrefix(name, ".") }

func newRival(t *testing.T, line string) *rival {
	dir, r := t.TempDir(), &rival{args: strings.Fields(line + " -o out")}
	start := time.Now()
	runToEnd(t, dir, r.args...)
	r.takes, r.files = time.Since(start), filesIn(filepath.Join(dir, "out"), isVisible)
	return r
}

// hasAll reports whether each of the files is as the rival writes it.
func (r *rival) hasAll(files map[string]string) bool {
	for name, text := range files {
		if r.files[name] != text {
			return false
		}
	}
	return true
}

// run starts the command after a random delay, and in one case of two kills it at a random moment. A third of the
// kills come as soon as the visible files change, since a publication is too short to be hit by chance.
func (r *rival) run(t *testing.T, dir string, random *rand.Rand) (finished bool) {
	cmd, output := programIn(dir, r.args...), &bytes.Buffer{}
	cmd.Stderr = output
	time.Sleep(time.Duration(random.Int64N(int64(r.takes))) / 2)
	visible := func() []string {
		paths, _ := filepath.Glob(filepath.Join(dir, "out", "[^.]*"))
		return paths
	}
	before := visible()
	if err := cmd.Start(); err != nil {
		t.Error(err)
		return false
	}
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()
	switch random.IntN(6) {
	case 0, 1:
		time.Sleep(time.Duration(random.Int64N(int64(r.takes))))
		_ = cmd.Process.Kill() // it may have ended
	case 2:
		for len(ended) == 0 && slices.Equal(visible(), before) {
			time.Sleep(100 * time.Microsecond)
		}
		_ = cmd.Process.Kill()
	}
	err := <-ended
	if status := cmd.ProcessState.ExitCode(); status > 0 && !isRefusal(cmd, output.String()) {
		t.Errorf("%v: %v\n%s", r.args, err, output)
	}
	return err == nil
}

func isRefusal(cmd *exec.Cmd, message string) bool {
	return cmd.ProcessState.ExitCode() == exitBadInput && strings.Contains(message, "choose a")
}

func TestTwoCommandsIntoOneFolder(t *testing.T) {
	spikeFile := filepath.Join(t.TempDir(), "run.arrow")
	runToEnd(t, ".", strings.Fields("simulate"+tinyModel+"-o "+spikeFile)...)
	rounds, lines := 6, []string{
		"validate" + tinyModel + "--realizations 2 --keep-all",
		"compare " + spikeFile,
		"dataset" + tinyModel + "--realizations 3 --wiring",
	}
	if os.Getenv("SPIKEFIELD_LONG") != "" {
		rounds, lines = 200, append(lines,
			"validate"+tinyModel+"--realizations 1 --seed 2", "predict glm-exp", "analyze "+spikeFile,
			"dataset"+tinyModel+"--trials 2")
	}
	var rivals []*rival
	for _, line := range lines {
		rivals = append(rivals, newRival(t, line))
	}
	random := rand.New(rand.NewPCG(1, 2))
	for round := 0; round < rounds && !t.Failed(); round++ {
		pick := func() *rival { return rivals[random.IntN(len(rivals))] }
		pair, dir := []*rival{pick(), pick()}, crashFolder(t)
		out := filepath.Join(dir, "out")
		if random.IntN(3) == 0 {
			runToEnd(t, dir, pair[0].args...)
		}
		// A new dataset takes no folder that holds other files.
		own := map[string]string{".mine.partial": "a draft", ".notes": "hidden"}
		if pair[0].args[0] != "dataset" && pair[1].args[0] != "dataset" {
			own["ladder.csv"], own["spikes-7.arrow"], own["model.toml"] = "population,mine\n", "spikes", "version = 1\n"
		}
		for name, text := range own {
			save(t, filepath.Join(out, name), []byte(text))
		}
		results := func() map[string]string {
			if got := filesIn(out, func(name string) bool { return own[name] != "" }); !maps.Equal(got, own) {
				t.Errorf("round %d: the user's files are %v", round, got)
			}
			return filesIn(out, func(name string) bool { return isVisible(name) && own[name] == "" })
		}

		finished := make(chan bool)
		for _, r := range pair {
			theirs := rand.New(rand.NewPCG(random.Uint64(), 0))
			go func() { finished <- r.run(t, dir, theirs) }()
		}
		first, second := <-finished, <-finished
		got := results()
		if !slices.ContainsFunc(pair, func(r *rival) bool { return r.hasAll(got) }) {
			t.Errorf("round %d: %v and %v left a mixture: %v", round, pair[0].args, pair[1].args,
				slices.Sorted(maps.Keys(got)))
		}
		// After a kill, one of the two commands must be able to run again.
		if !first || !second {
			if programIn(dir, pair[0].args...).Run() != nil {
				runToEnd(t, dir, pair[1].args...)
			}
			got = results()
		}
		if !slices.ContainsFunc(pair, func(r *rival) bool { return maps.Equal(got, r.files) }) {
			t.Errorf("round %d: %v and %v left no whole result: %v", round, pair[0].args, pair[1].args,
				slices.Sorted(maps.Keys(got)))
		}
		if left, _ := filepath.Glob(filepath.Join(out, ".spikefield-[uw]*")); len(left) > 0 {
			t.Errorf("round %d: %v stayed behind", round, left)
		}
	}
}
