package validate

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/sim/spikes"
)

const (
	verdictsFile   = "verdicts.json"
	predictionFile = "prediction.json"
	reportFile     = "report.html" // made from a Result by package report

	// ledgerFile gives the size of each file that the last validation wrote.
	// Only those are ever deleted, and only while they still have that size.
	ledgerFile    = ".spikefield-files.json"
	stagingPrefix = ".spikefield-unfinished-"
)

func spikesFile(network int) string {
	if network == 0 {
		return "spikes.arrow"
	}
	return fmt.Sprintf("spikes-%d.arrow", network+1)
}

// A folder gathers the files of a validation in a hidden folder inside it, and
// moves them up when all are there.
type folder struct {
	dir, staging string
}

// openFolder fails if the spikes of the given number of networks would replace
// a file that no validation wrote.
func openFolder(dir string, networks int) (*folder, error) {
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return nil, fmt.Errorf("%w: %s is a file; the results need a folder", compare.ErrInput, dir)
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	f := &folder{dir: dir}
	earlier := f.earlierFiles()
	for i := range networks {
		path := filepath.Join(dir, spikesFile(i))
		if _, err := os.Lstat(path); err == nil && !slices.Contains(earlier, spikesFile(i)) {
			return nil, fmt.Errorf("%w: %s does not come from a validation and would be replaced; "+
				"move it, or choose another folder", compare.ErrInput, path)
		}
	}

	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if entry.IsDir() && strings.HasPrefix(entry.Name(), stagingPrefix) { // left by a run that was killed
			if err := os.RemoveAll(filepath.Join(dir, entry.Name())); err != nil {
				return nil, err
			}
		}
	}
	f.staging, err = os.MkdirTemp(dir, stagingPrefix)
	return f, err
}

// earlierFiles returns the names of the files that remain of the last
// validation. Without a readable ledger there are none.
func (f *folder) earlierFiles() []string {
	var sizes map[string]int64
	data, err := os.ReadFile(filepath.Join(f.dir, ledgerFile))
	if err != nil || json.Unmarshal(data, &sizes) != nil {
		return nil
	}
	var names []string
	for _, name := range slices.Sorted(maps.Keys(sizes)) {
		info, err := os.Lstat(filepath.Join(f.dir, name))
		if name == filepath.Base(name) && err == nil && info.Mode().IsRegular() && info.Size() == sizes[name] {
			names = append(names, name)
		}
	}
	return names
}

// discard removes the hidden folder, with whatever was not published.
func (f *folder) discard() { _ = os.RemoveAll(f.staging) }

func (f *folder) saveSpikes(network int, t *spikes.Trains) error {
	return t.Save(filepath.Join(f.staging, spikesFile(network)), spikes.WriteOptions{})
}

// save writes the rest of the result, publishes all files and sets r.Files.
func (f *folder) save(r *Result) error {
	if _, err := r.WriteCurves(f.staging); err != nil {
		return err
	}
	if r.Explanation != nil {
		if _, err := r.Explanation.WriteTables(f.staging); err != nil {
			return err
		}
	}
	if err := writeJSON(filepath.Join(f.staging, predictionFile), r.Prediction); err != nil {
		return err
	}
	entries, err := os.ReadDir(f.staging)
	if err != nil {
		return err
	}
	// The file names its neighbours without their folder, so that it can be moved.
	stored := *r
	for _, entry := range entries {
		stored.Files = append(stored.Files, entry.Name())
	}
	stored.Files = append(stored.Files, verdictsFile)
	if err := writeJSON(filepath.Join(f.staging, verdictsFile), stored); err != nil {
		return err
	}
	for _, name := range stored.Files {
		r.Files = append(r.Files, filepath.Join(f.dir, name))
	}
	return f.publish(stored.Files)
}

// publish replaces the earlier validation by the named files. The verdicts go
// first and come last, so a folder that has them holds one whole validation.
func (f *folder) publish(names []string) error {
	stale := []string{verdictsFile}
	if earlier := f.earlierFiles(); earlier != nil {
		stale = slices.Concat(stale, earlier, []string{reportFile})
	}
	for _, name := range stale {
		if err := os.Remove(filepath.Join(f.dir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	sizes := map[string]int64{}
	for _, name := range names {
		info, err := os.Stat(filepath.Join(f.staging, name))
		if err != nil {
			return err
		}
		sizes[name] = info.Size()
	}
	if err := writeJSON(filepath.Join(f.dir, ledgerFile), sizes); err != nil {
		return err
	}
	for _, name := range names {
		if err := os.Rename(filepath.Join(f.staging, name), filepath.Join(f.dir, name)); err != nil {
			return err
		}
	}
	return nil
}

func writeJSON(path string, value any) error {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(value); err != nil {
		return err
	}
	return atomicfile.WriteFile(path, text.Bytes())
}
