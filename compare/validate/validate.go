// Package validate runs the main job: it simulates several networks of one
// model, solves the theory for it, and compares the two.
package validate

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/explain"
	"github.com/spikefield/spikefield/compare/montecarlo"
	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

const (
	defaultRealizations = 8
	mostRealizations    = 10_000

	rasterNeurons = 400
	rasterSeconds = 2.0
)

// Options are the settings of a validation.
type Options struct {
	Dir          string // where the results go; empty to keep no files
	Realizations int    // networks; 0 takes the model's number, or else 8
	Seed         uint64 // of the first network; see [Seed] for the others
	Threads      int    // 0 for all
	Sample       int    // neurons to record in each population; 0 for all
	KeepAll      bool   // keep the spikes of every network, and not only the first's
	Closure      theory.Closure
	Tolerances   compare.Tolerances
	Explain      bool // climb the ladder of package explain for the first network

	// Progress, if set, is told the stage in a few words and the share of the
	// whole job that is done, from 0 to 1. Calls do not overlap.
	Progress func(stage string, done float64)
}

// Result is the outcome of a validation.
type Result struct {
	*compare.Comparison
	Seeds       []uint64             // of the networks
	Rates       [][]float64          // mean rate in Hz, by network and then population
	Raster      *spikes.Trains       // a [compare.Raster] of the first network
	Explanation *explain.Explanation // nil unless asked for
	Files       []string             // the paths written
}

// MarshalJSON gives the keys of the comparison, and then the networks' seeds and
// rates, the explanation and the files.
func (r Result) MarshalJSON() ([]byte, error) {
	comparison, err := json.Marshal(r.Comparison)
	if err != nil {
		return nil, err
	}
	networks := []jsonout.Object{}
	for i, seed := range r.Seeds {
		networks = append(networks, jsonout.Object{}.With("seed", seed).With("rates_hz", r.Rates[i]))
	}
	return jsonout.Object{}.With("realizations", networks).With("explanation", r.Explanation).
		With("files", jsonout.List(r.Files)).AppendTo(comparison)
}

// Run validates a model. It holds one network in memory at a time.
//
// The files appear in Options.Dir together, once all is done, and replace those
// of an earlier validation there. If Run fails or ctx ends, the earlier ones
// stay as they were. A theory without a solution is no error, but a network
// whose rate runs away is.
func Run(ctx context.Context, m *models.Model, o Options) (*Result, error) {
	o.Realizations = cmp.Or(o.Realizations, m.Run.Realizations, defaultRealizations)
	if err := check(m, o); err != nil {
		return nil, err
	}
	j := &job{model: m, Options: o, progress: newProgress(o)}
	if o.Dir != "" {
		var err error
		if j.folder, err = openFolder(o.Dir, j.keptNetworks()); err != nil {
			return nil, err
		}
		defer j.folder.discard()
	}
	if err := j.run(ctx); err != nil {
		return nil, err
	}
	if j.folder != nil {
		if err := j.folder.save(&j.result); err != nil {
			return nil, err
		}
	}
	j.progress.report("done", 0, 0)
	return &j.result, nil
}

func check(m *models.Model, o Options) error {
	if o.Realizations < 1 || o.Realizations > mostRealizations {
		return fmt.Errorf("%w: the number of realizations must be from 1 to %d, not %d", compare.ErrInput, mostRealizations, o.Realizations)
	}
	if o.Sample < 0 {
		return fmt.Errorf("%w: cannot record %d neurons of each population", compare.ErrInput, o.Sample)
	}
	if _, err := o.Tolerances.Resolve(); err != nil {
		return err
	}
	return m.Validate()
}

// A job is a validation under way.
type job struct {
	Options
	model    *models.Model
	folder   *folder // nil if no files are kept
	progress *progress

	trains spikes.Trains // reused from one network to the next
	pooled []*compare.Statistics
	rungs  explain.Rungs
	notes  []string
	result Result
}

func (j *job) keptNetworks() int {
	if j.KeepAll {
		return j.Realizations
	}
	return 1
}

// analytic returns the closure of the ladder's first rung.
func (j *job) analytic() theory.Options {
	if j.Closure == theory.MonteCarlo {
		return theory.Options{}
	}
	return theory.Options{Closure: j.Closure}
}

func (j *job) run(ctx context.Context) (err error) {
	// The closure is quick, and a wrong name for it should not cost a simulation.
	j.progress.report("solving the theory", 0, 0)
	if j.rungs.Closure, err = theory.Predict(ctx, j.model, j.analytic()); err != nil {
		return err
	}
	for i := range j.Realizations {
		if err := j.addNetwork(ctx, i); err != nil {
			return j.blame(err, i)
		}
	}
	j.trains = spikes.Trains{}

	prediction := j.rungs.Closure
	if j.Explain || j.Closure == theory.MonteCarlo {
		j.rungs.MonteCarlo, err = montecarlo.Predict(ctx, j.model, montecarlo.Options{
			Seed: j.Seed, Threads: j.Threads,
			Progress: func(done, total float64) { j.progress.report("Monte Carlo DMFT", monteCarloWork, done/total) },
		})
		if err != nil {
			return err
		}
		j.progress.finish(monteCarloWork)
		if j.Closure == theory.MonteCarlo {
			prediction = j.rungs.MonteCarlo
		}
	}
	if j.Explain {
		if j.result.Explanation, err = explain.New(j.rungs); err != nil {
			return err
		}
	}

	statistics, err := compare.Pool(j.pooled...)
	if err != nil {
		return err
	}
	if j.result.Comparison, err = compare.Compare(statistics, prediction, j.Tolerances); err != nil {
		return err
	}
	j.result.Notes = append(j.result.Notes, j.notes...)
	return nil
}

// blame names the network whose rate ran away, and what the theory expected.
func (j *job) blame(err error, network int) error {
	if !errors.Is(err, sim.ErrRunaway) {
		return err
	}
	expected := "the theory has a stationary state, which this network did not keep to"
	if p := j.rungs.Closure; p.Status != theory.Converged {
		expected = fmt.Sprintf("the theory has no solution either (%s)", p.Status)
	}
	return fmt.Errorf("network %d of %d, with seed %d: %w; %s", network+1, j.Realizations, Seed(j.Seed, network), err, expected)
}

// addNetwork simulates, stores and measures one network.
func (j *job) addNetwork(ctx context.Context, i int) error {
	stage := fmt.Sprintf("network %d of %d", i+1, j.Realizations)
	if err := j.simulate(ctx, i, stage); err != nil {
		return err
	}
	j.progress.report(stage+": measuring", networkWork, wiringShare+runningShare)
	if j.folder != nil && i < j.keptNetworks() {
		if err := j.folder.saveSpikes(i, &j.trains); err != nil {
			return err
		}
	}
	statistics, err := compare.Analyze(ctx, &j.trains, j.Threads)
	if err != nil {
		return err
	}
	if i == 0 {
		j.rungs.Network, j.rungs.Header = statistics, j.trains.Header
		j.result.Raster = compare.Raster(&j.trains, rasterNeurons, rasterSeconds)
	}
	// Statistics take a few megabytes a population, so they are joined in batches.
	if j.pooled = append(j.pooled, statistics); len(j.pooled) > defaultRealizations {
		if statistics, err = compare.Pool(j.pooled...); err != nil {
			return err
		}
		j.pooled = []*compare.Statistics{statistics}
	}
	j.progress.finish(networkWork)
	return nil
}

// simulate fills j.trains, and frees the network.
func (j *job) simulate(ctx context.Context, i int, stage string) error {
	o := sim.Options{Seed: Seed(j.Seed, i), Threads: j.Threads, Progress: func(done, total float64) {
		j.progress.report(stage+": simulating", networkWork, wiringShare+runningShare*done/total)
	}}
	if j.Sample > 0 {
		o.Record = sim.Sample(j.model, j.Sample, o.Seed)
	}
	j.progress.report(stage+": wiring", networkWork, 0)
	network, err := sim.Build(ctx, j.model, o)
	if err != nil {
		return err
	}
	defer network.Close()

	j.trains = spikes.Trains{Header: network.Header(), Times: j.trains.Times[:0], Neurons: j.trains.Neurons[:0]}
	run, err := network.Run(ctx, &j.trains)
	if err != nil {
		return err
	}
	j.result.Seeds, j.result.Rates = append(j.result.Seeds, o.Seed), append(j.result.Rates, run.Rates)
	for _, note := range run.Notes {
		if !slices.Contains(j.notes, note) {
			j.notes = append(j.notes, note)
		}
	}
	if i == 0 && j.Explain {
		j.progress.report(stage+": predicting for its wiring", networkWork, wiringShare+runningShare)
		j.rungs.Wiring, err = theory.PredictWiring(ctx, j.model, network, j.analytic())
	}
	return err
}
