// Package sweep solves the theory over a grid of parameters, into a table and a plot.
//
// [Open] a sweep, let it [Sweep.Work], and [Sweep.Merge] the results. Each point
// is noted on disk as it is solved, so the same calls after a crash do only what
// is missing. Processes that share a file system can each work on a shard. A
// point's result depends neither on the other points nor on the threads.
package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/compare/validate"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/theory"
)

const formatVersion = 1

// Options are the settings of a sweep.
type Options struct {
	Settings []string // for all points, as [models.File.Resolve] takes them
	// Vary has an entry for each axis of the grid: "g=4:6:21" (first, last and
	// count), "c1=1Hz:100Hz:9:log" or "J=0.1mV,0.2mV". The last varies fastest.
	Vary []string
	// Points, if not empty, is the path of a table with a column for each parameter and a row for each point, in the
	// units of the result. Each row is joined with each point of the grid. Such a sweep has no plot.
	Points  string
	Closure theory.Closure // empty for the model's default
	Effort  float64        // of the closures that simulate; see package montecarlo

	// Simulate validates the model at each point, as [validate.Run] does with the
	// next three, and adds the measurements and the verdicts.
	Simulate     bool
	Realizations int
	Seed         uint64
	Tolerances   compare.Tolerances

	Plot     string                // a .png, .svg or .pdf file; empty for none
	Threads  int                   // 0 for all, or for those of a Slurm allocation
	Memory   int64                 // bytes to assume for simulations; 0 for what this computer has free
	Progress func(done, total int) // the points of one call of Work; may be nil

	// PlotBeside, if Plot is empty, draws into the table's name with .png. It replaces only a sweep's plot.
	PlotBeside bool
	// Force replaces files that would be refused, and gives up an unfinished sweep with other settings.
	Force bool

	// Units, if not nil, are the points that the shards share out, in place of all.
	// Take them from [Sweep.Missing], to spread the rest of a sweep evenly.
	Units []int
}

// settings are all that the table depends on.
type settings struct {
	Format int `json:"format"`
	study.Identity
	Simulate     bool `json:"simulate"`
	Realizations int  `json:"realizations"`
}

// Sweep is a sweep that may be partly done.
type Sweep struct {
	path     string
	options  Options
	plan     *study.Plan
	settings settings
	job      study.Job

	plotIsUnnamed bool
}

// invalid is the status of a point whose parameters make no model.
const invalid theory.Status = "invalid"

// Open starts or resumes the sweep whose table is to be at path, an .arrow, .csv
// or .tsv file. It refuses a path that belongs to an unfinished sweep with other
// settings. An error in the options is [compare.ErrInput] or a [*models.Error].
func Open(file *models.File, path string, o Options) (*Sweep, error) {
	switch {
	case table.FormatOf(path) == table.Unknown:
		return nil, study.Inputf("%s: the table's name must end in .arrow, .csv or .tsv", path)
	case o.Plot != "" && !slices.Contains([]string{".png", ".svg", ".pdf"}, strings.ToLower(filepath.Ext(o.Plot))):
		return nil, study.Inputf("%s: the plot's name must end in .png, .svg or .pdf", o.Plot)
	case len(o.Vary) == 0 && o.Points == "":
		return nil, study.Inputf("a sweep needs a parameter to vary, as in --vary g=4:6:21")
	case o.Realizations < 0:
		return nil, study.Inputf("cannot simulate %d networks", o.Realizations)
	}
	plan, err := study.NewPlan(file, o.Settings, o.Vary, 0, o.Seed)
	if err == nil {
		err = addPoints(plan, o)
	}
	if err != nil {
		return nil, err
	}
	s := &Sweep{path: path, options: o, plan: plan}
	if s.plotIsUnnamed = o.PlotBeside && o.Plot == "" && o.Points == ""; s.plotIsUnnamed {
		s.options.Plot = s.besidePath()
	}
	s.job = s.newJob()
	s.settings = settings{Format: formatVersion, Simulate: o.Simulate, Realizations: o.Realizations}
	if err := s.findValidPoint(); err != nil {
		return nil, err
	}
	if s.settings.Identity, err = plan.Identify(o.Vary, o.Closure, o.Effort, o.Tolerances); err != nil {
		return nil, err
	}
	s.job.Fields = study.Distinct(s.row(0, 0, result{prediction: &theory.Prediction{}}).Fields)
	if err := s.checkPaths(); err != nil { // before the work folder is made
		return nil, err
	}
	if err := s.job.Open(s.settings, nil); err != nil {
		return nil, err
	}
	return s, nil
}

// findValidPoint fails if none of many points all over the grid makes a model.
// That is the sign of a wrong name or unit. A few invalid points are no error.
func (s *Sweep) findValidPoint() error {
	const tries = 1000
	var first error
	for i := range min(s.plan.Points, tries) {
		point := i
		if s.plan.Points > tries {
			point = i * 1_000_003 % s.plan.Points // a prime above the number of points
		}
		m, err := s.plan.Model(point)
		if err == nil {
			if s.options.Simulate {
				s.job.Neurons = m.Neurons()
			}
			return nil
		}
		first = cmp.Or(first, err)
	}
	return first
}

// Missing returns the points that are not done.
func (s *Sweep) Missing() []int { return s.job.Missing() }

// Remaining returns the number of points that are not done.
func (s *Sweep) Remaining() int { return len(s.Missing()) }

// Work solves the missing points of one shard, counted from 0. Shard 0 of 1 is all.
// It refuses a shard on which another process is working.
func (s *Sweep) Work(ctx context.Context, shard, shards int) error {
	do := func(ctx context.Context, point int, _ string, each study.Resources) ([][]string, error) {
		result, err := s.solve(ctx, point, each)
		if err != nil {
			return nil, s.plan.At(point, err)
		}
		var rows [][]string
		for population := range s.plan.Base.Populations {
			rows = append(rows, s.row(point, population, result).Cells)
		}
		return rows, nil
	}
	all := study.Resources{Threads: s.options.Threads, Memory: s.options.Memory}
	return s.job.Work(ctx, shard, shards, s.options.Units, all, s.options.Progress, do)
}

// result is what became of one point.
type result struct {
	prediction *theory.Prediction
	comparison *compare.Comparison
	outcome    string // of the simulation
}

func (s *Sweep) solve(ctx context.Context, point int, with study.Resources) (r result, err error) {
	m, err := s.plan.Model(point)
	if faults, ok := errors.AsType[*models.Error](err); ok {
		p := faults.Problems[0]
		p.File, p.Line = "", 0 // the table holds no paths
		return result{prediction: &theory.Prediction{Status: invalid, Reason: p.String()}}, nil
	} else if err != nil {
		return r, err
	}
	if s.options.Simulate {
		if err := with.CheckShare(m); err != nil {
			return r, err
		}
		validation, err := validate.Run(ctx, m, validate.Options{
			Realizations: s.settings.Realizations, Seed: s.settings.Seed, Threads: with.Threads, Memory: with.Memory,
			Closure: s.settings.Closure, Effort: s.settings.Effort, Tolerances: s.settings.Tolerances,
		})
		switch {
		case err == nil:
			return result{validation.Prediction, validation.Comparison, study.Finished}, nil
		case !errors.Is(err, sim.ErrRunaway):
			return r, err
		}
		r.outcome = study.Runaway
	}
	r.prediction, err = s.settings.Predict(ctx, m, with)
	return r, err
}

func (s *Sweep) row(point, population int, r result) *batch.Row {
	row := &batch.Row{}
	row.Int("point", int64(point), "counts the points of the grid from 0")
	s.plan.AddParameters(row, point)
	name := s.plan.Base.Populations[population].Name
	row.Text("population", name, "the population that the row describes")
	study.AddPrediction(row, "", r.prediction, population)
	if s.options.Simulate {
		study.AddMeasurement(row, r.outcome, r.comparison, population)
	}
	study.AddRemarks(row, r.prediction)
	study.AddDiagnostics(row, "", r.prediction, population, name)
	if s.options.Simulate {
		study.AddSynchrony(row, r.comparison, name)
	}
	study.AddOutlook(row, "", r.prediction, population, name)
	if s.options.Simulate {
		study.AddResponse(row, r.comparison, name)
	}
	study.AddTimescales(row, "", r.prediction, population)
	return row
}

// Summary describes a finished sweep.
type Summary struct {
	File     string         `json:"file"`
	Plot     string         `json:"plot"` // empty if there is none
	Points   int            `json:"points"`
	Statuses map[string]int `json:"statuses"` // points, by the status of the theory
	Verdicts map[string]int `json:"verdicts"` // rows, by their overall verdict
	Runaway  int            `json:"runaway"`  // points whose simulation ran away
}

// Merge writes the table, with a row for each point and population, and the plot.
// All points must be done, by this process or by others before Open.
func (s *Sweep) Merge() (summary *Summary, err error) {
	err = s.job.Merge(func(_ *outdir.Folder, t table.Table) error {
		t.Metadata = map[string]string{
			"spikefield.sweep.format": fmt.Sprint(formatVersion), "spikefield.settings": string(s.job.Settings),
			"spikefield.model": s.plan.Base.Text(),
		}
		if err := s.write(t); err != nil {
			return err
		}
		populations := len(s.plan.Base.Populations)
		summary = &Summary{
			File: s.path, Plot: s.options.Plot, Points: s.plan.Points,
			Statuses: study.Count(t.Column("status"), populations),
			Verdicts: study.Count(t.Column("verdict"), 1),
			Runaway:  study.Count(t.Column("simulation"), populations)[study.Runaway],
		}
		return s.finish()
	})
	return summary, err
}
