// Package batch does numbered units of work so that a crash loses only the
// units that were under way.
//
// Each unit yields rows of a table. A process appends them to a journal of its
// own, so that processes on many machines can share a folder without locks, on
// any network file system. Units must be deterministic: one that is done twice
// is then harmless.
package batch

import (
	"bufio"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
)

// Journal holds the finished units of one job.
type Journal struct {
	dir, job string

	mu    sync.Mutex
	file  *os.File // made on the first Add
	units map[int][][]string
}

type entry struct {
	Unit int        `json:"unit"`
	Rows [][]string `json:"rows"`
}

const journalSuffix = ".journal"

// JobName returns a short name that tells the job with these settings from others.
func JobName(settings []byte) string { return Checksum(settings)[:16] }

// Open reads all that processes have recorded in dir for the job with these
// settings. The folder need not exist.
func Open(dir string, settings []byte) (*Journal, error) {
	j := &Journal{dir: dir, job: JobName(settings), units: map[int][][]string{}}
	files, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, f := range files {
		if strings.HasPrefix(f.Name(), j.job) && strings.HasSuffix(f.Name(), journalSuffix) {
			if err := j.load(filepath.Join(dir, f.Name())); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return nil, err
			}
		}
	}
	return j, nil
}

// load skips the lines that a crash or a full disk has left incomplete.
func (j *Journal) load(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	for lines := bufio.NewReader(f); ; {
		line, err := lines.ReadString('\n')
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		var e entry
		_, text, _ := strings.Cut(line, " ")
		if line == withChecksum(strings.TrimSuffix(text, "\n")) && json.Unmarshal([]byte(text), &e) == nil {
			j.units[e.Unit] = e.Rows
		}
	}
}

func withChecksum(text string) string {
	return fmt.Sprintf("%08x %s\n", crc32.ChecksumIEEE([]byte(text)), text)
}

// Rows returns the rows of a unit, or nil if it is not done.
func (j *Journal) Rows(unit int) [][]string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.units[unit]
}

// Assume sets the rows of a unit in memory only. With nil it is to be done again.
func (j *Journal) Assume(unit int, rows [][]string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.units[unit] = rows
}

// Add records a finished unit. It does not wait for the disk: the line outlives
// the process, and a unit whose line a power cut takes is done again.
func (j *Journal) Add(unit int, rows [][]string) error {
	text, err := json.Marshal(entry{unit, rows})
	if err != nil {
		return err
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.file == nil {
		if err := os.MkdirAll(j.dir, 0o777); err != nil {
			return err
		}
		name := j.job + "-" + rand.Text()[:12] + journalSuffix
		if j.file, err = os.Create(filepath.Join(j.dir, name)); err != nil {
			return err
		}
	}
	if _, err := j.file.WriteString(withChecksum(string(text))); err != nil {
		return err
	}
	j.units[unit] = rows
	return nil
}

// Close ends this process's journal file.
func (j *Journal) Close() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.file == nil {
		return nil
	}
	f := j.file
	j.file = nil
	return errors.Join(f.Sync(), f.Close())
}

// Journals returns the paths of the journals in dir, of whatever job.
func Journals(dir string) []string {
	files, _ := os.ReadDir(dir) // no folder, no journals
	var paths []string
	for _, f := range files {
		if strings.HasSuffix(f.Name(), journalSuffix) {
			paths = append(paths, filepath.Join(dir, f.Name()))
		}
	}
	return paths
}
