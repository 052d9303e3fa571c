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
	"fmt"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/compare/record"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// formatVersion rises when an older program would misread a dataset. Trials do not
// raise it: an older program verifies them rightly, and refuses to resume them.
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
	Trials       int    // runs of each network, with the same wiring and new noise; 0 means 1
	Seed         uint64 // from which each network's own is derived

	Closure    theory.Closure // empty for the model's default
	Tolerances compare.Tolerances
	Record     record.Options

	Threads  int                   // 0 for all, or for those of a Slurm allocation
	Memory   int64                 // bytes to assume; 0 for what this computer has free
	Progress func(done, total int) // the simulations of one call of Work; may be nil

	// Units, if not nil, are the simulations that the shards share out, in place of
	// all. Take them from [Dataset.Missing], to spread the rest of a dataset evenly.
	Units []int
}

// settings are all that the files depend on. They are stored as dataset.json.
type settings struct {
	Format int `json:"format"`
	study.Identity
	Random       int      `json:"random"`
	Realizations int      `json:"realizations"`
	Trials       int      `json:"trials,omitempty"` // 0 for one
	Sample       int      `json:"sample"`
	Trace        []uint32 `json:"trace,omitempty"`
	Wiring       bool     `json:"wiring"`
	Compress     bool     `json:"compress"`
}

// Dataset is a dataset that may be partly made. Its units of work are the
// simulations, numbered by point, then by realization, and then by trial.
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
	realizations, trials := cmp.Or(o.Realizations, plan.Base.Run.Realizations, 1), cmp.Or(o.Trials, 1)
	if realizations < 1 || trials < 1 || realizations > study.MaxUnits/plan.Points/trials {
		return nil, study.Inputf("cannot simulate %d points × %d networks × %d trials: the limit is %d in all",
			plan.Points, realizations, trials, study.MaxUnits)
	}
	d := &Dataset{dir: dir, options: o, plan: plan, units: plan.Points * realizations * trials, settings: settings{
		Format: formatVersion, Random: o.Random, Realizations: realizations,
		Sample: o.Record.Sample, Trace: o.Record.Trace, Wiring: o.Record.Wiring, Compress: o.Record.Compress,
	}}
	if trials > 1 {
		d.settings.Trials = trials
	}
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
	folder, err := d.openFolder(study.Shard{})
	if err != nil {
		return nil, err
	}
	defer folder.Close()
	if err := d.claim(folder); err != nil {
		return nil, err
	}
	if err := d.loadProgress(); err != nil {
		return nil, err
	}
	return d, nil
}

// place is where a simulation stands in the dataset. Trials count from 1, and the others from 0.
type place struct{ point, realization, trial int }

func (d *Dataset) placeOf(unit int) place {
	trials, realizations := max(d.settings.Trials, 1), d.settings.Realizations
	return place{point: unit / trials / realizations, realization: unit / trials % realizations, trial: unit%trials + 1}
}

// Missing returns the numbers of the simulations that are not done.
func (d *Dataset) Missing() []int {
	all, _ := study.Whole.Units(d.units, nil) // which is a valid shard
	return d.pending(all)
}

// Remaining returns the number of simulations that are not done.
func (d *Dataset) Remaining() int { return len(d.Missing()) }

// Work runs the missing simulations of one shard, counted from 0. Shard 0 of 1 is all.
// It refuses a shard on which another process is working.
func (d *Dataset) Work(ctx context.Context, shard, shards int) error {
	share := study.Shard{Index: shard, Count: shards}
	units, err := share.Units(d.units, d.options.Units)
	if err != nil {
		return err
	}
	folder, err := d.openFolder(share)
	if err != nil {
		return err
	}
	defer folder.Close()
	if err := d.claim(folder); err != nil { // an earlier call may have given the folder up
		return err
	}
	var predictions predictionCache
	do := func(ctx context.Context, unit int, each study.Resources) ([][]string, error) {
		r, err := d.simulate(ctx, d.placeOf(unit), folder.Staging(), each, &predictions)
		if err != nil {
			return nil, cmp.Or(ctx.Err(), d.plan.At(d.placeOf(unit).point, err))
		}
		var rows [][]string
		for population := range r.model.Populations {
			rows = append(rows, d.row(unit, population, r).Cells)
		}
		return rows, nil
	}
	all := study.Resources{Threads: d.options.Threads, Memory: d.options.Memory}
	err = all.Work(ctx, d.journal, d.pending(units), d.neurons, progress.FromAmounts(d.options.Progress), do)
	if study.IsRefused(err) && share == study.Whole && folder.Alone() {
		d.giveUpIfEmpty()
	}
	return err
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
	folder, err := d.openFolder(study.Shard{})
	if err != nil {
		return nil, err
	}
	defer folder.Close()
	if missing := d.Remaining(); missing > 0 {
		return nil, fmt.Errorf("%d of the %d simulations of %s are not done", missing, d.units, d.dir)
	}
	t, err := d.journal.Table(d.fields, d.units)
	if err != nil {
		return nil, err
	}
	d.shareWiring(&t)
	return &Summary{
		Manifest: d.path(manifestName), Points: d.plan.Points, Simulations: d.units,
		Verdicts: study.Count(t.Column("verdict"), 1),
		Runaway:  study.Count(t.Column("simulation"), len(d.plan.Base.Populations))[study.Runaway],
	}, study.RefusalAsInput(d.finish(folder, t))
}
