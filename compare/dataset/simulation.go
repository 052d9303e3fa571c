package dataset

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/spikefield/spikefield/internal/atomicfile"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/inmemory"
	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/compare/record"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/theory"
)

// result is what became of one simulation.
type result struct {
	model                           *models.Model
	prediction                      *theory.Prediction
	comparison                      *compare.Comparison // nil if the rate ran away
	spikes, traces, signals, wiring stored
	truth
}

// simulate makes the files of one simulation in the staging folder, and then moves them into the dataset.
func (d *Dataset) simulate(ctx context.Context, at place, staging string, with study.Resources, cache *caches,
) (r *result, err error) {
	r = &result{}
	if r.model, err = d.plan.Model(at.point); err != nil {
		return nil, err
	}
	predicted, err := cache.points.get(at.point, func() (study.Predicted, error) {
		return d.settings.PredictInTime(ctx, r.model, with)
	})
	if err != nil {
		return nil, err
	}
	r.prediction = predicted.Stationary
	budget := inmemory.NewBudget(r.model, with.Memory)
	if err := cmp.Or(with.CheckShare(r.model), budget.Check(r.prediction, 0)); err != nil {
		return nil, err
	}
	whole, files, err := d.run(ctx, r, at, staging, sim.Options{
		Seed: d.plan.Seed(at.point, at.realization), Trial: at.trial, Threads: with.Threads, Memory: with.Memory,
	}, cache)
	if errors.Is(err, sim.ErrRunaway) {
		return r, nil
	} else if err != nil {
		return nil, err
	}
	defer budget.Release(len(whole.Times))
	statistics, err := study.Analyze(ctx, r.model, []compare.Trial{{Trains: whole}},
		compare.AnalysisOptions{Threads: with.Threads, NoNeuronFits: d.settings.NoSpikes})
	if err != nil {
		return nil, err
	}
	if r.comparison, err = predicted.Compare(statistics, d.settings.Tolerances); err != nil {
		return nil, err
	}
	if d.settings.NoSpikes {
		return r, nil
	}
	if err := d.storeTruth(r, at, files.Spikes); err != nil {
		return nil, err
	}
	return r, d.store(r, files)
}

// store moves the finished files of a simulation into the dataset, and describes them in r.
func (d *Dataset) store(r *result, staged record.Files) (err error) {
	defer atomicfile.SyncFolder(d.path(spikesName)) // before the journal says that the files are there
	if r.spikes, err = d.move(staged.Spikes, spikesName); err != nil {
		return err
	}
	if staged.Traces != "" {
		if r.traces, err = d.move(staged.Traces, spikesName); err != nil {
			return err
		}
	}
	if staged.Signals != "" {
		if r.signals, err = d.move(staged.Signals, spikesName); err != nil {
			return err
		}
	}
	if staged.Wiring == "" {
		return nil
	}
	entries, err := os.ReadDir(staged.Wiring)
	if err != nil {
		return err
	}
	dir := path.Join(spikesName, filepath.Base(staged.Wiring))
	defer atomicfile.SyncFolder(d.path(dir))
	var sums []byte
	for _, e := range entries {
		if !strings.HasPrefix(e.Name(), ".") {
			f, err := d.move(filepath.Join(staged.Wiring, e.Name()), dir)
			if err != nil {
				return err
			}
			sums = fmt.Appendf(sums, "%s  %s\n", f.sha256, e.Name())
		}
	}
	list := filepath.Join(staged.Wiring, sumsName)
	if err := atomicfile.WriteFile(list, sums); err != nil {
		return err
	}
	r.wiring, err = d.move(list, dir)
	return errors.Join(err, os.RemoveAll(staged.Wiring))
}

// move puts a file into a folder of the dataset, and returns its description.
func (d *Dataset) move(file, dir string) (s stored, err error) {
	s.name = path.Join(dir, filepath.Base(file))
	if s.sha256, s.bytes, err = batch.FileChecksum(file); err != nil {
		return s, err
	}
	if err := os.MkdirAll(d.path(dir), 0o777); err != nil {
		return s, err
	}
	return s, study.RefusalAsInput(outdir.Request{Force: d.job.Force}.Move(file, d.path(s.name)))
}
