package outdir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/spikefield/spikefield/internal/atomicfile"
)

// NotOurs is the objection to a file that lies under a name which spikefield chose.
const NotOurs = "is not from an earlier result here, or was changed since"

// permit is the rule for every file that is about to be replaced or removed, in a folder or alone. The objection, if
// not empty, continues a sentence about the path. Callers first let pass a file that holds what would be written.
func (r Request) permit(path, objection string) error {
	if err := r.spareInput(path); err != nil || r.Force {
		return err
	}
	if objection == "" && atomicfile.Protected(path) {
		objection = "is write-protected"
	}
	if objection != "" {
		return refusef("%s %s: move it, choose another output, or give --force to replace it", path, objection)
	}
	return nil
}

// spareInput refuses a file that the command reads. Not even Force overrides that.
func (r Request) spareInput(path string) error {
	info, err := os.Stat(path)
	if err == nil && info.Mode().IsRegular() && slices.ContainsFunc(r.Inputs, func(input string) bool {
		other, err := os.Stat(input)
		return err == nil && os.SameFile(info, other)
	}) {
		return refusef("%s is an input of this command, and would be replaced: choose another output", path)
	}
	return nil
}

// SpareInputs refuses the first of the paths that is one of the inputs.
func SpareInputs(inputs []string, paths ...string) error {
	for _, path := range paths {
		if err := (Request{Inputs: inputs}).spareInput(path); err != nil {
			return err
		}
	}
	return nil
}

// Move gives a finished file a name that is the command's own, under the rule for what lies there.
func (r Request) Move(from, to string) error {
	if atomicfile.Same(from, to) {
		return os.Remove(from)
	}
	if err := r.permit(to, ""); err != nil {
		return err
	}
	if atomicfile.Protected(to) { // Windows renames nothing onto such a file
		_ = os.Remove(to)
	}
	return rename(from, to)
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// cannotWrite is the error of every command for a folder in which it failed to make something.
func cannotWrite(err error) error {
	failed, ok := errors.AsType[*fs.PathError](err)
	if !ok {
		return err
	}
	dir := filepath.Dir(failed.Path)
	if errors.Is(err, syscall.ENOTDIR) && exists(failed.Path) { // the path is that of the file which is in the way
		dir = failed.Path
	}
	if absolute, err := filepath.Abs(dir); err == nil && dir == "." {
		dir = absolute
	}
	return fmt.Errorf("cannot write into %s: %w; choose another output", dir, failed.Err)
}

// keep saves finished work that could not be published in a visible folder in dir, and adds its name to the error.
func (f *Folder) keep(dir string, cause error) error {
	kept := filepath.Join(dir, "results-"+f.marker.id)
	if os.Rename(f.Staging(), kept) != nil {
		kept, f.isKept = f.Staging(), true
	}
	return fmt.Errorf("%w; the new results are in %s", cause, kept)
}
