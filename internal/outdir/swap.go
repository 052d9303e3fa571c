package outdir

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"

	"github.com/spikefield/spikefield/internal/atomicfile"
)

// A change replaces the file at path by the staged one, or removes it if there is none.
type change struct{ path, staged string }

func (s fileSet) publish() (stayed []string, err error) {
	changes, stayed, err := s.changes()
	// A refused conversion or merge has lost nothing: its inputs are still there.
	if errors.Is(err, ErrRefused) && !s.request.Command.simulates() {
		return nil, err
	}
	if err == nil {
		err = s.swap(changes)
	}
	if err != nil {
		return nil, s.keep(filepath.Dir(s.dir), err)
	}
	for _, f := range s.files {
		if f.Folder && f.Unwritten && len(changes) > 0 && resolved(f.Path) == f.Path {
			_ = syscall.Rmdir(f.Path) // unless the user has files in it
		}
	}
	return stayed, nil
}

// changes returns what the rule lets happen, in the order of the files, and the side files that stay.
func (s fileSet) changes() (changes []change, stayed []string, err error) {
	isSame := atomicfile.Same(s.staged(s.files[0].Path), s.files[0].Path)
	for _, f := range s.files {
		members := s.request.members(f)
		if f.Unwritten && isSame && len(members) > 0 {
			stayed = append(stayed, f.Path)
			continue
		}
		if f.Folder && !f.Unwritten {
			if err := s.listStaged(f); err != nil {
				return nil, nil, err
			}
		}
		for _, m := range members {
			c := change{resolved(m.Path), s.staged(f.Path)}
			if m.isMember {
				c.staged = filepath.Join(c.staged, filepath.Base(m.Path))
			}
			if m.Unwritten {
				c.staged = ""
			} else if atomicfile.Same(c.staged, c.path) {
				continue
			}
			if err := s.request.permit(m.Path, m.objection()); err != nil {
				return nil, nil, err
			}
			changes = append(changes, c)
		}
	}
	return changes, stayed, nil
}

// listStaged gives a staged side folder its ledger.
func (s fileSet) listStaged(f File) (err error) {
	dir, l := s.staged(f.Path), ledger{Files: map[string]entry{}}
	for _, name := range f.Names {
		if l.Files[name], err = describe(filepath.Join(dir, name), s.request.Command); err != nil {
			return err
		}
	}
	return l.write(dir, s.Staging())
}

// swap makes the changes. The old side files step aside before the first file is replaced, and the new ones arrive
// after it, so that no crash leaves a mixture. If that file cannot be replaced, as on Windows while another program has
// it open, the old side files come back.
func (s fileSet) swap(changes []change) (err error) {
	var aside []change
	defer func() {
		for _, c := range slices.Backward(aside) {
			if err != nil {
				_ = rename(c.staged, c.path) // what cannot come back is kept with the new results
			}
		}
	}()
	for i, c := range changes {
		old, err := os.Stat(c.path)
		if err == nil && c.staged != "" {
			_ = os.Chmod(c.staged, old.Mode().Perm()) // some file systems have no permissions
		}
		// Windows renames nothing onto a protected file.
		if c.path == resolved(s.files[0].Path) && !atomicfile.Protected(c.path) {
			continue
		}
		away := filepath.Join(s.Staging(), fmt.Sprintf(".old-%d-%.100s", i, filepath.Base(c.path)))
		if err := rename(c.path, away); err == nil {
			aside = append(aside, change{c.path, away})
		} else if !errors.Is(err, fs.ErrNotExist) {
			return cannotReplace(c.path, err)
		}
	}
	if len(changes) > 1 {
		slices.Reverse(changes[1:]) // summaries arrive last
	}
	for _, c := range changes {
		if c.staged == "" {
			continue
		}
		dir := filepath.Dir(c.path)
		_ = os.Mkdir(dir, 0o777) // that of a new side folder; renaming reports a failure
		if err := rename(c.staged, c.path); err != nil {
			return cannotReplace(c.path, err)
		}
		aside = nil
		atomicfile.SyncFolder(dir)
	}
	return nil
}

func cannotReplace(path string, err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return fmt.Errorf("cannot replace %s: %w", path, err)
}

// systemRename is a variable so that a test can stand in for Windows.
var systemRename = os.Rename

// rename moves a file, by copying it if a symbolic link has led to another file system.
func rename(from, to string) error {
	const notSameDevice = syscall.Errno(17) // on Windows
	err := systemRename(from, to)
	if !errors.Is(err, syscall.EXDEV) && (runtime.GOOS != "windows" || !errors.Is(err, notSameDevice)) {
		return err
	}
	err = atomicfile.Write(to, func(w io.Writer) error {
		file, err := os.Open(from)
		if err == nil {
			defer file.Close()
			_, err = io.Copy(w, file)
		}
		return err
	})
	if err != nil {
		return err
	}
	return os.Remove(from)
}
