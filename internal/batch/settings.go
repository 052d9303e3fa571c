package batch

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/atomicfile"
)

// Encode returns settings as the JSON object that identifies a job.
func Encode(settings any) ([]byte, error) {
	text, err := json.MarshalIndent(settings, "", "  ")
	return append(text, '\n'), err
}

// Claim stores settings at path unless some are there already. It returns how
// those differ, or "" if path now holds these. Of two processes, one wins.
// The draft is written in scratch, a folder of the caller's on the same disk.
func Claim(path, scratch string, settings []byte) (difference string, err error) {
	stored, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		if err := create(path, filepath.Join(scratch, ".settings"), settings); err != nil {
			return "", err
		}
		stored, err = os.ReadFile(path)
	}
	if err != nil || bytes.Equal(stored, settings) {
		return "", err
	}
	return differences(stored, settings), nil
}

func create(path, draft string, data []byte) error {
	if err := atomicfile.WriteFile(draft, data); err != nil {
		return err
	}
	defer os.Remove(draft)
	// A link, unlike a rename, never replaces a file. Not all file systems have them.
	if err := os.Link(draft, path); err == nil || errors.Is(err, fs.ErrExist) {
		return nil
	}
	return os.Rename(draft, path)
}

func differences(stored, wanted []byte) string {
	var then, now map[string]json.RawMessage
	if json.Unmarshal(stored, &then) != nil || json.Unmarshal(wanted, &now) != nil || then == nil {
		return "its record of them is damaged"
	}
	keys := maps.Clone(then)
	maps.Copy(keys, now)
	var found []string
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		const longest = 60
		switch a, b := compact(then[key]), compact(now[key]); {
		case a == b:
		case key == "source_sha256":
			found = append(found, "the code of spikefield differs")
		case max(len(a), len(b)) > longest:
			found = append(found, key+" differs")
		default:
			found = append(found, fmt.Sprintf("%s was %s and is now %s", key, a, b))
		}
	}
	return strings.Join(found, "; ")
}

func compact(value json.RawMessage) string {
	var b bytes.Buffer
	if json.Compact(&b, value) != nil {
		return "not set"
	}
	return b.String()
}

// Checksum returns the SHA-256 of data in hexadecimal.
func Checksum(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// FileChecksum returns the SHA-256 of a file in hexadecimal, and its size.
func FileChecksum(path string) (sum string, size int64, err error) {
	f, err := os.Open(path)
	if err != nil {
		return "", 0, err
	}
	defer f.Close()
	hash := sha256.New()
	size, err = io.Copy(hash, f)
	return hex.EncodeToString(hash.Sum(nil)), size, err
}
