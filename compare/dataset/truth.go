package dataset

import (
	"context"
	"path/filepath"
	"strings"
	"sync"

	"github.com/spikefield/spikefield/compare/internal/inmemory"
	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/compare/record"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

// The prefixes of the manifest's columns for the files that this file makes.
// truth is what a simulation stores of single neurons and synapses.
type truth struct {
	wired             *theory.WiringPrediction
	labels            []labels // by population
	neurons, synapses stored
}

func (s *settings) listsSynapses() bool { return s.Synapses || s.Wiring }

func (o Options) checkNoSpikes() error {
	if r := o.Record; o.NoSpikes && (r.Sample > 0 || len(r.Trace) > 0 || r.Wiring || o.Synapses || r.Signals) {
		return study.Inputf("--no-spikes stores no files for a network: " +
			"leave out --sample, --trace, --wiring, --synapses and --signals")
	}
	return nil
}

// beside returns the path of a table that belongs to a spike file. It is Arrow under its other name, so that
// programs which take spikes/*.arrow for the spike files do not meet it.
func beside(spikeFile, kind string) string {
	return strings.TrimSuffix(spikeFile, ".arrow") + "." + kind + ".feather"
}

func (d *Dataset) recorded(r *result, seed uint64) []uint32 {
	if d.settings.Sample == 0 {
		return nil
	}
	return sim.Sample(r.model, d.settings.Sample, seed)
}

// run simulates one network, and returns all its spikes. Unless the dataset is without spikes, it stages their files.
func (d *Dataset) run(ctx context.Context, r *result, at place, staging string, s sim.Options, c *caches,
) (whole *spikes.Trains, files record.Files, err error) {
	if d.settings.NoSpikes {
		network, err := sim.Build(ctx, r.model, s)
		if err != nil {
			return nil, files, err
		}
		defer network.Close()
		whole, _, err = inmemory.NewBudget(r.model, s.Memory).Run(ctx, network)
		return whole, files, err
	}
	recording := d.options.Record
	recording.Wiring = recording.Wiring && at.trial == 1 // the other trials have the same
	files = recording.Files(filepath.Join(staging, d.spikeFile(at)))
	recording.Inspect = func(n *sim.Network) error { return d.inspectWiring(ctx, r, at, files.Spikes, n, c) }
	whole, err = record.RunWhole(ctx, r.model, files.Spikes, s, recording)
	return whole, files, err
}

// inspectWiring predicts the labels and stages the synapses.
func (d *Dataset) inspectWiring(ctx context.Context, r *result, at place, spikeFile string, network *sim.Network,
	c *caches,
) (err error) {
	key := at.point*d.settings.Realizations + at.realization
	r.wired, err = c.wirings.get(key, func() (*theory.WiringPrediction, error) {
		return predictLabels(ctx, r.model, r.prediction, network)
	})
	if err != nil || !d.settings.listsSynapses() || at.trial > 1 {
		return err
	}
	return writeSynapses(ctx, beside(spikeFile, "synapses"), r.model, network,
		d.recorded(r, d.plan.Seed(at.point, at.realization)), d.settings.Compress)
}

// storeTruth writes the labels, and moves them and the synapses into the dataset.
func (d *Dataset) storeTruth(r *result, at place, spikeFile string) (err error) {
	for population := range r.model.Populations {
		r.labels = append(r.labels, newLabels(r, r.wired, population, d.settings.Tolerances))
	}
	path, recorded := beside(spikeFile, "neurons"), d.recorded(r, d.plan.Seed(at.point, at.realization))
	if err := writeLabels(path, r, recorded, d.settings.Compress); err != nil {
		return err
	}
	if r.neurons, err = d.move(path, spikesName); err == nil && d.settings.listsSynapses() && at.trial == 1 {
		r.synapses, err = d.move(beside(spikeFile, "synapses"), spikesName)
	}
	return err
}

// addTruth adds the last columns of the manifest.
func (d *Dataset) addTruth(row *batch.Row, r *result, population int) {
	study.AddTimescales(row, "predicted_", r.prediction, population)
	study.AddMeasured(row, r.comparison, population, statistic.TauFit)
	if d.settings.NoSpikes {
		addCurves(row, r.comparison, population)
		return
	}
	r.neurons.addTo(row, neuronsPrefix, "the labels of the recorded neurons")
	if population < len(r.labels) {
		r.labels[population].addTo(row)
	} else {
		newLabels(r, nil, population, d.settings.Tolerances).addTo(row)
	}
	if d.settings.listsSynapses() {
		r.synapses.addTo(row, synapsesPrefix, "the synapses among the recorded neurons")
	}
}

// caches let the simulations of a point share its prediction, and the trials of a network that of its wiring.
type caches struct {
	points  latest[study.Predicted]
	wirings latest[*theory.WiringPrediction]
}

// latest keeps the value of one key, which is enough for simulations that start one after the other.
type latest[T any] struct {
	mu      sync.Mutex
	key     int
	compute func() (T, error)
}

func (c *latest[T]) get(key int, compute func() (T, error)) (T, error) {
	c.mu.Lock()
	if c.compute == nil || c.key != key {
		c.key, c.compute = key, sync.OnceValues(compute)
	}
	compute = c.compute
	c.mu.Unlock()
	value, err := compute()
	if err != nil { // a second attempt, with fewer networks at a time, must not inherit the failure
		c.mu.Lock()
		defer c.mu.Unlock()
		c.compute = nil
	}
	return value, err
}
