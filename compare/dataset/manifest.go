package dataset

import (
	"fmt"
	"os"
	"path"
	"strings"

	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/compare/record"
	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/internal/batch"
)

// stored is a file of the dataset. The zero value stands for none.
type stored struct {
	name   string // within the dataset's folder, with slashes
	sha256 string
	bytes  int64
}

// The manifest has the columns file, sha256 and bytes with each of these prefixes.
const (
	spikesPrefix = ""
	tracesPrefix = "traces_"
	wiringPrefix = "wiring_"
)

// sumsName is the file in a wiring folder that lists the others, as sha256sum does.
const sumsName = "SHA256SUMS"

func (s stored) addTo(row *batch.Row, prefix, meaning string) {
	row.Text(prefix+"file", s.name, meaning)
	row.Text(prefix+"sha256", s.sha256, "its SHA-256")
	row.Int(prefix+"bytes", s.bytes, "its size")
}

func (d *Dataset) row(unit, population int, r *result) *batch.Row {
	point, realization := unit/d.settings.Realizations, unit%d.settings.Realizations
	p, row := r.model.Populations[population], &batch.Row{}
	r.spikes.addTo(row, spikesPrefix, "the spike file; empty if the simulation ran away")
	row.Int("point", int64(point), "counts the sets of parameters from 0")
	row.Int("realization", int64(realization), "counts the networks of a point from 0")
	row.Int("seed", int64(d.plan.Seed(point, realization)), "with which `simulate` makes this network")
	d.plan.AddParameters(row, point)
	row.Text("population", p.Name, "the population that the row describes")
	row.Int("neurons", int64(p.Size), "its size")
	recorded := p.Size
	if d.settings.Sample > 0 {
		recorded = min(recorded, d.settings.Sample)
	}
	row.Int("recorded", int64(recorded), "how many of them the spike file follows, silent ones included")
	study.AddPrediction(row, "predicted_", r.prediction, population)
	outcome := study.Finished
	if r.comparison == nil {
		outcome = study.Runaway
	}
	study.AddMeasurement(row, outcome, r.comparison, population)
	study.AddRemarks(row, r.prediction)
	if len(d.settings.Trace) > 0 {
		r.traces.addTo(row, tracesPrefix, "the voltages and intensities")
	}
	if d.settings.Wiring {
		r.wiring.addTo(row, wiringPrefix, "the checksums of the edge lists and of the model.toml that reads them, all in its folder")
	}
	return row
}

// checksum describes the files of a simulation as they are on disk.
func (d *Dataset) checksum(r *result, files record.Files) (err error) {
	if r.spikes, err = d.describe(files.Spikes); err != nil {
		return err
	}
	if files.Traces != "" {
		if r.traces, err = d.describe(files.Traces); err != nil {
			return err
		}
	}
	if files.Wiring == "" {
		return nil
	}
	entries, err := os.ReadDir(d.path(files.Wiring))
	if err != nil {
		return err
	}
	var sums strings.Builder
	for _, e := range entries {
		if e.Name() == sumsName || strings.HasPrefix(e.Name(), ".") {
			continue
		}
		f, err := d.describe(path.Join(files.Wiring, e.Name()))
		if err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%s  %s\n", f.sha256, e.Name())
	}
	r.wiring = stored{path.Join(files.Wiring, sumsName), batch.Checksum([]byte(sums.String())), int64(sums.Len())}
	return atomicfile.WriteFile(d.path(r.wiring.name), []byte(sums.String()))
}

func (d *Dataset) describe(name string) (s stored, err error) {
	s.name = name
	s.sha256, s.bytes, err = batch.FileChecksum(d.path(name))
	return s, err
}
