package outdir

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/atomicfile"
)

// A File is a result that is a single file, or a side file or side folder of one.
type File struct {
	Path string
	// Objection says why the file that lies at Path must stay, such as [NotOurs], or returns "". It is nil if the user
	// chose the name and anything may go.
	Objection func() string
	// MayBeSame reports whether the file that lies at Path may hold what will be written. If it may, a refusal waits
	// until that is known. If this is nil, it always waits.
	MayBeSame func() bool
	// Unwritten marks a side file that this result lacks. One of an earlier result goes with that result.
	Unwritten bool
	// Folder marks a side folder, whose ledger takes the place of Objection. Names are the files that it will get.
	Folder bool
	Names  []string

	isMember bool // of a side folder
}

// WriteFile writes one file that the user named. Long work should call [CheckFiles] first.
func WriteFile(r Request, path string, data []byte) error {
	_, err := WriteFiles(r, []File{{Path: path}}, func(staged func(string) string) error {
		return atomicfile.WriteFile(staged(path), data)
	})
	return err
}

// WriteFiles replaces the first of the files, and its side files with it. The function write makes each at the place
// that staged gives for its path; if it fails, nothing changes. A device or a pipe is written directly.
//
// If the first file already holds what was written, the side files of the earlier result still describe it. So those
// that are Unwritten stay, and their paths are returned.
func WriteFiles(r Request, files []File, write func(staged func(path string) string) error) ([]string, error) {
	if err := CheckFiles(r, files...); err != nil {
		return nil, err
	}
	first := slices.IndexFunc(files, func(f File) bool { return !f.Unwritten && !isDevice(f.Path) })
	if first < 0 {
		return nil, write(func(path string) string { return path })
	}
	home, err := openHome(resolved(files[first].Path), r)
	if err != nil {
		return nil, err
	}
	defer home.Close()
	s := fileSet{home, files}
	for _, f := range files {
		if f.Folder && !f.Unwritten {
			err = cmp.Or(err, os.Mkdir(s.staged(f.Path), 0o777))
		}
	}
	if err == nil {
		err = write(s.staged)
	}
	if err != nil {
		return nil, s.withFinalNames(err)
	}
	return s.publish()
}

// CheckFiles refuses what [WriteFiles] is sure to refuse, so that no work is spent on it.
func CheckFiles(r Request, files ...File) error {
	for _, f := range files {
		if info, err := os.Stat(f.Path); err == nil && info.IsDir() && !f.Folder && !f.Unwritten {
			return fmt.Errorf("cannot write %s: it is a folder", f.Path)
		}
		if f.Folder && !f.Unwritten {
			folder, err := Open(f.Path, Request{Command: r.Command, Inputs: r.Inputs, Force: r.Force})
			if folder.Close(); err != nil {
				return err
			}
		}
		for _, m := range r.members(f) {
			err := r.spareInput(m.Path)
			if !exists(m.Path) || m.MayBeSame != nil && !m.MayBeSame() {
				err = r.permit(m.Path, m.objection())
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// members returns the regular files that writing f would make, replace or remove.
func (r Request) members(f File) (members []File) {
	if !f.Folder {
		info, err := os.Lstat(f.Path)
		isEarlier := err == nil && info.Mode().IsRegular() && f.Unwritten && f.objection() == ""
		if f.Unwritten && (!isEarlier || r.spareInput(f.Path) != nil) || isDevice(f.Path) {
			return nil
		}
		return []File{f}
	}
	ours, _ := ourFiles(f.Path) // a folder that cannot be read has none
	maps.DeleteFunc(ours, func(_ string, e entry) bool { return e.By != r.Command })
	if f.Unwritten && len(ours) == 0 {
		return nil
	}
	hasLedger := exists(filepath.Join(f.Path, ledgerName))
	names := slices.Concat(f.Names, slices.Collect(maps.Keys(ours)), []string{ledgerName})
	for _, name := range slices.Compact(summariesFirst(slices.Values(names))) {
		m := File{Path: filepath.Join(f.Path, name), MayBeSame: f.MayBeSame, isMember: true}
		m.Unwritten = f.Unwritten || name != ledgerName && !slices.Contains(f.Names, name)
		_, isOurs := ours[name]
		isForeign := !isOurs && name != ledgerName && exists(m.Path)
		if isForeign {
			m.Objection = func() string { return NotOurs }
		}
		if isForeign && hasLedger {
			m.MayBeSame = func() bool { return false }
		}
		if f.Unwritten && r.spareInput(m.Path) != nil { // the new result was made from this folder
			return nil
		}
		members = append(members, m)
	}
	return members
}

// objection returns the reason to leave the file at f.Path alone, apart from its protection.
func (f File) objection() string {
	if !f.isMember {
		if by := WrittenBy(f.Path); by != "" {
			return fmt.Sprintf("belongs to the results of spikefield %s in its folder", by)
		}
	}
	if f.Objection == nil || !exists(f.Path) {
		return ""
	}
	return f.Objection()
}

func isDevice(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

// resolved returns the file that a symbolic link names, or else the path itself.
func resolved(path string) string {
	if info, err := os.Lstat(path); err == nil && info.Mode()&fs.ModeSymlink != 0 {
		if target, err := filepath.EvalSymlinks(path); err == nil {
			return target
		}
	}
	return path
}

// openHome opens the hidden folder beside a file in which it is made. That folder serves as any other output folder
// does, to keep rivals out and to clear away what killed commands have left. It goes when its last writer ends.
func openHome(path string, r Request) (*Folder, error) {
	dir, name := filepath.Split(path)
	home := dir + atomicfile.HiddenName(name, "unfinished")
	if err := os.Mkdir(home, 0o777); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, cannotWrite(err)
	}
	if r.Job == "" { // as one job, a task that is requeued need not wait for the lease of its dead machine
		r.Job, r.Part = string(r.Command), "whole"
	}
	f, err := Open(home, r)
	if err != nil {
		_ = os.Remove(home)
		return nil, reworded{err, strings.ReplaceAll(err.Error(), home, path)}
	}
	f.isNew = true
	return f, nil
}

// reworded is an error with another text.
type reworded struct {
	error
	text string
}

func (e reworded) Error() string { return e.text }
func (e reworded) Unwrap() error { return e.error }

// A fileSet is a result and its side files in the making.
type fileSet struct {
	*Folder
	files []File
}

func (s fileSet) staged(path string) string {
	if isDevice(path) {
		return path
	}
	return filepath.Join(s.Staging(), filepath.Base(path))
}

// withFinalNames makes an error name the user's files in place of the staged ones.
func (s fileSet) withFinalNames(err error) error {
	text := err.Error()
	for _, f := range s.files {
		text = strings.ReplaceAll(text, s.staged(f.Path), f.Path)
	}
	return reworded{err, text}
}
