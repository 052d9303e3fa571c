package outdir

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// put writes files, each given as NAME=TEXT.
func put(t *testing.T, dir, files string) {
	t.Helper()
	for _, file := range strings.Fields(files) {
		name, text, _ := strings.Cut(file, "=")
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
	}
}

// wantFiles checks all that a folder holds, apart from its ledger.
func wantFiles(t *testing.T, dir, want string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	var got []string
	for _, e := range entries {
		if text, _ := os.ReadFile(filepath.Join(dir, e.Name())); e.Name() != ledgerName {
			got = append(got, e.Name()+"="+string(text[:min(len(text), 10)]))
		}
	}
	if strings.Join(got, " ") != want {
		t.Errorf("the folder holds %q, want %s", got, want)
	}
}

func open(t *testing.T, dir string, r Request) *Folder {
	t.Helper()
	f, err := Open(dir, r)
	must(t, err)
	t.Cleanup(f.Close)
	return f
}

func write(t *testing.T, dir string, r Request, files string) error {
	t.Helper()
	f, err := Open(dir, r)
	if err != nil {
		return err
	}
	defer f.Close()
	put(t, f.Staging(), files)
	_, err = f.Publish()
	return err
}

func wantRefusal(t *testing.T, err error, text string) {
	t.Helper()
	if !errors.Is(err, ErrRefused) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want a refusal with %q", err, text)
	}
}

// kill leaves a folder as the death of its process would.
func kill(f *Folder) {
	close(f.marker.stop)
	_ = f.marker.file.Close()
	f.marker, f.isNew = nil, false
}

func checkFile(path string) error {
	return CheckFiles(Request{Command: Convert}, File{Path: path, MayBeSame: func() bool { return false }})
}

var (
	predict  = Request{Command: Predict}
	validate = Request{Command: Validate}
)

func TestOnlyOurUnchangedFilesAreReplaced(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "spectrum.csv=mine")
	must(t, write(t, dir, predict, "a=1 b=1 c=1"))
	put(t, dir, "b=2")
	wantRefusal(t, write(t, dir, predict, "a=3 b=3"), "b is not from an earlier result")
	wantRefusal(t, write(t, dir, predict, "spectrum.csv=3"), "spectrum.csv is not")
	wantRefusal(t, write(t, dir, Request{Command: Analyze, Inputs: []string{dir + "/./c"}}, "a=3"), "is an input")
	wantFiles(t, dir, "a=1 b=2 c=1 spectrum.csv=mine")
	must(t, write(t, dir, Request{Command: Analyze}, "a=3 d=3"))
	wantFiles(t, dir, "a=3 b=2 d=3 spectrum.csv=mine")
	wantRefusal(t, write(t, dir, Request{Command: Figures}, "e=4"), "results of spikefield analyze")
	wantRefusal(t, checkFile(filepath.Join(dir, "d")), "results of spikefield analyze")
	must(t, checkFile(filepath.Join(dir, "b")))
}

func TestOnlyAValidationReplacesTheSpikesOfOne(t *testing.T) {
	dir := t.TempDir()
	must(t, write(t, dir, validate, "spikes.arrow=1 spikes-2.arrow=1"))
	must(t, write(t, dir, validate, "spikes.arrow=2 a=2"))
	wantRefusal(t, write(t, dir, predict, "a=3"), "would remove the spikes")
	wantFiles(t, dir, "a=2 spikes.arrow=2")
}

func TestAValidationThatCannotBePublishedIsKept(t *testing.T) {
	dir := t.TempDir()
	f := open(t, dir, validate)
	put(t, f.Staging(), "a=1")
	put(t, dir, "a=mine")
	_, err := f.Publish()
	wantRefusal(t, err, "the new results are in")
	kept := filepath.Join(dir, "results-"+f.marker.id)
	f.Close()
	wantFiles(t, kept, "a=1")
}

func TestAPublicationIsFinishedAfterACrashAtAnyStep(t *testing.T) {
	steps := []string{"remove a", "remove b", "move a", "move c"}
	for done := range len(steps) + 1 {
		dir := t.TempDir()
		must(t, write(t, dir, predict, "a=1 b=1"))
		f := open(t, dir, predict)
		put(t, f.Staging(), "a=2 c=2")
		l, _, err := f.plan(func(string) bool { return true })
		must(t, err)
		must(t, l.write(dir, f.Staging()))
		for _, step := range steps[:done] {
			if verb, name, _ := strings.Cut(step, " "); verb == "remove" {
				must(t, os.Remove(filepath.Join(dir, name)))
			} else {
				must(t, os.Rename(filepath.Join(f.Staging(), name), filepath.Join(dir, name)))
			}
		}
		kill(f)
		open(t, dir, predict).Close()
		wantFiles(t, dir, "a=2 c=2")
	}
}

func TestOneWriterAtATime(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	var inside, admitted atomic.Int32
	var writers sync.WaitGroup
	for range 8 {
		writers.Go(func() {
			f, err := Open(dir, validate)
			if err != nil {
				wantRefusal(t, err, "is in use by")
				return
			}
			defer f.Close()
			if admitted.Add(1); inside.Add(1) > 1 {
				t.Error("two writers have the folder")
			}
			time.Sleep(5 * time.Millisecond)
			inside.Add(-1)
		})
	}
	if writers.Wait(); admitted.Load() == 0 {
		t.Error("all writers stepped back")
	}
}

func TestThePartsOfAJobShareAFolder(t *testing.T) {
	dir := t.TempDir()
	first := open(t, dir, Request{Command: Dataset, Job: "a", Part: "0"})
	put(t, first.Staging(), "unfinished=1")
	second := open(t, dir, Request{Command: Dataset, Job: "a", Part: "1"})
	for _, r := range []Request{{Command: Dataset, Job: "a", Part: "0"}, {Command: Dataset, Job: "b"}} {
		wantRefusal(t, write(t, dir, r, ""), "is in use by spikefield dataset")
	}
	wantFiles(t, first.Staging(), "unfinished=1")
	if second.Alone() {
		t.Error("the second part does not see the first")
	}
	if kill(first); !second.Alone() {
		t.Error("a dead part counts")
	}
	second.Close()
	open(t, dir, predict).Close()
	wantFiles(t, dir, "")
}

// Where locks are local to each machine, the marker of another machine looks just like this one.
func TestAnotherMachineKeepsTheFolderForItsLease(t *testing.T) {
	dir := t.TempDir()
	const name = "dataset,elsewhere,7,a,0,ID"
	put(t, dir, markerPrefix+name+"=")
	staging := filepath.Join(dir, stagingPrefix+name)
	must(t, os.Mkdir(staging, 0o777))
	wantRefusal(t, write(t, dir, predict, "a=1"), "process 7 on elsewhere")
	open(t, dir, Request{Command: Dataset, Job: "a", Part: "0"}).Close() // a requeued task
	_, err := os.Stat(staging)
	must(t, err)

	then := time.Now().Add(-lease - time.Second)
	must(t, os.Chtimes(filepath.Join(dir, markerPrefix+name), then, then))
	must(t, write(t, dir, predict, "a=1"))
	wantFiles(t, dir, "a=1")
}

func TestAWriterThatLostItsLeasePublishesNothing(t *testing.T) {
	dir := t.TempDir()
	f := open(t, dir, predict)
	put(t, f.Staging(), "a=1")
	if os.Remove(f.marker.pathOf(f.marker.writer)) != nil {
		t.Skip("an open file cannot be removed here")
	}
	if _, err := f.Publish(); err == nil {
		t.Error("it was published")
	}
}

func TestStoredFoldersStayUsable(t *testing.T) {
	for name, command := range map[string]Command{
		"validate": Validate, "predict": Compare, "figures": Figures, "run.wiring": Simulate, "ledger1": Predict,
	} {
		dir := filepath.Join(t.TempDir(), name)
		must(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata", name))))
		put(t, dir, "fig01.png=mine ladder.csv=mine")
		if command == Validate {
			wantRefusal(t, write(t, dir, predict, "a=1"), "would remove the spikes")
		}
		must(t, write(t, dir, Request{Command: command}, "a=1"))
		wantFiles(t, dir, "a=1 fig01.png=mine ladder.csv=mine")
	}
}

func TestALedgerIsNotTrusted(t *testing.T) {
	outer := t.TempDir()
	dir := filepath.Join(outer, "out")
	must(t, write(t, dir, predict, "a=1"))
	put(t, outer, "a=1")
	text, err := os.ReadFile(filepath.Join(dir, ledgerName))
	must(t, err)
	compact := strings.Join(strings.Fields(string(text)), "")
	for _, edited := range []string{strings.Replace(compact, `"a"`, `"../a"`, 1), compact[:30], "null", ""} {
		put(t, dir, ledgerName+"="+edited)
		must(t, write(t, dir, predict, ""))
		wantFiles(t, dir, "a=1")
		wantFiles(t, outer, "a=1 out=")
	}
	put(t, dir, ledgerName+`={"format":2}`)
	wantRefusal(t, write(t, dir, predict, ""), "newer spikefield")
}

func TestNoResultJoinsTheSpikesOfADataset(t *testing.T) {
	dir := t.TempDir()
	spikes, predict := filepath.Join(dir, "spikes"), Request{Command: Predict}
	must(t, os.Mkdir(spikes, 0o777))
	open(t, spikes, predict).Close() // the name alone makes no dataset
	settings := "{\n  \"format\": 1,\n  \"program\": \"spikefield 0.1.0\"\n}\n"
	must(t, os.WriteFile(filepath.Join(dir, "dataset.json"), []byte(settings), 0o666))
	wantRefusal(t, write(t, spikes, predict, "spectrum.csv=1"), "holds the spikes of a dataset")
	wantFiles(t, spikes, "")
	// The dataset would replace this file when it gets to that simulation.
	wantRefusal(t, checkFile(filepath.Join(spikes, "p0-r1-t2.arrow")), "results of spikefield dataset")
	put(t, spikes, "p0-r0.csv=converted")
	must(t, checkFile(filepath.Join(spikes, "p0-r0.csv")))
	must(t, write(t, filepath.Join(dir, "curves"), predict, "spectrum.csv=1"))
}

func TestNoFileOfAStoredDatasetIsReplaced(t *testing.T) {
	const dir = "../../compare/dataset/testdata/version1"
	for _, name := range strings.Fields("README.md dataset.json manifest.arrow model.toml spikes/p0-r0.arrow " +
		"spikes/p0-r0.traces.arrow spikes/p0-r0.wiring/edges-1-E-to-E.csv") {
		wantRefusal(t, checkFile(filepath.Join(dir, name)), "belongs to the results")
	}
}
