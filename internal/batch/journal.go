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

	"github.com/spikefield/spikefield/internal/table"
)

// Journal knows the finished units of one job. It keeps only their places in memory, and reads their rows when asked.
type Journal struct {
	dir, job string

	mu    sync.Mutex
	file  *os.File // made on the first Add
	size  int64    // of that file
	units map[int]place
	// earlier gives the rows of the units that no journal has, or is nil; see [Journal.Recall].
	earlier func(unit int) ([][]string, error)
}

// A place is that of a line in a journal file. The zero value marks a unit that is to be done again.
type place struct {
	path           table.Reopened
	offset, length int64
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
	j := &Journal{dir: dir, job: JobName(settings), units: map[int]place{}}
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
	for lines, offset := bufio.NewReader(f), int64(0); ; {
		line, err := lines.ReadString('\n')
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		var unit int
		if _, err := fmt.Sscanf(checked(line), `{"unit":%d,`, &unit); err == nil {
			j.units[unit] = place{table.Reopened(path), offset, int64(len(line))}
		}
		offset += int64(len(line))
	}
}

// checked returns the text of a line, or "" if its checksum differs.
func checked(line string) string {
	if _, text, _ := strings.Cut(line, " "); line == withChecksum(strings.TrimSuffix(text, "\n")) {
		return text
	}
	return ""
}

func withChecksum(text string) string {
	return fmt.Sprintf("%08x %s\n", crc32.ChecksumIEEE([]byte(text)), text)
}

// Rows returns the rows of a unit, or nil if it is not done or they cannot be read.
func (j *Journal) Rows(unit int) [][]string {
	rows, _ := j.read(unit)
	return rows
}

func (j *Journal) read(unit int) ([][]string, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	at, known := j.units[unit]
	if known && at == (place{}) {
		return nil, nil
	}
	var e entry
	var err error
	if known {
		line := make([]byte, at.length)
		if _, err = at.path.ReadAt(line, at.offset); err == nil {
			err = json.Unmarshal([]byte(checked(string(line))), &e)
		}
	}
	if e.Rows == nil && j.earlier != nil { // a merge removes the journals
		return j.earlier(unit)
	}
	return e.Rows, err
}

func (j *Journal) isDone(unit int) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	at, known := j.units[unit]
	return at != place{} || !known && j.earlier != nil
}

// Forget makes a unit count as not done, in this process.
func (j *Journal) Forget(unit int) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.units[unit] = place{}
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
	length, err := j.file.WriteString(withChecksum(string(text)))
	if j.size += int64(length); err != nil {
		return err
	}
	j.units[unit] = place{table.Reopened(j.file.Name()), j.size - int64(length), int64(length)}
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
	j.file, j.size = nil, 0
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
