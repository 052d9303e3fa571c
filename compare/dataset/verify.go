package dataset

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/internal/table"
)

// Verification is the outcome of [Verify].
type Verification struct {
	Files    int      `json:"files"`    // that were checked
	Problems []string `json:"problems"` // one for each file that is missing, changed or not listed
}

// Verify checks the files of a finished dataset against the checksums in its
// manifest. A bad file is no error, but an entry in Problems. The callback may be nil.
func Verify(ctx context.Context, dir string, onProgress func(done, total int)) (*Verification, error) {
	s, err := readSettings(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, study.Inputf("%s is no dataset: it has no %s", dir, settingsName)
	} else if err != nil {
		return nil, err
	}
	manifest, err := table.OpenParts(filepath.Join(dir, manifestName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is unfinished: it has no %s; repeat the command that started it", dir, manifestName)
	} else if err != nil {
		return nil, err
	}
	var files []stored
	for i := range manifest.Count {
		part, err := manifest.At(i)
		if err != nil {
			return nil, err
		}
		more, err := listed(part)
		if files = append(files, more...); err != nil {
			return nil, fmt.Errorf("%s: %w", filepath.Join(dir, manifestName), err)
		}
	}
	seen := map[stored]bool{} // the trials of a network share its wiring
	files = slices.DeleteFunc(files, func(f stored) (again bool) { again, seen[f] = seen[f], true; return again })
	if s.Points != "" {
		files = append(files, stored{name: pointsName, sha256: s.Points})
	}
	files = append(files, stored{name: modelName, sha256: s.ModelSHA256})
	if sum := manifest.Metadata[csvKey]; sum != "" { // version 0.1 wrote no CSV
		files = append(files, stored{name: manifestCSVName, sha256: sum})
	}

	v, known := &Verification{Problems: []string{}}, map[string]bool{}
	for ; v.Files < len(files); v.Files++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		f := files[v.Files]
		known[f.name] = true
		problem := problemWith(dir, f)
		if problem == "" && path.Base(f.name) == sumsName {
			more, err := readSums(dir, f.name)
			if files = append(files, more...); err != nil {
				problem = err.Error()
			}
		}
		if problem != "" {
			v.Problems = append(v.Problems, f.name+" "+problem)
		}
		progress.FromAmounts(onProgress).Report("", float64(v.Files+1), float64(len(files)))
	}
	entries, _ := os.ReadDir(filepath.Join(dir, spikesName)) // if it is gone, its files were missed above
	for _, e := range entries {
		if name := spikesName + "/" + e.Name(); !known[name] && !e.IsDir() && !strings.HasPrefix(e.Name(), ".") {
			v.Problems = append(v.Problems, name+" is not in the manifest")
		}
	}
	return v, nil
}

// problemWith says what is wrong with a file, if anything.
func problemWith(dir string, f stored) string {
	name := filepath.FromSlash(f.name)
	if !filepath.IsLocal(name) {
		return "lies outside the dataset"
	}
	switch info, err := os.Stat(filepath.Join(dir, name)); {
	case errors.Is(err, fs.ErrNotExist):
		return "is missing"
	case err == nil && !info.Mode().IsRegular():
		return "is not a file"
	}
	switch sum, size, err := batch.FileChecksum(filepath.Join(dir, name)); {
	case err != nil:
		return fmt.Sprintf("cannot be read: %v", errors.Unwrap(err))
	case f.bytes > 0 && size != f.bytes:
		return fmt.Sprintf("has %d bytes, not %d", size, f.bytes)
	case sum != f.sha256:
		return "has changed: its checksum differs"
	}
	return ""
}

// listed returns the files that a part of a manifest names.
func listed(manifest *table.Table) ([]stored, error) {
	var files []stored
	for _, prefix := range filePrefixes {
		names, _ := manifest.Column(prefix + "file").([]string)
		sums, _ := manifest.Column(prefix + "sha256").([]string)
		sizes, _ := manifest.Column(prefix + "bytes").([]int64)
		if len(sums) != len(names) || len(sizes) != len(names) || prefix == spikesPrefix && len(names) == 0 {
			return nil, fmt.Errorf("it lacks the columns %[1]sfile, %[1]ssha256 and %[1]sbytes", prefix)
		}
		for i, name := range names {
			if name != "" {
				files = append(files, stored{name, sums[i], sizes[i]})
			}
		}
	}
	return files, nil
}

// readSums returns the files that a wiring folder's list of checksums names.
func readSums(dir, name string) ([]stored, error) {
	text, err := os.ReadFile(filepath.Join(dir, filepath.FromSlash(name)))
	var files []stored
	for line := range strings.Lines(string(text)) {
		sum, file, _ := strings.Cut(strings.TrimSpace(line), "  ")
		files = append(files, stored{name: path.Join(path.Dir(name), file), sha256: sum})
	}
	return files, err
}

func readSettings(dir string) (*settings, error) {
	name := filepath.Join(dir, settingsName)
	text, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	var (
		version struct{ Format int }
		s       settings
	)
	if json.Unmarshal(text, &version) == nil && version.Format > formatVersion {
		return nil, study.Inputf("%s has format version %d, and this program reads up to version %d: "+
			"install a newer spikefield", dir, version.Format, formatVersion)
	}
	if err := json.Unmarshal(text, &s); err != nil || s.Format < 1 {
		return nil, study.Inputf("%s is damaged, or was not written by spikefield", name)
	}
	return &s, nil
}
