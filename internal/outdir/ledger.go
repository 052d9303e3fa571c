package outdir

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"

	"github.com/spikefield/spikefield/internal/atomicfile"
)

const (
	ledgerName    = ".spikefield-ledger.json"
	ledgerVersion = 1

	// digestBytes is how much of each end of a file goes into its digest. Reading gigabytes of spikes in full would
	// delay every command, and other spikes differ in their first bytes.
	digestBytes = 4 << 20
)

// A ledger lists the files that spikefield has written into a folder.
type ledger struct {
	Format int              `json:"format"`
	Files  map[string]entry `json:"files"`

	// During a publication these name the hidden folder that holds the new files, and the files that must go first.
	Staging  string           `json:"staging,omitempty"`
	Outdated map[string]entry `json:"outdated,omitempty"`
}

// An entry describes a file as it was written.
type entry struct {
	By     Command `json:"by"`
	Bytes  int64   `json:"bytes"`
	Digest string  `json:"digest"`
}

var errNotRegular = errors.New("not a regular file")

func describe(path string, by Command) (entry, error) {
	if info, err := os.Lstat(path); err != nil {
		return entry{}, err
	} else if !info.Mode().IsRegular() {
		return entry{}, errNotRegular
	}
	head, tail, size, err := readEnds(path, digestBytes)
	sum := sha256.Sum256(append(head, tail...))
	return entry{By: by, Bytes: size, Digest: hex.EncodeToString(sum[:])}, err
}

// readEnds returns the first and the last n bytes of a file, which may overlap, and its size.
func readEnds(path string, n int64) (head, tail []byte, size int64, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, 0, err
	}
	defer file.Close()
	if size, err = file.Seek(0, io.SeekEnd); err != nil {
		return nil, nil, 0, err
	}
	n = min(n, size)
	head, tail = make([]byte, n), make([]byte, n)
	if _, err = file.ReadAt(head, 0); err == nil {
		_, err = file.ReadAt(tail, size-n)
	}
	return head, tail, size, err
}

// Start returns up to n bytes from the start of a regular file, and nothing for any other path.
func Start(path string, n int64) []byte {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	head, _, _, _ := readEnds(path, n) // a file that cannot be read starts like none of ours
	return head
}

// matches reports whether the file at path is still the one that e describes.
func (e entry) matches(path string) bool {
	now, err := describe(path, e.By)
	return err == nil && now == e
}

// readLedger returns an empty ledger for one that is missing or damaged.
func readLedger(dir string) (*ledger, error) {
	data, err := os.ReadFile(filepath.Join(dir, ledgerName))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var l ledger
	if err = json.Unmarshal(data, &l); l.Format > ledgerVersion {
		return nil, refusef("%s was written by a newer spikefield: install that one, or choose another folder", dir)
	} else if err != nil {
		return &ledger{}, nil
	}
	outside := func(name string, _ entry) bool { return name != filepath.Base(name) }
	maps.DeleteFunc(l.Files, outside)
	maps.DeleteFunc(l.Outdated, outside)
	return &l, nil
}

// write stores the ledger in dir. It goes by way of the staging folder, so that a crash leaves nothing else behind.
func (l *ledger) write(dir, staging string) error {
	l.Format = ledgerVersion
	draft := filepath.Join(staging, ledgerName)
	if err := atomicfile.WriteJSON(draft, l); err != nil {
		return err
	}
	defer atomicfile.SyncFolder(dir)
	return os.Rename(draft, filepath.Join(dir, ledgerName))
}

// ourFiles returns the files in dir that spikefield wrote and that are unchanged.
func ourFiles(dir string) (map[string]entry, error) {
	l, err := readLedger(dir)
	if err != nil {
		return nil, err
	}
	unlisted, err := recognize(dir)
	if err != nil {
		return nil, err
	}
	ours := map[string]entry{}
	for name, e := range l.Files {
		if delete(unlisted, name); e.matches(filepath.Join(dir, name)) {
			ours[name] = e
		}
	}
	for name, by := range unlisted {
		if e, err := describe(filepath.Join(dir, name), by); err == nil {
			ours[name] = e
		}
	}
	return ours, nil
}
