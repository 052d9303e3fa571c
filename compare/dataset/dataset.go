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
	"runtime"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/compare/record"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/outdir"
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
	Random int
	// Points, if not empty, is the path of a table with a column for each parameter and a row for each point, in the
	// units of the manifest. Each row is joined with each point of the grid.
	Points       string
	Realizations int    // networks at each point; 0 takes the model's number, or else 1
	Trials       int    // runs of each network, with the same wiring and new noise; 0 means 1
	Seed         uint64 // from which each network's own is derived

	Closure    theory.Closure // empty for the model's default
	Effort     float64        // of the closures that simulate; see package montecarlo
	Tolerances compare.Tolerances
	Record     record.Options // its Force also replaces a dataset with other settings; its Inspect is not used
	Synapses   bool           // store those among the recorded neurons; Record.Wiring does too, beside all others
	NoSpikes   bool           // keep only the manifest, and add the measured curves to it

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
	Synapses     bool     `json:"synapses,omitempty"`
	Signals      bool     `json:"signals,omitempty"`
	NoSpikes     bool     `json:"no_spikes,omitempty"`
	Compress     bool     `json:"compress"`
}

// Dataset is a dataset that may be partly made. Its units of work are the
// simulations, numbered by point, then by realization, and then by trial.
type Dataset struct {
	dir      string
	options  Options
	plan     *study.Plan
	settings settings
	fields   []batch.Field
	job      study.Job
}

// Open starts or resumes the dataset in dir. It refuses a folder that holds
// anything else. An error in the options is [compare.ErrInput] or a [*models.Error].
func Open(file *models.File, dir string, o Options) (*Dataset, error) {
	plan, err := study.NewPlan(file, o.Settings, o.Vary, o.Random, o.Seed)
	if err == nil {
		err = cmp.Or(o.checkNoSpikes(), plan.AddPoints(o.Points))
	}
	if err != nil {
		return nil, err
	}
	realizations, trials := cmp.Or(o.Realizations, plan.Base.Run.Realizations, 1), cmp.Or(o.Trials, 1)
	if realizations < 1 || trials < 1 || realizations > study.MaxUnits/plan.Points/trials {
		return nil, study.Inputf("cannot simulate %d points × %d networks × %d trials: the limit is %d in all",
			plan.Points, realizations, trials, study.MaxUnits)
	}
	d := &Dataset{dir: dir, options: o, plan: plan, settings: settings{
		Format: formatVersion, Random: o.Random, Realizations: realizations,
		Sample: o.Record.Sample, Trace: o.Record.Trace, Wiring: o.Record.Wiring, Compress: o.Record.Compress,
		Signals: o.Record.Signals, Synapses: o.Synapses, NoSpikes: o.NoSpikes,
	}}
	d.job = d.newJob(plan.Points * realizations * trials)
	if o.NoSpikes {
		d.job.IsIntact = nil
	}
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
		d.job.Neurons = max(d.job.Neurons, m.Neurons())
	}
	if d.settings.Identity, err = plan.Identify(o.Vary, o.Closure, o.Effort, o.Tolerances); err != nil {
		return nil, err
	}
	d.fields = study.Distinct(d.row(0, 0, &result{model: plan.Base, prediction: &theory.Prediction{}}).Fields)
	d.job.Fields = d.fields
	if err := d.job.Open(d.settings, d.loadManifest); err != nil {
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
func (d *Dataset) Missing() []int { return d.job.Missing() }

// Remaining returns the number of simulations that are not done.
func (d *Dataset) Remaining() int { return len(d.Missing()) }

// Work runs the missing simulations of one shard, counted from 0. Shard 0 of 1 is all.
// It refuses a shard on which another process is working.
func (d *Dataset) Work(ctx context.Context, shard, shards int) error {
	// A small network leaves many times more garbage than it keeps. This block is never touched, so it takes no memory
	// itself, and it makes collections rarer.
	defer runtime.KeepAlive(make([]byte, 16<<20))
	var predictions caches
	do := func(ctx context.Context, unit int, staging string, each study.Resources) ([][]string, error) {
		r, err := d.simulate(ctx, d.placeOf(unit), staging, each, &predictions)
		if err != nil {
			return nil, d.plan.At(d.placeOf(unit).point, err)
		}
		var rows [][]string
		for population := range r.model.Populations {
			rows = append(rows, d.row(unit, population, r).Cells)
		}
		return rows, nil
	}
	all := study.Resources{Threads: d.options.Threads, Memory: d.options.Memory}
	return d.job.Work(ctx, shard, shards, d.options.Units, all, d.options.Progress, do)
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
func (d *Dataset) Merge() (summary *Summary, err error) {
	err = d.job.Finish(func(folder *outdir.Folder) error {
		if summary, err = d.writeManifests(folder.Staging()); err != nil {
			return err
		}
		return d.finish(folder)
	})
	return summary, err
}
