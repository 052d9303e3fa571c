package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/internal/table"
)

// The contents of a dataset's folder.
const (
	settingsName    = "dataset.json"
	manifestName    = "manifest.arrow"
	manifestCSVName = "manifest.csv"
	modelName       = "model.toml"
	readmeName      = "README.md"
	spikesName      = "spikes"
	workName        = ".work" // the journals, until the manifest is written
)

func (d *Dataset) path(name string) string { return filepath.Join(d.dir, filepath.FromSlash(name)) }

// spikeFile returns the name of a simulation's file. Leading zeros make points and realizations sort in order.
func (d *Dataset) spikeFile(at place) string {
	width := func(count int) int { return len(strconv.Itoa(count - 1)) }
	name := fmt.Sprintf("p%0*d-r%0*d", width(d.plan.Points), at.point, width(d.settings.Realizations), at.realization)
	if at.trial > 1 {
		name += fmt.Sprintf("-t%d", at.trial)
	}
	return name + ".arrow"
}

func (d *Dataset) openFolder(shard study.Shard) (*outdir.Folder, error) {
	if d.plan == nil {
		return nil, study.Inputf("a dataset must come from Open")
	}
	return study.OpenFolder(d.dir, outdir.Dataset, d.encoded, shard)
}

// claim makes the folder this dataset's, unless it holds something else.
func (d *Dataset) claim(folder *outdir.Folder) error {
	entries, err := os.ReadDir(d.dir)
	if err != nil {
		return err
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
	difference, err := batch.Claim(d.path(settingsName), folder.Staging(), d.encoded)
	if difference != "" {
		return study.Inputf("%s holds a dataset with other settings (%s): choose another folder, or remove this one",
			d.dir, difference)
	}
	return err
}

// giveUpIfEmpty frees the folder for another dataset, if no simulation of this one is stored there.
func (d *Dataset) giveUpIfEmpty() {
	for _, name := range []string{workName, spikesName, manifestName} {
		if _, err := os.Lstat(d.path(name)); !errors.Is(err, fs.ErrNotExist) {
			return
		}
	}
	_ = os.Remove(d.path(settingsName)) // if it stays, the next dataset says what to do
}

// loadProgress learns what is done: from the journals, and from the manifest that
// replaces them in a finished dataset.
func (d *Dataset) loadProgress() (err error) {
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

// pending returns those of the simulations that are not done, or whose files have
// gone or changed their size.
func (d *Dataset) pending(units []int) []int {
	for _, unit := range units {
		if rows := d.journal.Rows(unit); rows != nil && !d.present(rows[0]) {
			d.journal.Assume(unit, nil)
		}
	}
	return d.journal.Missing(units)
}

func (d *Dataset) present(row []string) bool {
	cell := func(name string) string {
		if i := slices.IndexFunc(d.fields, func(f batch.Field) bool { return f.Name == name }); i >= 0 && i < len(row) {
			return row[i]
		}
		return ""
	}
	prefixes := []string{spikesPrefix, tracesPrefix}
	ownsWiring := cell("trial") == "1"
	if ownsWiring {
		prefixes = append(prefixes, wiringPrefix)
	}
	for _, prefix := range prefixes {
		if name := cell(prefix + "file"); name != "" {
			info, err := os.Stat(d.path(name))
			if err != nil || strconv.FormatInt(info.Size(), 10) != cell(prefix+"bytes") {
				return false
			}
		}
	}
	if sums := cell(wiringPrefix + "file"); sums != "" && ownsWiring {
		files, err := readSums(d.dir, sums)
		return err == nil && !slices.ContainsFunc(files, func(f stored) bool {
			_, err := os.Stat(d.path(f.name))
			return err != nil
		})
	}
	return true
}

// The keys of the manifest's metadata.
const (
	formatKey   = "spikefield.dataset.format"
	settingsKey = "spikefield.settings"
	csvKey      = "spikefield.dataset.csv_sha256" // of manifest.csv
)

// finish publishes the manifest with the files that explain it, and then removes the journals.
func (d *Dataset) finish(folder *outdir.Folder, manifest table.Table) error {
	staged := func(name string) string { return filepath.Join(folder.Staging(), name) }
	err := errors.Join(os.MkdirAll(d.path(spikesName), 0o777), table.Save(staged(manifestCSVName), manifest))
	if err != nil {
		return err
	}
	csvSum, _, err := batch.FileChecksum(staged(manifestCSVName))
	if err != nil {
		return err
	}
	manifest.Metadata = map[string]string{
		formatKey: strconv.Itoa(formatVersion), settingsKey: string(d.encoded), csvKey: csvSum,
	}
	err = cmp.Or(
		atomicfile.WriteFile(staged(modelName), []byte(d.plan.Base.Text())),
		atomicfile.WriteFile(staged(readmeName), []byte(d.readme())),
		table.Save(staged(manifestName), manifest),
	)
	if err != nil {
		return err
	}
	if _, err := folder.PublishPart(func(string) bool { return false }); err != nil {
		return err
	}
	if !folder.Alone() { // a shard that is still at work needs its journal
		return nil
	}
	return os.RemoveAll(d.path(workName))
}
