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
)

// The contents of a dataset's folder.
const (
	settingsName    = "dataset.json"
	manifestName    = "manifest.arrow"
	manifestCSVName = "manifest.csv"
	modelName       = "model.toml"
	pointsName      = "points.csv"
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

func (d *Dataset) newJob(units int) study.Job {
	return study.Job{
		Command: outdir.Dataset, Name: d.dir, Noun: "simulations", Units: units,
		Dir: d.dir, JournalDir: d.path(workName), SettingsPath: d.path(settingsName),
		Prepare: func() (bool, error) { return false, d.checkFolder() }, IsEmpty: d.isEmpty, IsIntact: d.isIntact,
		Force: d.options.Record.Force, Discard: d.discard,
		Conflict: func(difference string) error {
			return study.Inputf("%s holds a dataset with other settings (%s): "+
				"choose another folder, or replace it with --force", d.dir, difference)
		},
	}
}

// checkFolder refuses a folder that is neither empty nor a dataset.
func (d *Dataset) checkFolder() error {
	entries, err := os.ReadDir(d.dir)
	if err != nil {
		return err
	}
	// The listing came first: another shard may claim the folder and fill it meanwhile.
	if _, err := readSettings(d.dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, e := range entries {
		if !strings.HasPrefix(e.Name(), ".") && !d.job.Force {
			return study.Inputf("%s holds %s, and is no dataset: choose a new or empty folder", d.dir, e.Name())
		}
	}
	return nil
}

// discard removes a dataset with other settings. Its model and points may be the inputs, and wait to be replaced.
func (d *Dataset) discard(folder *outdir.Folder) error {
	_, err := folder.PublishPart(func(name string) bool {
		return name != modelName && name != settingsName && (name != pointsName || !d.plan.IsListed())
	})
	entries, _ := os.ReadDir(d.path(spikesName)) // it may have none
	for _, e := range entries {
		if err == nil && outdir.IsSimulationFile(e.Name()) {
			err = os.RemoveAll(filepath.Join(d.path(spikesName), e.Name()))
		}
	}
	for _, name := range []string{manifestName, workName, settingsName} {
		if err == nil {
			err = os.RemoveAll(d.path(name))
		}
	}
	return err
}

func (d *Dataset) isEmpty() bool {
	return !slices.ContainsFunc([]string{workName, spikesName, manifestName}, func(name string) bool {
		_, err := os.Lstat(d.path(name))
		return !errors.Is(err, fs.ErrNotExist)
	})
}

// isIntact reports whether the files of a simulation are there, and have not changed their size.
func (d *Dataset) isIntact(rows [][]string) bool {
	row := rows[0]
	cell := func(name string) string {
		if i := slices.IndexFunc(d.fields, func(f batch.Field) bool { return f.Name == name }); i >= 0 && i < len(row) {
			return row[i]
		}
		return ""
	}
	ownsWiring := cell("trial") == "1"
	for _, prefix := range filePrefixes {
		if name := cell(prefix + "file"); name != "" && (ownsWiring || !slices.Contains(sharedPrefixes, prefix)) {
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
func (d *Dataset) finish(folder *outdir.Folder) error {
	staged := func(name string) string { return filepath.Join(folder.Staging(), name) }
	err := cmp.Or(
		atomicfile.WriteFile(staged(modelName), []byte(d.plan.Base.Text())),
		atomicfile.WriteFile(staged(readmeName), []byte(d.readme())),
	)
	if err == nil && d.plan.IsListed() {
		err = atomicfile.WriteFile(staged(pointsName), d.plan.PointsText())
	}
	if err == nil && !d.settings.NoSpikes {
		err = os.MkdirAll(d.path(spikesName), 0o777)
	}
	if err != nil {
		return err
	}
	if _, err := folder.PublishPart(func(string) bool { return false }); err != nil {
		return err
	}
	if err := d.loadManifest(); err != nil {
		return err
	}
	if !folder.Alone() { // a shard that is still at work needs its journal
		return nil
	}
	return os.RemoveAll(d.path(workName))
}
