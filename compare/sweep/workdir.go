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

func (s *Sweep) workDir() string {
	return filepath.Join(filepath.Dir(s.path), "."+filepath.Base(s.path)+".work")
}

func (s *Sweep) openFolder(shard study.Shard) (*outdir.Folder, error) {
	if s.plan == nil {
		return nil, study.Inputf("a sweep must come from Open")
	}
	return study.OpenFolder(s.workDir(), outdir.Sweep, s.encoded, shard)
}

// claim makes the work folder this sweep's. A finished sweep is replaced, like any
// output file, if the settings or the program have changed or its table was deleted.
func (s *Sweep) claim() error {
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
	folder, err := s.openFolder(study.Shard{})
	if err != nil {
		return err
	}
	defer folder.Close()
	dir := s.workDir()
	old := batch.Journals(dir) // listed first: another shard may start one at any moment
	if finished, err := os.ReadFile(filepath.Join(dir, finishedName)); err == nil {
		if _, err := os.Stat(s.path); err == nil && bytes.Equal(finished, s.encoded) {
			return nil
		}
		if os.Remove(filepath.Join(dir, finishedName)) == nil {
			for _, journal := range old {
				_ = os.Remove(journal) // one that stays is ignored, or right
			}
		}
	}
	difference, err := batch.Claim(filepath.Join(dir, unfinishedName), folder.Staging(), s.encoded)
	if difference != "" {
		return study.Inputf("%s belongs to an unfinished sweep with other settings (%s): "+
			"repeat that command to finish it, choose another file, or remove %s to give it up",
			s.path, difference, dir)
	}
	return err
}

// giveUpIfEmpty frees the table's name for another sweep, if no point of this one is stored.
func (s *Sweep) giveUpIfEmpty() {
	if len(batch.Journals(s.workDir())) == 0 {
		_ = os.Remove(filepath.Join(s.workDir(), unfinishedName)) // if it stays, the next sweep says what to do
	}
}

func (s *Sweep) finish(folder *outdir.Folder) error {
	if folder.Alone() { // or an unfinished table may be that of a second merge
		atomicfile.RemoveLeftovers(s.path)
		if s.options.Plot != "" {
			atomicfile.RemoveLeftovers(s.options.Plot)
		}
	}
	err := os.Rename(filepath.Join(s.workDir(), unfinishedName), filepath.Join(s.workDir(), finishedName))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s is written, but cannot be marked as finished: %w", s.path, err)
	}
	return nil
}
