package dataset

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/table"
)

// The contents of a dataset's folder.
const (
	settingsName = "dataset.json"
	manifestName = "manifest.arrow"
	modelName    = "model.toml"
	readmeName   = "README.md"
	spikesName   = "spikes"
	workName     = ".work" // the journals, until the manifest is written
)

func (d *Dataset) path(name string) string { return filepath.Join(d.dir, filepath.FromSlash(name)) }

// spikeFile returns a name that sorts in the order of the manifest.
func (d *Dataset) spikeFile(unit int) string {
	n := d.settings.Realizations
	width := func(count int) int { return len(strconv.Itoa(count - 1)) }
	return fmt.Sprintf("%s/p%0*d-r%0*d.arrow", spikesName, width(d.plan.Points), unit/n, width(n), unit%n)
}

// claim makes the folder this dataset's, unless it holds something else.
func (d *Dataset) claim() error {
	entries, err := os.ReadDir(d.dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return study.Inputf("cannot use %s as a folder: %w", d.dir, errors.Unwrap(err))
	}
	// The listing came first: another shard may claim the folder and fill it meanwhile.
	switch _, err := readSettings(d.dir); {
	case errors.Is(err, fs.ErrNotExist):
		for _, e := range entries {
			if !strings.HasPrefix(e.Name(), ".") {
				return study.Inputf("%s holds %s, and is no dataset: choose a new or empty folder", d.dir, e.Name())
			}
		}
	case err != nil:
		return err
	}
	difference, err := batch.Claim(d.path(settingsName), d.encoded)
	if difference != "" {
		return study.Inputf("%s holds a dataset with other settings (%s): choose another folder, or remove this one", d.dir, difference)
	}
	return err
}

// recall learns what is done, from the journals and then from the manifest, which
// replaces them.
func (d *Dataset) recall() (err error) {
	if d.journal, err = batch.Open(d.path(workName), d.encoded); err != nil {
		return err
	}
	manifest, err := table.Load(d.path(manifestName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	var rows [][]string
	if err == nil {
		rows, err = batch.Cells(manifest, d.fields)
	}
	each := len(d.plan.Base.Populations)
	if err == nil && (len(rows) != each*d.units || manifest.Metadata[settingsKey] != string(d.encoded)) {
		err = errors.New("it is that of another dataset")
	}
	if err != nil {
		return study.Inputf("cannot use the manifest of %s: %w; remove it to simulate everything again", d.dir, err)
	}
	for unit := range d.units {
		if d.journal.Rows(unit) == nil {
			d.journal.Assume(unit, rows[unit*each:][:each])
		}
	}
	return nil
}

// pending lists the simulations of a shard that are not done, or whose files have
// gone or changed their size.
func (d *Dataset) pending(shard, shards int) []int {
	for unit := shard; unit < d.units; unit += shards {
		if rows := d.journal.Rows(unit); rows != nil && !d.present(rows[0]) {
			d.journal.Assume(unit, nil)
		}
	}
	return d.journal.Pending(d.units, shard, shards)
}

func (d *Dataset) present(row []string) bool {
	cell := func(name string) string {
		if i := slices.IndexFunc(d.fields, func(f batch.Field) bool { return f.Name == name }); i >= 0 && i < len(row) {
			return row[i]
		}
		return ""
	}
	for _, prefix := range []string{spikesPrefix, tracesPrefix, wiringPrefix} {
		if name := cell(prefix + "file"); name != "" {
			if info, err := os.Stat(d.path(name)); err != nil || strconv.FormatInt(info.Size(), 10) != cell(prefix+"bytes") {
				return false
			}
		}
	}
	if sums := cell(wiringPrefix + "file"); sums != "" {
		files, err := readSums(d.dir, sums)
		return err == nil && !slices.ContainsFunc(files, func(f stored) bool {
			_, err := os.Stat(d.path(f.name))
			return err != nil
		})
	}
	return true
}

// tidy makes room for simulations: it removes what killed attempts at them have
// left, and nothing that another shard may be writing.
func (d *Dataset) tidy(units []int) error {
	stems := map[string]bool{}
	for _, unit := range units {
		stems[stem(path.Base(d.spikeFile(unit)))] = true
	}
	if err := os.MkdirAll(d.path(spikesName), 0o777); err != nil {
		return err
	}
	return removeLeftovers(d.path(spikesName), func(name string) bool { return stems[stem(name)] })
}

// stem returns the part of a file's name that tells its simulation.
func stem(name string) string {
	stem, _, _ := strings.Cut(strings.TrimPrefix(name, "."), ".")
	return stem
}

func removeLeftovers(dir string, chosen func(name string) bool) error {
	entries, err := os.ReadDir(dir)
	for _, e := range entries {
		if atomicfile.IsLeftover(e.Name()) && chosen(e.Name()) {
			_ = os.Remove(filepath.Join(dir, e.Name())) // its writer may have finished just now
		}
	}
	return err
}

// The keys of the manifest's metadata.
const (
	formatKey   = "spikefield.dataset.format"
	settingsKey = "spikefield.settings"
)

// finish writes the manifest last of all, and then clears away the work.
func (d *Dataset) finish(manifest table.Table) error {
	if err := atomicfile.WriteFile(d.path(modelName), []byte(d.plan.Base.Text())); err != nil {
		return err
	}
	if err := atomicfile.WriteFile(d.path(readmeName), []byte(d.readme())); err != nil {
		return err
	}
	manifest.Metadata = map[string]string{formatKey: strconv.Itoa(formatVersion), settingsKey: string(d.encoded)}
	if err := table.Save(d.path(manifestName), manifest); err != nil {
		return err
	}
	all := func(string) bool { return true }
	return errors.Join(os.RemoveAll(d.path(workName)), removeLeftovers(d.dir, all), removeLeftovers(d.path(spikesName), all))
}
