// Package atomicfile writes files that appear whole or not at all.
//
// The bytes go to a hidden file beside the target, which takes the target's
// name only once it is safely on disk. An older file of that name stays as it
// was until then. A write-protected one is never replaced.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const (
	// After each writeBackBytes, the system is asked to start writing to the disk.
	// Commit then has to wait for only about this much.
	writeBackBytes = 4 << 20

	// maxStem leaves room for the random part within a name's 255 bytes.
	maxStem = 200
)

// File is a file in the making. It is not buffered.
type File struct {
	file             *os.File
	name             string // as the caller gave it, for errors
	target           string // empty for a device or pipe, which is written in place
	written, started int64
	finished         bool
}

// Create starts a file that [File.Commit] will put at path. A symbolic link is
// followed, and a device or pipe is written directly.
func Create(path string) (*File, error) {
	f := &File{name: path, target: path}
	old, err := os.Stat(path)
	switch {
	case err != nil: // nothing there yet, or an error that opening will repeat
	case old.IsDir():
		return nil, fmt.Errorf("cannot write %s: it is a folder", path)
	case !old.Mode().IsRegular():
		f.target = ""
		if f.file, err = os.OpenFile(path, os.O_WRONLY, 0); err != nil {
			return nil, f.nameInError(err)
		}
		return f, nil
	default:
		if f.target, err = filepath.EvalSymlinks(path); err != nil {
			return nil, f.nameInError(err)
		}
	}
	dir, base := filepath.Split(f.target)
	temporary := dir + HiddenName(base, rand.Text()[:10])
	if f.file, err = os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
		return nil, f.nameInError(err)
	}
	if old != nil {
		_ = f.file.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	return f, nil
}

// HiddenName returns the name under which a file is made. A short tag tells its makers apart.
func HiddenName(name, tag string) string {
	return "." + strings.ToValidUTF8(name[:min(len(name), maxStem)], "") + "." + tag + ".partial"
}

// Write appends p.
func (f *File) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	f.written += int64(n)
	// Whole multiples only: a page that is still being filled would be written twice.
	if ready := f.written / writeBackBytes * writeBackBytes; ready > f.started {
		startWriteBack(f.file, f.started, ready-f.started)
		f.started = ready
	}
	return n, f.nameInError(err)
}

// WriteAt replaces bytes that were written before.
func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	n, err := f.file.WriteAt(p, offset)
	return n, f.nameInError(err)
}

// Commit puts the file on disk under its name. If it cannot be
// written, nothing is left. If it is whole and only cannot take the name, it
// stays under the hidden one, which the error gives.
func (f *File) Commit() error {
	if f.finished {
		return f.nameInError(fs.ErrClosed)
	}
	if f.target == "" {
		f.finished = true
		return f.nameInError(f.file.Close())
	}
	defer f.Abort()
	if err := f.file.Sync(); err != nil {
		return f.nameInError(err)
	}
	if err := f.file.Close(); err != nil {
		return f.nameInError(err)
	}
	protected := Protected(f.target)
	if protected && Same(f.file.Name(), f.target) {
		return nil
	}
	f.finished = true
	err := fs.ErrPermission
	if !protected {
		err = os.Rename(f.file.Name(), f.target)
	}
	if err != nil {
		return fmt.Errorf("%w; the new file is %s", f.nameInError(err), f.file.Name())
	}
	SyncFolder(filepath.Dir(f.target))
	return nil
}

// SyncFolder puts the new names in a folder on disk, which must happen before anything is written that relies on
// them. It does nothing on Windows and on the network file systems that cannot do this.
func SyncFolder(path string) {
	if dir, err := os.Open(path); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
}

// Abort discards the file. After Commit it does nothing, so it can be deferred.
func (f *File) Abort() {
	if f.finished {
		return
	}
	f.finished = true
	_ = f.file.Close()
	if f.target != "" {
		_ = os.Remove(f.file.Name())
	}
}

// nameInError makes an error name the user's file in place of the temporary one.
func (f *File) nameInError(err error) error {
	if err == nil {
		return nil
	}
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return fmt.Errorf("cannot write %s: %w", f.name, err)
}

// Write makes the file at path from what fill writes, through a buffer. If fill
// fails, path stays as it was.
func Write(path string, fill func(io.Writer) error) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	defer f.Abort()
	buffered := bufio.NewWriterSize(f, 1<<16)
	if err := fill(buffered); err != nil {
		return err
	}
	if err := buffered.Flush(); err != nil {
		return err
	}
	return f.Commit()
}

// WriteFile makes the file at path from data.
func WriteFile(path string, data []byte) error {
	return Write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// WriteJSON makes the file at path from a value, as indented JSON.
func WriteJSON(path string, value any) error {
	return Write(path, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(value)
	})
}
