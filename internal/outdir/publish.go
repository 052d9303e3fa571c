package outdir

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/atomicfile"
)

// Publish replaces the folder's result by the files in [Folder.Staging], and returns their paths.
func (f *Folder) Publish() ([]string, error) {
	return f.PublishPart(func(string) bool { return true })
}

// PublishPart is like [Folder.Publish], but of the earlier files it removes only those that are outdated.
func (f *Folder) PublishPart(outdated func(name string) bool) ([]string, error) {
	l, staged, err := f.plan(outdated)
	if errors.Is(err, ErrRefused) && f.request.Command.simulates() {
		err = f.keep(f.dir, err) // hours of work must not be lost to a file that appeared meanwhile
	}
	if err != nil {
		return nil, err
	}
	// From here on the publication will be finished, if need be by the next command that opens the folder.
	if err := l.write(f.dir, f.Staging()); err != nil {
		return nil, err
	}
	f.isNew = false
	for i, name := range staged {
		staged[i] = filepath.Join(f.dir, name)
	}
	if err := l.carryOut(f.dir); err != nil {
		return nil, fmt.Errorf("%w; the new results are in %s, and the next command that opens %s moves them in",
			err, f.Staging(), f.dir)
	}
	return staged, nil
}

// plan returns the ledger that announces a publication, and the names of the new files.
func (f *Folder) plan(outdated func(name string) bool) (*ledger, []string, error) {
	if !f.marker.exists() {
		return nil, nil, fmt.Errorf("another command took over %s while this one was suspended", f.dir)
	}
	ours, err := ourFiles(f.dir)
	if err == nil {
		err = f.checkRemoval(ours)
	}
	if err != nil {
		return nil, nil, err
	}
	staged, err := stagedFiles(f.Staging())
	if err != nil {
		return nil, nil, err
	}
	l := &ledger{Files: map[string]entry{}, Staging: f.marker.stagingName(), Outdated: map[string]entry{}}
	for name, e := range ours {
		if f.request.Command.replaces(e.By) && outdated(name) {
			l.Outdated[name] = e
		} else {
			l.Files[name] = e
		}
	}
	for _, name := range staged {
		e, err := describe(filepath.Join(f.Staging(), name), f.request.Command)
		if err != nil {
			return nil, nil, err
		}
		// Another part of the same job may have put this very file there just now.
		if atomicfile.Same(filepath.Join(f.Staging(), name), filepath.Join(f.dir, name)) {
			delete(l.Outdated, name)
		} else if err := f.checkName(name, ours); err != nil {
			return nil, nil, err
		} else if earlier, err := describe(filepath.Join(f.dir, name), f.request.Command); err == nil {
			l.Outdated[name] = earlier
		}
		l.Files[name] = e
	}
	for _, name := range summariesFirst(maps.Keys(l.Outdated)) {
		if err := f.request.permit(filepath.Join(f.dir, name), ""); err != nil {
			return nil, nil, err
		}
	}
	return l, staged, nil
}

// carryOut removes the outdated files and moves the staged ones in. It can be repeated after a crash at any point.
func (l *ledger) carryOut(dir string) error {
	staging := filepath.Join(dir, l.Staging)
	for _, name := range summariesFirst(maps.Keys(l.Outdated)) {
		if path := filepath.Join(dir, name); l.Outdated[name].matches(path) {
			if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	_ = os.Remove(filepath.Join(dir, oldLedgerName)) // the new ledger has taken over its entries
	staged, err := stagedFiles(staging)
	if err != nil {
		return err
	}
	for _, name := range slices.Backward(staged) {
		from, to := filepath.Join(staging, name), filepath.Join(dir, name)
		// A file that is there holds the same, or else the user put it there after a crash. It stays.
		if exists(to) {
			continue
		}
		if err := os.Rename(from, to); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	atomicfile.SyncFolder(dir)
	return (&ledger{Files: l.Files}).write(dir, staging)
}

// stagedFiles returns the names of the visible files in a staging folder.
func stagedFiles(staging string) ([]string, error) {
	entries, err := os.ReadDir(staging)
	var names []string
	for _, e := range entries {
		if e.Type().IsRegular() && !strings.HasPrefix(e.Name(), ".") {
			names = append(names, e.Name())
		}
	}
	return summariesFirst(slices.Values(names)), err
}

// summaries are the files that describe the others. They are the first to go and the last to arrive, so that a folder
// which has one holds the whole result. The further down the list, the later a file arrives.
var summaries = []string{"model.toml", "manifest.arrow", "index.html", "verdicts.json", "report.html"}

func summariesFirst(names iter.Seq[string]) []string {
	return slices.SortedFunc(names, func(a, b string) int {
		return cmp.Or(slices.Index(summaries, b)-slices.Index(summaries, a), strings.Compare(a, b))
	})
}

// clearUp finishes the publication of a command that was killed in it, and removes what killed commands have left.
func (f *Folder) clearUp() error {
	entries, err := os.ReadDir(f.dir)
	if err != nil {
		return err
	}
	for _, e := range entries {
		name, isStaging := strings.CutPrefix(e.Name(), stagingPrefix)
		if w, known := parseWriter(name); !isStaging || !e.IsDir() || known && f.marker.probe(w) != ended {
			continue
		}
		l, err := readLedger(f.dir)
		if err != nil {
			return err
		}
		if l.Staging == e.Name() {
			// Another part of the job may have done this at the same moment, and removed the files.
			if err := l.carryOut(f.dir); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
		_ = os.RemoveAll(filepath.Join(f.dir, e.Name())) // what stays is tried again next time
	}
	return nil
}
