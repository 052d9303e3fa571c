package validate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/inmemory"
	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/theory"
)

// addNetworks simulates, stores and measures all networks. Where memory allows, they run side by side in waves, since
// threads that share one network spend part of their time waiting for each other.
func (j *job) addNetworks(ctx context.Context) error {
	threads := cmp.Or(j.Threads, runtime.GOMAXPROCS(0))
	most := min(j.budget.SideBySide(j.prediction, j.Sample), runtime.GOMAXPROCS(0))
	for first := 0; first < j.Realizations; {
		size := waveSize(threads, min(most, j.Realizations-first))
		w := j.progress.wave(first, size, j.Realizations)
		networks, err := j.runWave(ctx, w, first, size, threads/size)
		if size > 1 && errors.Is(err, sim.ErrTooLarge) { // they fire faster than predicted
			most = 1
			continue
		}
		if err != nil {
			return err
		}
		for _, n := range networks {
			if err := j.add(n); err != nil {
				return err
			}
		}
		w.finish()
		first += size
	}
	return nil
}

// waveSize returns the largest number of networks, up to most, that can share the threads equally.
func waveSize(threads, most int) int {
	size := max(min(threads, most), 1)
	for threads%size != 0 {
		size--
	}
	return size
}

// A network is one realization under way. Only the first writes to the job.
type network struct {
	index, threads int
	budget         inmemory.Budget
	report         func(stage string, simulated float64)

	rates      []float64 // averaged over the trials
	notes      []string
	statistics *compare.Statistics
}

// runWave runs some networks at once. Its error is that of the first one that fails, as if they had run in turn.
func (j *job) runWave(ctx context.Context, w *wave, first, size, threadsEach int) ([]*network, error) {
	var (
		networks = make([]*network, size)
		errs     = make([]error, size)
		group    sync.WaitGroup
	)
	for i := range networks {
		n := &network{index: first + i, threads: threadsEach, budget: j.budget.Share(size)}
		n.report = func(stage string, simulated float64) { w.report(i, stage, simulated) }
		networks[i] = n
		own := ctx
		later, stopLater := context.WithCancel(own)
		defer stopLater()
		ctx = later
		group.Go(func() {
			if errs[i] = j.describeRunaway(j.measure(own, n), n.index); errs[i] != nil {
				stopLater()
			}
		})
	}
	group.Wait()
	return networks, cmp.Or(errs...)
}

// describeRunaway names the network whose rate ran away, and what the theory expected.
func (j *job) describeRunaway(err error, index int) error {
	if !errors.Is(err, sim.ErrRunaway) {
		return err
	}
	expected := "the theory has a stationary state, which this network did not keep to"
	if p := j.prediction; p.Status != theory.Converged {
		expected = fmt.Sprintf("the theory has no solution either (%s)", p.Status)
	}
	return fmt.Errorf("network %d of %d, with seed %d: %w; %s",
		index+1, j.Realizations, Seed(j.Seed, index), err, expected)
}

// measure simulates the trials of a network, stores their spikes and takes their statistics.
func (j *job) measure(ctx context.Context, n *network) error {
	trials, err := j.simulate(ctx, n)
	if err != nil {
		return err
	}
	count := len(trials[0].Times)
	n.budget.Release(count)
	defer n.budget.Release(count)
	n.report("measuring", 1)
	for k, t := range trials {
		if err := j.saveSpikes(n.index, k, t.Trains); err != nil {
			return err
		}
	}
	n.statistics, err = study.Analyze(ctx, j.model, trials, compare.AnalysisOptions{Threads: n.threads})
	if err != nil {
		return err
	}
	if n.index == 0 && j.Explain {
		j.rungs.Network, j.rungs.Header = n.statistics, trials[0].Header
	}
	if n.index == 0 {
		j.result.Raster = compare.Raster(trials[0].Trains, rasterNeurons, rasterSeconds)
	}
	return nil
}

// simulate returns the spikes of a network's trials, and frees its wiring.
func (j *job) simulate(ctx context.Context, n *network) (trials []compare.Trial, err error) {
	o := sim.Options{Seed: Seed(j.Seed, n.index), Threads: n.threads, Memory: j.Memory}
	o.Progress = func(done, total float64) {
		n.report("simulating", (float64(len(trials))+done/total)/float64(j.Trials))
	}
	if j.Sample > 0 {
		o.Record = sim.Sample(j.model, j.Sample, o.Seed)
	}
	n.report("wiring", 0)
	wired, err := sim.Build(ctx, j.model, o)
	if err != nil {
		return nil, err
	}
	defer wired.Close()
	n.report("simulating", 0)

	n.rates = make([]float64, len(j.model.Populations))
	for trial := range j.Trials {
		if trial > 0 {
			wired.NextTrial()
		}
		trains, run, err := n.budget.Run(ctx, wired)
		if err != nil {
			return nil, err
		}
		floats.AddScaled(n.rates, 1/float64(j.Trials), run.Rates)
		trials, n.notes = append(trials, compare.Trial{Trains: trains}), run.Notes
	}
	if n.index == 0 && j.Explain {
		n.report("predicting for the first wiring", 1)
		j.rungs.Wiring, err = theory.PredictWiring(ctx, j.model, wired, theory.Options{
			Closure: j.rungs.Closure.Closure,
		})
	}
	return trials, err
}

// add puts a finished network into the result. They come in order, so the threads change no sum.
func (j *job) add(n *network) error {
	j.result.Seeds = append(j.result.Seeds, Seed(j.Seed, n.index))
	j.result.Rates = append(j.result.Rates, n.rates)
	for _, note := range n.notes {
		if !slices.Contains(j.notes, note) {
			j.notes = append(j.notes, note)
		}
	}
	return j.pooled.Add(n.statistics)
}
