package dataset

import (
	"github.com/spikefield/spikefield/compare/internal/study"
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
	spikesPrefix   = ""
	tracesPrefix   = "traces_"
	signalsPrefix  = "signals_"
	wiringPrefix   = "wiring_"
	neuronsPrefix  = "neurons_"
	synapsesPrefix = "synapses_"
)

var (
	filePrefixes = []string{spikesPrefix, tracesPrefix, signalsPrefix, wiringPrefix, neuronsPrefix, synapsesPrefix}
	// sharedPrefixes are those of the files that the first trial of a network stores for all.
	sharedPrefixes = []string{wiringPrefix, synapsesPrefix}
)

// sumsName is the file in a wiring folder that lists the others, as sha256sum does.
const sumsName = "SHA256SUMS"

func (s stored) addTo(row *batch.Row, prefix, meaning string) {
	row.Text(prefix+"file", s.name, meaning)
	row.Text(prefix+"sha256", s.sha256, "its SHA-256")
	row.Int(prefix+"bytes", s.bytes, "its size")
}

func (d *Dataset) row(unit, population int, r *result) *batch.Row {
	at := d.placeOf(unit)
	p, row := r.model.Populations[population], &batch.Row{}
	r.spikes.addTo(row, spikesPrefix, "the spike file; empty if there is none, as after a runaway")
	row.Int("point", int64(at.point), "counts the sets of parameters from 0")
	row.Int("realization", int64(at.realization), "counts the networks of a point from 0")
	row.Int("trial", int64(at.trial), "counts the runs of a network from 1; they share its wiring and static inputs")
	row.Int("seed", int64(d.plan.Seed(at.point, at.realization)), "with which `simulate` makes this network")
	d.plan.AddParameters(row, at.point)
	row.Text("population", p.Name, "the population that the row describes")
	row.Int("neurons", int64(p.Size), "its size")
	recorded := p.Size
	if d.settings.Sample > 0 || d.settings.NoSpikes {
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
	if d.settings.Signals {
		r.signals.addTo(row, signalsPrefix, "the random signals that modulate the inputs")
	}
	if d.settings.Wiring {
		r.wiring.addTo(row, wiringPrefix,
			"the checksums of the edge lists and of the model.toml that reads them, all in its folder")
	}
	study.AddDiagnostics(row, "predicted_", r.prediction, population, p.Name)
	study.AddSynchrony(row, r.comparison, p.Name)
	study.AddOutlook(row, "predicted_", r.prediction, population, p.Name)
	study.AddResponse(row, r.comparison, p.Name)
	d.addTruth(row, r, population)
	return row
}
