// Package record simulates a model and stores the ground truth beside its spikes:
// the voltage and intensity of chosen neurons, the random signals that modulate its inputs, and the wiring.
//
// Nothing that is recorded changes the simulation. A sample's spikes are those
// that its neurons have in a full recording with the same seed.
package record

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/inmemory"
	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
)

// Options say what to record. The zero value records all spikes and nothing else.
type Options struct {
	Sample   int      // neurons of each population whose spikes are stored; 0 for all
	Trace    []uint32 // neurons, ascending, whose voltage and intensity are stored at each step
	Wiring   bool     // store edge lists, and a model file that reads them
	Signals  bool     // store the random signals of the model's modulations at each step
	Compress bool     // all of these

	// Force replaces a write-protected file, and another program's file under the name of a side file.
	Force bool
	// Inputs are paths that must stay even so, such as that of the model file. The model's side files always do.
	Inputs []string
	// Inspect, if not nil, gets the network before it runs, and must not keep it. Its error ends the recording.
	Inspect func(*sim.Network) error
}

// Files are the places of a recording. Those that the options leave out are empty.
type Files struct {
	Spikes  string // an Arrow file
	Traces  string // an Arrow file
	Wiring  string // a folder with model.toml and the edge lists
	Signals string // an Arrow file
}

// Files returns the places that go with a spike file: run.arrow has
// run.traces.arrow, run.signals.arrow and run.wiring beside it.
func (o Options) Files(spikeFile string) Files {
	stem := spikeFile[:len(spikeFile)-len(filepath.Ext(spikeFile))]
	f := Files{Spikes: spikeFile}
	if len(o.Trace) > 0 {
		f.Traces = stem + ".traces.arrow"
	}
	if o.Signals {
		f.Signals = stem + ".signals.arrow"
	}
	if o.Wiring {
		f.Wiring = stem + ".wiring"
	}
	return f
}

// Check reports whether the options suit a model. Its errors are [compare.ErrInput].
func (o Options) Check(m *models.Model) error {
	if m == nil {
		return fmt.Errorf("%w: there is no model to record", compare.ErrInput)
	}
	if o.Sample < 0 {
		return fmt.Errorf("%w: cannot record %d neurons of each population", compare.ErrInput, o.Sample)
	}
	for i, neuron := range o.Trace {
		if int(neuron) >= m.Neurons() {
			return fmt.Errorf("%w: cannot trace neuron %d: the neurons are 0 to %d",
				compare.ErrInput, neuron, m.Neurons()-1)
		} else if i > 0 && neuron <= o.Trace[i-1] {
			return fmt.Errorf("%w: the traced neurons must be in ascending order", compare.ErrInput)
		}
	}
	if numbers, _ := sim.Signals(m, sim.Options{}); o.Signals && len(numbers) == 0 {
		return fmt.Errorf("%w: the model has no random signal to store; a modulation with ou makes one",
			compare.ErrInput)
	}
	for i := range m.Projections {
		if n := m.Synapses(&m.Projections[i]); o.Wiring && n > maxEdges {
			return fmt.Errorf("%w: projection %d has %.3g synapses, and an edge list can hold %.3g",
				compare.ErrInput, i+1, n, maxEdges)
		}
	}
	return nil
}

// Run simulates m into the spike file at path and the [Options.Files] beside it.
// Of s it takes Seed, Trial, Threads, Memory and Progress.
//
// The files replace those of an earlier run together, and side files of that run
// which this one lacks are removed. A refused file is a [compare.ErrInput].
//
// If ctx ends during the run, Run keeps what it has, as [sim.Network.RunToFile]
// does, and returns the result so far with the error.
func Run(ctx context.Context, m *models.Model, path string, s sim.Options, o Options) (*sim.Result, error) {
	if err := o.checkRun(m, path); err != nil {
		return nil, err
	}
	s.Record = o.sample(m, s.Seed)
	return o.run(ctx, m, path, s, func(n *sim.Network, staged string) (*sim.Result, error) {
		return n.RunToFile(ctx, staged, spikes.WriteOptions{Compress: o.Compress})
	})
}

// RunWhole is like [Run], but also returns the spikes of all neurons, sampled or
// not. If it does not reach the end, it leaves no files. It stops early with
// [sim.ErrTooLarge] if the spikes will not fit in memory.
func RunWhole(ctx context.Context, m *models.Model, path string, s sim.Options, o Options) (*spikes.Trains, error) {
	if err := o.checkRun(m, path); err != nil {
		return nil, err
	}
	s.Record = nil
	budget := inmemory.NewBudget(m, s.Memory)
	var whole *spikes.Trains
	_, err := o.run(ctx, m, path, s, func(n *sim.Network, staged string) (result *sim.Result, err error) {
		whole, result, err = budget.Run(ctx, n)
		if err == nil {
			err = subset(whole, o.sample(m, s.Seed)).Save(staged, spikes.WriteOptions{Compress: o.Compress})
		}
		if err != nil {
			return nil, err
		}
		return result, nil
	})
	if err != nil {
		return nil, err
	}
	budget.Release(len(whole.Times))
	return whole, nil
}

func (o Options) sample(m *models.Model, seed uint64) []uint32 {
	if o.Sample <= 0 {
		return nil
	}
	return sim.Sample(m, o.Sample, seed)
}

func subset(t *spikes.Trains, neurons []uint32) *spikes.Trains {
	if neurons == nil {
		return t
	}
	part, chosen := &spikes.Trains{Header: t.Header}, make([]bool, t.Size())
	part.Recorded = neurons
	for _, neuron := range neurons {
		chosen[neuron] = true
	}
	for i, neuron := range t.Neurons {
		if chosen[neuron] {
			part.Times, part.Neurons = append(part.Times, t.Times[i]), append(part.Neurons, neuron)
		}
	}
	return part
}

// checkRun finds what it can before the wiring, which takes long.
func (o Options) checkRun(m *models.Model, path string) error {
	if m != nil {
		if err := m.Validate(); err != nil {
			return err
		}
	}
	if err := o.Check(m); err != nil {
		return err
	}
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	return nil
}

// A simulation runs a network, and stores its spikes at a path.
type simulation func(n *sim.Network, path string) (*sim.Result, error)

// run makes the files under hidden names, and then puts them in place together.
func (o Options) run(ctx context.Context, m *models.Model, path string, s sim.Options, simulate simulation,
) (result *sim.Result, err error) {
	inputs := slices.Concat(o.Inputs, m.SideFilePaths())
	request := outdir.Request{Command: outdir.Simulate, Inputs: inputs, Force: o.Force}
	var interruption error
	stayed, err := outdir.WriteFiles(request, o.outputs(m, path, s), func(staged func(string) string) error {
		files := o.Files(path)
		for _, file := range []*string{&files.Spikes, &files.Traces, &files.Signals, &files.Wiring} {
			if *file != "" {
				*file = staged(*file)
			}
		}
		if result, interruption = o.write(ctx, m, files, s, simulate); result == nil {
			return interruption
		}
		return nil
	})
	if err != nil {
		return nil, study.RefusalAsInput(err)
	}
	for _, side := range stayed {
		result.Notes = append(result.Notes, side+" is from an earlier run, and stays since the spikes are the same")
	}
	return result, interruption
}

// write builds the network and has simulate store its spikes. It returns a result only if the files are whole.
func (o Options) write(ctx context.Context, m *models.Model, files Files, s sim.Options, simulate simulation,
) (_ *sim.Result, err error) {
	var traces *traceWriter
	s.Trace, s.OnTrace, s.OnVariables = nil, nil, nil
	if files.Traces != "" {
		if traces, err = newTraceWriter(files.Traces, m, s, o); err != nil {
			return nil, err
		}
		defer traces.file.Abort()
		s.Trace, s.OnTrace, s.OnVariables = o.Trace, traces.add, traces.addVariables
	}
	network, err := sim.Build(ctx, m, s)
	if err != nil {
		return nil, err
	}
	defer network.Close()
	if o.Inspect != nil {
		if err := o.Inspect(network); err != nil {
			return nil, err
		}
	}
	if files.Wiring != "" {
		if err := writeWiring(ctx, files.Wiring, m, network, o.Compress); err != nil {
			return nil, err
		}
	}
	result, err := simulate(network, files.Spikes)
	if err != nil && (result == nil || ctx.Err() == nil || !errors.Is(err, ctx.Err())) {
		return nil, err
	}
	if traces != nil {
		if err := traces.close(); err != nil {
			return nil, err
		}
	}
	if files.Signals != "" {
		if err := writeSignals(files.Signals, m, s, result.End, o.Compress); err != nil {
			return nil, err
		}
	}
	return result, err
}
