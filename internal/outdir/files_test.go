package outdir

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// writeRun writes the text into the file a and its side file b, and then calls meanwhile.
func writeRun(dir, text string, meanwhile func()) error {
	a, b := filepath.Join(dir, "a"), filepath.Join(dir, "b")
	files := []File{{Path: a}, {Path: b}}
	_, err := WriteFiles(Request{Command: Simulate}, files, func(staged func(string) string) error {
		defer meanwhile()
		return errors.Join(os.WriteFile(staged(a), []byte(text), 0o666), os.WriteFile(staged(b), []byte(text), 0o666))
	})
	return err
}

func standInForRename(t *testing.T, rename func(from, to string) error) {
	systemRename = rename
	t.Cleanup(func() { systemRename = os.Rename })
}

// wantKept checks that the error names a folder with the new files, and removes it.
func wantKept(t *testing.T, err error, files string) {
	t.Helper()
	if err == nil {
		t.Fatal("there is no error")
	}
	_, kept, _ := strings.Cut(err.Error(), "the new results are in ")
	wantFiles(t, kept, files)
	must(t, os.RemoveAll(kept))
}

// Windows neither moves nor replaces a file that another program has open.
func TestAFileThatIsOpenLosesNeitherResult(t *testing.T) {
	for _, name := range []string{"a", "b"} {
		dir := t.TempDir()
		put(t, dir, "a=1 b=1")
		standInForRename(t, func(from, to string) error {
			if open := filepath.Join(dir, name); from == open || to == open {
				return &os.LinkError{Op: "rename", Old: from, New: to, Err: fs.ErrPermission}
			}
			return os.Rename(from, to)
		})
		wantKept(t, writeRun(dir, "2", func() {}), "a=2 b=2")
		wantFiles(t, dir, "a=1 b=1")
	}
}

func TestNoStepLeavesAFileBesideThatOfAnotherRun(t *testing.T) {
	dir, steps := t.TempDir(), 0
	put(t, dir, "a=1 b=1")
	standInForRename(t, func(from, to string) error {
		err := os.Rename(from, to)
		a, _ := os.ReadFile(filepath.Join(dir, "a"))
		b, _ := os.ReadFile(filepath.Join(dir, "b"))
		if steps++; a == nil || b != nil && string(a) != string(b) {
			t.Errorf("a crash at step %d leaves a=%s and b=%s", steps, a, b)
		}
		return err
	})
	must(t, writeRun(dir, "2", func() {}))
	if wantFiles(t, dir, "a=2 b=2"); steps == 0 {
		t.Error("no step was seen")
	}
}

func TestARunThatIsRefusedAtItsEndIsKept(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "a=1 b=1")
	err := writeRun(dir, "2", func() { must(t, os.Chmod(filepath.Join(dir, "b"), 0o444)) })
	wantRefusal(t, err, "b is write-protected")
	wantKept(t, err, "a=2 b=2")
	wantFiles(t, dir, "a=1 b=1")
}

func TestAFileHasOneWriterAndOthersBesideItHaveTheirOwn(t *testing.T) {
	dir := t.TempDir()
	must(t, writeRun(dir, "1", func() {
		wantRefusal(t, writeRun(dir, "2", func() {}), filepath.Join(dir, "a")+" is in use")
		must(t, WriteFile(Request{Command: Convert}, filepath.Join(dir, "c"), []byte("3")))
	}))
	wantFiles(t, dir, "a=1 b=1 c=3")
}

func TestWhatAKilledWriterLeftIsClearedAway(t *testing.T) {
	dir := t.TempDir()
	f, err := openHome(filepath.Join(dir, "a"), Request{Command: Simulate})
	must(t, err)
	put(t, f.Staging(), "a=1")
	kill(f)
	must(t, writeRun(dir, "2", func() {}))
	wantFiles(t, dir, "a=2 b=2")
}

func TestLinksAreFollowedToAnotherFileSystem(t *testing.T) {
	dir, far := t.TempDir(), t.TempDir()
	put(t, far, "a=1")
	if os.Symlink(filepath.Join(far, "a"), filepath.Join(dir, "a")) != nil {
		t.Skip("there are no links here")
	}
	standInForRename(t, func(from, to string) error {
		if strings.HasPrefix(from, dir) != strings.HasPrefix(to, dir) {
			return syscall.EXDEV
		}
		return os.Rename(from, to)
	})
	must(t, writeRun(dir, "2", func() {}))
	wantFiles(t, dir, "a=2 b=2")
	wantFiles(t, far, "a=2")
}

// Under NFS version 3, the server holds the locks of a dead machine until that starts again.
func TestTheLockOfADeadMachineExpires(t *testing.T) {
	dir, task := t.TempDir(), Request{Command: Dataset, Job: "a", Part: "0"}
	marker, err := os.Create(filepath.Join(dir, markerPrefix+"dataset,elsewhere,7,a,0,ID"))
	must(t, err)
	defer marker.Close()
	if tryLock(marker, true) != nil {
		t.Skip("there are no locks here")
	}
	silentFor := func(d time.Duration) { must(t, os.Chtimes(marker.Name(), time.Time{}, time.Now().Add(-d))) }
	wantRefusal(t, write(t, dir, task, ""), "process 7 on elsewhere")
	silentFor(lease / 2)
	open(t, dir, task).Close() // requeued
	wantRefusal(t, write(t, dir, predict, ""), "process 7 on elsewhere")
	silentFor(lease + time.Second)
	must(t, write(t, dir, predict, "a=1"))
}
