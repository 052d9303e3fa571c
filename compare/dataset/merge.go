package dataset

import (
	"errors"
	"io/fs"
	"path/filepath"
	"strconv"

	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/table"
)

// The manifest may have millions of rows, so it is written and read in parts.

func (d *Dataset) layout() batch.Layout {
	return batch.Layout{Fields: d.fields, Units: d.job.Units, Each: len(d.plan.Base.Populations)}
}

// loadManifest learns what is done from the manifest, which replaces the journals in a finished dataset.
func (d *Dataset) loadManifest() error {
	manifest, err := table.OpenParts(d.path(manifestName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	l, settings := d.layout(), string(d.job.Settings)
	if err == nil && (manifest.Rows != int64(l.Each*l.Units) || manifest.Metadata[settingsKey] != settings) {
		err = errors.New("it is that of another dataset")
	}
	if err == nil {
		err = d.job.Journal.Recall(manifest, l)
	}
	if err != nil {
		return study.Inputf("cannot use the manifest of %s: %w; remove it to simulate everything again", d.dir, err)
	}
	return nil
}

// writeManifests writes the manifest as text, and then as Arrow with the checksum of that text.
func (d *Dataset) writeManifests(staging string) (*Summary, error) {
	text := filepath.Join(staging, manifestCSVName)
	if _, err := d.writeManifest(text, nil); err != nil {
		return nil, err
	}
	sum, _, err := batch.FileChecksum(text)
	if err != nil {
		return nil, err
	}
	metadata := map[string]string{
		formatKey: strconv.Itoa(formatVersion), settingsKey: string(d.job.Settings), csvKey: sum,
	}
	if d.settings.NoSpikes {
		describeCurves(metadata)
	}
	return d.writeManifest(filepath.Join(staging, manifestName), metadata)
}

func (d *Dataset) writeManifest(path string, metadata map[string]string) (*Summary, error) {
	summary := &Summary{
		Manifest: d.path(manifestName), Points: d.plan.Points, Simulations: d.job.Units, Verdicts: map[string]int{},
	}
	shape := batch.Shape(d.fields)
	shape.Metadata, shape.Compress = metadata, d.settings.NoSpikes && d.settings.Compress
	w, err := table.Create(path, shape)
	if err != nil {
		return nil, err
	}
	defer w.Abort()
	ofFirstTrial := map[string]stored{}
	for part, err := range d.job.Journal.Parts(d.layout()) {
		if err == nil {
			shareWiring(&part, ofFirstTrial)
			err = w.AppendColumns(part.Columns)
		}
		if err != nil {
			return nil, err
		}
		for verdict, rows := range study.Count(part.Column("verdict"), 1) {
			summary.Verdicts[verdict] += rows
		}
		summary.Runaway += study.Count(part.Column("simulation"), d.layout().Each)[study.Runaway]
	}
	return summary, w.Close()
}

// shareWiring gives the rows of later trials the wiring that was stored with the first, which it keeps by prefix.
func shareWiring(part *table.Table, ofFirstTrial map[string]stored) {
	trials, _ := part.Column("trial").([]int64)
	for _, prefix := range sharedPrefixes {
		files, _ := part.Column(prefix + "file").([]string)
		sums, _ := part.Column(prefix + "sha256").([]string)
		sizes, _ := part.Column(prefix + "bytes").([]int64)
		for row := range files {
			if trials[row] == 1 {
				ofFirstTrial[prefix] = stored{files[row], sums[row], sizes[row]}
			}
			first := ofFirstTrial[prefix]
			files[row], sums[row], sizes[row] = first.name, first.sha256, first.bytes
		}
	}
}
