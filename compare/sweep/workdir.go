package sweep

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/sim/spikes"
)

// The work folder holds the journals and the settings, under one of these names.
// It outlives the merge, so that a job that runs twice finds nothing to do.
const (
	unfinishedName = "unfinished.json"
	finishedName   = "finished.json"
)

func (s *Sweep) newJob() study.Job {
	dir := filepath.Join(filepath.Dir(s.path), "."+filepath.Base(s.path)+".work")
	return study.Job{
		Command: outdir.Sweep, Name: s.path, Noun: "points", Units: s.plan.Points,
		Dir: dir, JournalDir: dir, SettingsPath: filepath.Join(dir, unfinishedName), Prepare: s.prepare,
		IsEmpty: func() bool { return len(batch.Journals(dir)) == 0 },
		Conflict: func(difference string) error {
			return study.Inputf("%s belongs to an unfinished sweep with other settings (%s): "+
				"repeat that command to finish it, choose another file, or remove %s to give it up",
				s.path, difference, dir)
		},
	}
}

// checkPaths refuses a table or a plot that cannot be written, or that would replace what must stay.
func (s *Sweep) checkPaths() error {
	for _, path := range []string{s.path, s.options.Plot} {
		if _, err := os.Stat(filepath.Dir(path)); err != nil {
			return study.Inputf("cannot write %s: %w", path, errors.Unwrap(err))
		} else if info, err := os.Stat(path); err == nil && info.IsDir() {
			return study.Inputf("cannot write %s: it is a folder", path)
		} else if err := outdir.CheckFile(path); err != nil {
			return study.RefusalAsInput(err)
		}
	}
	if info, err := os.Stat(s.path); err == nil && info.Mode().IsRegular() { // and no pipe, which reading would empty
		if _, _, err := spikes.ReadHeader(s.path); err == nil {
			return study.Inputf("%s holds spikes, and would be replaced: choose another name for the table", s.path)
		}
	}
	return nil
}

// prepare reports whether this very sweep is finished. Another finished one is replaced, like any output file: one
// with other settings, of another program, or whose table was deleted.
func (s *Sweep) prepare() (finished bool, err error) {
	if err := s.checkPaths(); err != nil {
		return false, err
	}
	old := batch.Journals(s.job.Dir) // listed first: another shard may start one at any moment
	path := filepath.Join(s.job.Dir, finishedName)
	if stored, err := os.ReadFile(path); err == nil {
		if _, err := os.Stat(s.path); err == nil && bytes.Equal(stored, s.job.Settings) {
			return true, nil
		}
		if os.Remove(path) == nil {
			for _, journal := range old {
				_ = os.Remove(journal) // one that stays is ignored, or right
			}
		}
	}
	return false, nil
}

func (s *Sweep) finish(folder *outdir.Folder) error {
	if folder.Alone() { // or an unfinished table may be that of a second merge
		atomicfile.RemoveLeftovers(s.path)
		if s.options.Plot != "" {
			atomicfile.RemoveLeftovers(s.options.Plot)
		}
	}
	err := os.Rename(s.job.SettingsPath, filepath.Join(s.job.Dir, finishedName))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s is written, but cannot be marked as finished: %w", s.path, err)
	}
	return nil
}
