package outdir

import (
	cryptorand "crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A writer first puts a marker file into the folder, and then looks for the markers of others. Of two that start
// together, at least one therefore sees the other.
//
// A writer keeps its marker locked, and the system frees the lock when the process dies. On one machine that settles
// whether a marker is live. Between machines it does not: NFS and Lustre can be mounted with locks that are local to
// each machine, or with none, and under NFS version 3 a dead machine keeps its locks until it starts again. So a writer
// also touches its marker regularly, and that of another machine counts as live until it has gone untouched for the
// length of a lease.
const (
	markerPrefix  = ".spikefield-writer-"
	stagingPrefix = ".spikefield-unfinished-"

	touchEvery = 10 * time.Second
	lease      = 2 * time.Minute
)

// A writer is a process that has, or had, a folder open. All of this is in the name of its marker, which unlike the
// contents of a file appears at once.
type writer struct {
	name                              string
	command, host, pid, job, part, id string
}

func parseWriter(name string) (w writer, ok bool) {
	fields := strings.Split(name, ",")
	if len(fields) != 6 {
		return w, false
	}
	return writer{name, fields[0], fields[1], fields[2], fields[3], fields[4], fields[5]}, true
}

var unsafeInHost = regexp.MustCompile(`[^A-Za-z0-9.-]`)

func newWriter(r Request) writer {
	host, _ := os.Hostname() // machines without a name count as one
	host = fmt.Sprintf("%.80s", unsafeInHost.ReplaceAllString(host, "-"))
	id := cryptorand.Text()[:8]
	w, _ := parseWriter(strings.Join([]string{string(r.Command), host, strconv.Itoa(os.Getpid()), r.Job, r.Part, id},
		","))
	return w
}

func (w writer) stagingName() string { return stagingPrefix + w.name }

// marker is this process's own marker.
type marker struct {
	writer
	dir  string
	file *os.File
	stop chan struct{}
}

func (m *marker) pathOf(w writer) string { return filepath.Join(m.dir, markerPrefix+w.name) }

// errLocked is returned by tryLock for a file that another holds.
var errLocked = errors.New("the file is locked")

// announce places a marker in dir, unless a rival is at work there. Two that start together may both step back, so
// each tries again after a random pause.
func announce(dir string, r Request) (m *marker, err error) {
	const attempts, longestPause = 8, 100 * time.Millisecond
	for range attempts {
		if err := os.MkdirAll(dir, 0o777); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, refusal{cannotWrite(err)}
		}
		m = &marker{writer: newWriter(r), dir: dir, stop: make(chan struct{})}
		if err = m.place(); err == nil {
			go m.keepTouching()
			return m, nil
		}
		time.Sleep(rand.N(longestPause))
	}
	return nil, err
}

func (m *marker) place() (err error) {
	if m.file, err = os.OpenFile(m.pathOf(m.writer), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
		return cannotWrite(err)
	}
	// Before it was locked, another writer may have taken the marker for a dead one.
	if errors.Is(tryLock(m.file, true), errLocked) || !m.exists() {
		err = refusef("%s is in use by another spikefield: wait for it to end, or choose another folder", m.dir)
	} else {
		err = m.checkOthers()
	}
	if err != nil {
		m.withdraw()
	}
	return err
}

func (m *marker) checkOthers() error {
	others, err := m.others()
	if err != nil {
		return err
	}
	for _, w := range others {
		sameJob := m.job != "" && w.job == m.job
		who := fmt.Sprintf("spikefield %s (process %s on %s)", w.command, w.pid, w.host)
		switch m.probe(w) {
		case running:
			if !sameJob || m.part != "" && w.part == m.part {
				return refusef("%s is in use by %s: wait for it to end, or choose another folder", m.dir, who)
			}
		case recentlySeen:
			// A task that was requeued after its machine failed must go on. At worst, work is done twice.
			if !sameJob {
				return refusef("%s is in use by %s: wait for it to end, or choose another folder; "+
					"if it was killed, the folder is free %g minutes later", m.dir, who, lease.Minutes())
			}
		case ended:
		}
	}
	return nil
}

func (m *marker) others() ([]writer, error) {
	entries, err := os.ReadDir(m.dir)
	var others []writer
	for _, e := range entries {
		name, isMarker := strings.CutPrefix(e.Name(), markerPrefix)
		if w, ok := parseWriter(name); isMarker && ok && w != m.writer {
			others = append(others, w)
		}
	}
	return others, err
}

type liveness int

const (
	ended        liveness = iota
	recentlySeen          // it may have died, but its lease has not run out
	running
)

// probe finds out whether a writer is live, and removes its marker if it is not.
func (m *marker) probe(w writer) liveness {
	file, err := os.Open(m.pathOf(w)) // on NFS, opening also fetches the file's times anew
	if errors.Is(err, fs.ErrNotExist) {
		return ended
	} else if err == nil {
		defer file.Close()
		err = tryLock(file, false)
	}
	isLocked := errors.Is(err, errLocked)
	if isLocked && w.host == m.host {
		return running
	}
	if lockIsProof := err == nil && w.host == m.host; !lockIsProof {
		// Both times come from the file server, so the machines' clocks need not agree.
		theirs, theirErr := os.Stat(m.pathOf(w))
		ours, ourErr := m.file.Stat()
		var silence time.Duration
		if theirErr == nil && ourErr == nil {
			silence = ours.ModTime().Sub(theirs.ModTime())
		}
		if theirErr == nil && isLocked && silence < 3*touchEvery {
			return running
		} else if theirErr == nil && silence < lease {
			return recentlySeen
		}
	}
	removeAndClose(file, m.pathOf(w))
	return ended
}

func (m *marker) keepTouching() {
	ticker := time.NewTicker(touchEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			if _, err := m.file.WriteAt([]byte{'\n'}, 0); err == nil { // a full disk is reported by the real work
				_ = m.file.Sync()
			}
		case <-m.stop:
			return
		}
	}
}

// exists reports whether the marker is still in the folder.
func (m *marker) exists() bool {
	_, err := os.Lstat(m.pathOf(m.writer))
	return err == nil
}

func (m *marker) withdraw() {
	close(m.stop)
	_ = m.file.Close() // first, or NFS would keep the file under another name
	_ = os.Remove(m.pathOf(m.writer))
}

// removeAndClose removes a file while its lock is still held, or else, as on Windows, after closing it.
func removeAndClose(file *os.File, path string) {
	err := os.Remove(path)
	if _ = file.Close(); err != nil {
		_ = os.Remove(path)
	}
}
