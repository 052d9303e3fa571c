// Package dataset makes spike data with known ground truth, for testing methods
// of inference.
//
// A dataset is a folder of spike files, simulated over a grid or a random sample
// of a model's parameters, with one manifest. The manifest gives each file's
// checksum, parameters and seed, what the theory predicts, what the whole network
// did, and whether the two agree.
//
// [Open] a dataset, let it [Dataset.Work], and [Dataset.Merge] the results. After
// a crash the same calls do only the simulations that are missing, and give the
// same files as an unbroken run. Processes that share a file system can each work
// on a shard. [Verify] checks a finished dataset.
package dataset

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/compare/record"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/theory"
)

// formatVersion rises when an older program would misread a dataset.
const formatVersion = 1

// Options are the settings of a dataset.
type Options struct {
	Settings []string // for all points, as [models.File.Resolve] takes them
	// Vary has an entry for each parameter that varies: "g=4:6:5" (first, last
	// and count), "c1=1Hz:100Hz:9:log" or "J=0.1mV,0.2mV".
	Vary []string
	// Random, if positive, is a number of points to draw in place of the grid. A
	// range without a count, as "g=4:6" or "c1=1Hz:100Hz:log", is then sampled
	// evenly on its scale, and any other entry among its values.
	Random       int
	Realizations int    // networks at each point; 0 takes the model's number, or else 1
	Seed         uint64 // from which each network's own is derived
	Closure      theory.Closure
	Tolerances   compare.Tolerances
	Record       record.Options

	Threads  int                   // 0 for all, or for those of a Slurm allocation
	Progress func(done, total int) // the simulations of one call of Work; may be nil
}

// settings are all that the files depend on. They are stored as dataset.json.
type settings struct {
	Format int `json:"format"`
	study.Identity
	Random       int      `json:"random"`
	Realizations int      `json:"realizations"`
	Sample       int      `json:"sample"`
	Trace        []uint32 `json:"trace,omitempty"`
	Wiring       bool     `json:"wiring"`
	Compress     bool     `json:"compress"`
}

// Dataset is a dataset that may be partly made. Its units of work are the
// simulations, numbered through the realizations of each point in turn.
type Dataset struct {
	dir      string
	options  Options
	plan     *study.Plan
	units    int
	neurons  int // of the largest network
	settings settings
	encoded  []byte
	fields   []batch.Field
	journal  *batch.Journal
}

// Open starts or resumes the dataset in dir. It refuses a folder that holds
// anything else. An error in the options is [compare.ErrInput] or a [*models.Error].
func Open(file *models.File, dir string, o Options) (*Dataset, error) {
	plan, err := study.NewPlan(file, o.Settings, o.Vary, o.Random, o.Seed)
	if err != nil {
		return nil, err
	}
	realizations := cmp.Or(o.Realizations, plan.Base.Run.Realizations, 1)
	if realizations < 1 || realizations > study.MaxUnits/plan.Points {
		return nil, study.Inputf("cannot simulate %d networks at each of %d points: a dataset has 1 to %d in all", realizations, plan.Points, study.MaxUnits)
	}
	d := &Dataset{dir: dir, options: o, plan: plan, units: plan.Points * realizations, settings: settings{
		Format: formatVersion, Random: o.Random, Realizations: realizations,
		Sample: o.Record.Sample, Trace: o.Record.Trace, Wiring: o.Record.Wiring, Compress: o.Record.Compress,
	}}
	for point := range plan.Points { // a bad point must not come to light after hours
		m, err := plan.Model(point)
		if err == nil {
			err = o.Record.Check(m)
		}
		if err != nil {
			return nil, plan.At(point, err)
		}
		d.neurons = max(d.neurons, m.Neurons())
	}
	if d.settings.Identity, err = plan.Identify(o.Vary, o.Closure, o.Tolerances); err != nil {
		return nil, err
	}
	if d.encoded, err = batch.Encode(d.settings); err != nil {
		return nil, err
	}
	d.fields = study.Distinct(d.row(0, 0, &result{model: plan.Base, prediction: &theory.Prediction{}}).Fields)
	if err := d.claim(); err != nil {
		return nil, err
	}
	if err := d.recall(); err != nil {
		return nil, err
	}
	return d, nil
}

// Remaining returns the number of simulations that are not done.
func (d *Dataset) Remaining() int { return len(d.pending(0, 1)) }

// Work runs the missing simulations of one shard, counted from 0. Shard 0 of 1 is all.
func (d *Dataset) Work(ctx context.Context, shard, shards int) error {
	if err := study.CheckShard(shard, shards); err != nil {
		return err
	}
	units := d.pending(shard, shards)
	if err := d.tidy(units); err != nil {
		return err
	}
	workers, threads := batch.Split(study.Threads(d.options.Threads), d.neurons, len(units))
	var predictions predictionCache
	return d.journal.Run(ctx, units, workers, func(ctx context.Context, unit int) ([][]string, error) {
		r, err := d.simulate(ctx, unit, threads, &predictions)
		if err != nil {
			return nil, cmp.Or(ctx.Err(), d.plan.At(unit/d.settings.Realizations, err))
		}
		var rows [][]string
		for population := range r.model.Populations {
			rows = append(rows, d.row(unit, population, r).Cells)
		}
		return rows, nil
	}, d.options.Progress)
}

// predictionCache lets the realizations of a point share its prediction. They
// start one after the other, so it keeps just the latest.
type predictionCache struct {
	mu    sync.Mutex
	point int
	solve func() (*theory.Prediction, error)
}

func (c *predictionCache) get(point int, solve func() (*theory.Prediction, error)) (*theory.Prediction, error) {
	c.mu.Lock()
	if c.solve == nil || c.point != point {
		c.point, c.solve = point, sync.OnceValues(solve)
	}
	solve = c.solve
	c.mu.Unlock()
	return solve()
}

// result is what became of one simulation.
type result struct {
	model                  *models.Model
	prediction             *theory.Prediction
	comparison             *compare.Comparison // nil if the rate ran away
	spikes, traces, wiring stored
}

func (d *Dataset) simulate(ctx context.Context, unit, threads int, predictions *predictionCache) (r *result, err error) {
	point, realization := unit/d.settings.Realizations, unit%d.settings.Realizations
	r = &result{}
	if r.model, err = d.plan.Model(point); err != nil {
		return nil, err
	}
	r.prediction, err = predictions.get(point, func() (*theory.Prediction, error) { return d.settings.Predict(ctx, r.model, threads) })
	if err != nil {
		return nil, err
	}
	files := d.options.Record.Files(d.spikeFile(unit))
	whole, err := record.RunWhole(ctx, r.model, d.path(files.Spikes), sim.Options{Seed: d.plan.Seed(point, realization), Threads: threads}, d.options.Record)
	if errors.Is(err, sim.ErrRunaway) {
		return r, nil
	} else if err != nil {
		return nil, err
	}
	statistics, err := compare.Analyze(ctx, whole, threads)
	if err != nil {
		return nil, err
	}
	if r.comparison, err = compare.Compare(statistics, r.prediction, d.settings.Tolerances); err != nil {
		return nil, err
	}
	return r, d.checksum(r, files)
}

// Summary describes a finished dataset.
type Summary struct {
	Manifest    string         `json:"manifest"`
	Points      int            `json:"points"`
	Simulations int            `json:"simulations"`
	Runaway     int            `json:"runaway"`  // simulations that ran away, and have no file
	Verdicts    map[string]int `json:"verdicts"` // rows of the manifest, by their overall verdict
}

// Merge writes the manifest, which marks the dataset as finished. All simulations
// must be done, by this process or by others before Open.
func (d *Dataset) Merge() (*Summary, error) {
	if missing := d.Remaining(); missing > 0 {
		return nil, fmt.Errorf("%d of the %d simulations of %s are not done", missing, d.units, d.dir)
	}
	t, err := d.journal.Table(d.fields, d.units)
	if err != nil {
		return nil, err
	}
	return &Summary{
		Manifest: d.path(manifestName), Points: d.plan.Points, Simulations: d.units, Verdicts: study.Count(t.Column("verdict"), 1),
		Runaway: study.Count(t.Column("simulation"), len(d.plan.Base.Populations))[study.Runaway],
	}, d.finish(t)
}
