package sweep

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/outdir"
)

// The work folder holds the journals and the settings, under one of these names.
// It outlives the merge, so that a job that runs twice finds nothing to do.
const (
	unfinishedName = "unfinished.json"
	finishedName   = "finished.json"
)

func workFolder(table string) string {
	return filepath.Join(filepath.Dir(table), "."+filepath.Base(table)+".work")
}

// isClaimed reports whether a work folder is that of a sweep, finished or not.
func isClaimed(dir string) bool {
	_, unfinished := os.Stat(filepath.Join(dir, unfinishedName))
	_, finished := os.Stat(filepath.Join(dir, finishedName))
	return unfinished == nil || finished == nil
}

func (s *Sweep) newJob() study.Job {
	dir := workFolder(s.path)
	return study.Job{
		Command: outdir.Sweep, Name: s.path, Noun: "points", Units: s.plan.Points,
		Dir: dir, JournalDir: dir, SettingsPath: filepath.Join(dir, unfinishedName), Prepare: s.prepare,
		Force: s.options.Force, Discard: s.discard,
		IsEmpty: func() bool { return len(batch.Journals(dir)) == 0 },
		Conflict: func(difference string) error {
			return study.Inputf("%s belongs to an unfinished sweep with other settings (%s): "+
				"repeat that command to finish it, choose another file, or give it up with --force",
				s.path, difference)
		},
	}
}

// discard gives up an unfinished sweep.
func (s *Sweep) discard(*outdir.Folder) error {
	for _, journal := range batch.Journals(s.job.Dir) {
		if err := os.Remove(journal); err != nil {
			return err
		}
	}
	return os.Remove(s.job.SettingsPath)
}

// prepare reports whether this very sweep is finished. Another finished one is replaced, like any output file: one
// with other settings, of another program, or whose table was deleted.
func (s *Sweep) prepare() (finished bool, err error) {
	if err := cmp.Or(s.checkPaths(), s.noteUndrawn()); err != nil {
		return false, err
	}
	old := batch.Journals(s.job.Dir) // listed first: another shard may start one at any moment
	path := filepath.Join(s.job.Dir, finishedName)
	if stored, err := os.ReadFile(path); err == nil {
		if _, err := os.Stat(s.path); err == nil && bytes.Equal(stored, s.job.Settings) {
			return true, nil
		}
		// From here on nothing else would say that an earlier release drew the plot.
		if sum, _, err := batch.FileChecksum(s.besidePath()); err == nil && s.plotIsUnnamed && s.hasDrawn() {
			_ = os.WriteFile(filepath.Join(s.job.Dir, drawnName), []byte(sum), 0o666) // or the plot needs --force
		}
		if os.Remove(path) == nil {
			for _, journal := range old {
				_ = os.Remove(journal) // one that stays is ignored, or right
			}
		}
	}
	return false, nil
}

func (s *Sweep) finish() error {
	err := os.Rename(s.job.SettingsPath, filepath.Join(s.job.Dir, finishedName))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s is written, but cannot be marked as finished: %w", s.path, err)
	}
	return nil
}
