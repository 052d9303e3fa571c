// Package outdir decides what a command may do in an output folder, and to a result that is a single file.
//
// A command opens the folder, writes its files into a hidden folder of its own inside it, and publishes them together.
// [WriteFiles] does the same for a file and its side files, by way of a hidden folder beside them. These rules then
// hold, also after a crash:
//
//   - Only files that spikefield wrote, and that are unchanged, are removed or replaced. A ledger in the folder lists
//     them. It is made from whatever was published, so a new kind of file needs no entry here. Single files
//     have no ledger: one that the user named may be replaced, and a side file is known by its contents.
//   - A write-protected file stays. A file that holds what would be written is not in the way.
//   - The files of an earlier result go before those of the next arrive.
//   - One command writes at a time. Only the parts of one job, such as the shards of a dataset, work side by side.
//   - No command removes its own input, or the spikes of another command.
//
// [Request.Force] overrides all refusals but those of an input and of a folder that is in use.
package outdir

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
)

// ErrRefused marks a folder or a file that a command may not write. Nothing in it was changed.
var ErrRefused = errors.New("the output is refused")

type refusal struct{ error }

func (refusal) Is(target error) bool { return target == ErrRefused }

func refusef(format string, args ...any) error { return refusal{fmt.Errorf(format, args...)} }

// Command names the writer of a result.
type Command string

// The commands that write results.
const (
	Predict  Command = "predict"
	Analyze  Command = "analyze"
	Compare  Command = "compare"
	Validate Command = "validate"
	Figures  Command = "figures"
	Dataset  Command = "dataset"
	Sweep    Command = "sweep"
	Simulate Command = "simulate"
	Convert  Command = "convert"
)

// replaces reports whether a result of c may take the place of one of earlier.
func (c Command) replaces(earlier Command) bool {
	curves := []Command{Predict, Analyze, Compare, Validate}
	return c == earlier || slices.Contains(curves, c) && slices.Contains(curves, earlier)
}

// simulates reports whether the command's files hold long work of which nothing else is stored.
func (c Command) simulates() bool { return c == Validate || c == Simulate }

// Request says who wants to write.
type Request struct {
	Command Command
	Inputs  []string // paths of the files that the command reads
	Names   []string // files that it expects to write, so that it is refused before the work and not after it
	Force   bool     // replace what would be refused

	// Writers with the same Job, if it is not empty, share the folder, unless they also name the same Part.
	// Both consist of letters, digits and hyphens.
	Job, Part string
}

// Folder is an output folder that is open for writing.
type Folder struct {
	dir     string
	request Request
	marker  *marker
	isNew   bool // Open made the folder, and nothing is published
	isKept  bool // the staging folder holds finished work
}

// Open makes the folder if it is missing, and takes it for a command. It finishes or clears away what killed commands
// have left. The caller must call [Folder.Close].
func Open(dir string, r Request) (*Folder, error) {
	info, err := os.Stat(dir)
	if err == nil && !info.IsDir() {
		return nil, refusef("%s is a file, and the results need a folder", dir)
	}
	if holdsSpikesOfDataset(dir) && !r.Force {
		return nil, refusef("%s holds the spikes of a dataset: choose another folder", dir)
	}
	f := &Folder{dir: dir, request: r, isNew: err != nil}
	if f.marker, err = announce(dir, r); err == nil {
		err = f.prepare()
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func (f *Folder) prepare() error {
	if err := f.clearUp(); err != nil {
		return err
	}
	ours, err := ourFiles(f.dir)
	if err != nil {
		return err
	}
	if err := f.checkRemoval(ours); err != nil {
		return err
	}
	for _, name := range f.request.Names {
		if err := f.checkName(name, ours); err != nil {
			return err
		}
	}
	return os.Mkdir(f.Staging(), 0o777)
}

// Staging returns the hidden folder in which the command writes its files.
func (f *Folder) Staging() string { return filepath.Join(f.dir, f.marker.stagingName()) }

// Alone reports whether no other part of the job has the folder open.
func (f *Folder) Alone() bool {
	others, err := f.marker.others()
	return err == nil && !slices.ContainsFunc(others, func(w writer) bool { return f.marker.probe(w) != ended })
}

// Close discards what was not published and frees the folder. It removes a new folder that has stayed empty.
// It may be called more than once, and on a nil Folder.
func (f *Folder) Close() {
	if f == nil {
		return
	}
	if f.marker != nil {
		// After a publication that failed halfway, the next command needs these files to finish it.
		if l, err := readLedger(f.dir); !f.isKept && (err != nil || l.Staging != f.marker.stagingName()) {
			_ = os.RemoveAll(f.Staging())
		}
		f.marker.withdraw()
		f.marker = nil
	}
	if f.isNew {
		f.isNew = false
		_ = os.Remove(f.dir)
	}
}

// checkRemoval refuses a command that may not take the place of the folder's result.
func (f *Folder) checkRemoval(ours map[string]entry) error {
	command, names := f.request.Command, slices.Sorted(maps.Keys(ours))
	// Version 0.1 let figures and curves share a folder. Such a folder stays open to both.
	if len(names) > 0 && !f.request.Force &&
		!slices.ContainsFunc(names, func(name string) bool { return command.replaces(ours[name].By) }) {
		return refusef("%s holds the results of spikefield %s: choose another folder, or give --force",
			f.dir, ours[names[0]].By)
	}
	for _, name := range names {
		path, by := filepath.Join(f.dir, name), ours[name].By
		if !command.replaces(by) {
			continue
		}
		if by != command && filepath.Ext(name) == ".arrow" && !f.request.Force {
			return refusef("%s holds the results of spikefield %s, and replacing them would remove the spikes in %s: "+
				"choose another folder, or give --force", f.dir, by, name)
		}
		if err := f.request.spareInput(path); err != nil {
			return err
		}
	}
	return nil
}

// checkName refuses to write a file in the place of one that is not ours to replace.
func (f *Folder) checkName(name string, ours map[string]entry) error {
	path := filepath.Join(f.dir, name)
	if info, err := os.Lstat(path); err != nil || f.request.Command.replaces(ours[name].By) {
		return nil
	} else if !info.Mode().IsRegular() {
		return refusef("%s %s, and is no plain file: move it, or choose another folder", path, NotOurs)
	}
	return f.request.permit(path, NotOurs)
}

// WrittenBy returns the command whose folder of results has the file at path, or "" if there is none. For the spikes
// of a dataset, the file need not exist yet.
func WrittenBy(path string) Command {
	if isSpikesOfDataset(path) {
		return Dataset
	}
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return ""
	}
	if isSpikesOfDataset(path) {
		return Dataset
	}
	ours, _ := ourFiles(filepath.Dir(path)) // a folder that cannot be read has none
	return ours[filepath.Base(path)].By
}
