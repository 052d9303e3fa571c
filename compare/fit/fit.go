// Package fit finds the parameters with which a model has the activity that you want.
//
// It searches with an analytic closure from several starts, and corrects the best result with a closure that can be
// trusted there. Then it simulates the fitted model, and gives a verdict on each target.
package fit

import (
	"cmp"
	"context"
	"fmt"
	"runtime"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// Options are the settings of a fit. It needs Free, and Targets or Like.
type Options struct {
	Settings []string // as for [models.File.Resolve]; that of a free parameter is its first start
	Free     []string // the parameters to find, with their ranges: "g=4:7", "tau_m=10ms:200ms"
	Targets  []string // a population, the JSON key of a statistic, and a value in its unit: "E.tau_c_ms=150"
	// Like are measured spikes, whose rate, spread, τ_c and S(0)/ν become targets. Their populations must have names
	// of the model's, but may have other sizes. An entry of Targets replaces the measured one.
	Like *compare.Statistics

	// Closure, if it is named here or in the model, has the last word. By default the fit chooses one.
	Closure    theory.Closure
	Effort     float64 // of the closures that simulate; see package montecarlo
	Tolerances compare.Tolerances

	Realizations   int  // networks of the confirming simulation; 0 takes the model's number, or else 8
	SkipSimulation bool // do not confirm

	Seed    uint64
	Threads int   // 0 for all; the result does not depend on it
	Memory  int64 // bytes to assume; 0 for what this computer has free

	// Progress, if set, is told the stage in a few words and the share of the job that is done, from 0 to 1.
	Progress func(stage string, done float64)
}

// Result is the outcome of a fit. Targets that are out of reach are no error.
type Result struct {
	Reached    bool // the theory meets every target
	Parameters []Parameter
	Targets    []Target

	Undetermined []string // the combinations of parameters that the targets leave open, in words
	Limits       []string // what keeps the targets out of reach, in words
	Notes        []string

	Model      *models.Model // with the fitted values; [models.Model.Source] gives its file
	Prediction *theory.Prediction
	Networks   int // that were simulated
}

// Parameter is a free parameter with its fitted value.
type Parameter struct {
	models.Parameter
	// Low and High are its 95% interval, in the same unit. They are NaN without [Options.Like], and
	// if the targets are out of reach.
	Low, High float64
	Open      bool // it is part of a combination in [Result.Undetermined]
}

// Target is one statistic of one population. Its numbers are in the unit of the statistic.
type Target struct {
	Population string
	Statistic  compare.Statistic
	Wanted     float64
	// Tolerance is the largest difference that counts as none. A measured target is also allowed the error
	// of its recording, with the spread between wirings.
	Tolerance float64

	Predicted float64
	Reached   bool
	Doubted   bool // a warning of the theory concerns it

	// Simulation, with its standard error, is NaN and the Verdict is empty if nothing was simulated.
	Simulation, StdErr float64
	Verdict            compare.Verdict
}

// Name returns the target's name in [Options.Targets].
func (t Target) Name() string { return t.Population + "." + string(t.Statistic) }

// Differs reports whether the simulation contradicts a target.
func (r *Result) Differs() bool {
	for _, t := range r.Targets {
		if t.Verdict == compare.Differs {
			return true
		}
	}
	return false
}

// A job is a fit under way.
type job struct {
	Options
	file  *models.File
	base  *models.Model // with the Settings alone
	space space
	goals []goal
	steps theory.Steps // that the goals need
	notes []string

	report progress.Func
	done   float64 // of the fit itself, from 0 to 1
}

// Run fits a model. Faults in the options are found before any work, and are a [compare.ErrInput] or a *[models.Error].
func Run(ctx context.Context, file *models.File, o Options) (*Result, error) {
	j, err := newJob(file, o)
	if err != nil {
		return nil, err
	}
	share, all := 0.5, progress.FromShare(o.Progress)
	if o.SkipSimulation {
		share = 1
	}
	j.report = all.Part(0, share, 1)
	best, err := j.fit(ctx)
	if err != nil {
		return nil, err
	}
	r := j.describe(ctx, best)
	if !o.SkipSimulation {
		err = j.confirm(ctx, r, all.Part(share, 1, 1))
	}
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return nil, err
	}
	all.Report("done", 1, 1)
	return r, nil
}

// Check returns the faults that [Run] would find in the options, but for a lack of targets. Call it before
// you measure the spikes for [Options.Like].
func Check(file *models.File, o Options) error {
	_, err := prepare(file, o)
	return err
}

func newJob(file *models.File, o Options) (*job, error) {
	j, err := prepare(file, o)
	if err == nil && len(j.goals) == 0 {
		return nil, study.Inputf("there is nothing to fit to: give a --target such as %s.rate_hz=5, or spikes "+
			"with --like", j.base.Populations[0].Name)
	}
	return j, err
}

func prepare(file *models.File, o Options) (j *job, err error) {
	if file == nil {
		return nil, study.Inputf("there is no model to fit")
	}
	j = &job{Options: o, file: file}
	j.Threads = cmp.Or(max(o.Threads, 0), runtime.GOMAXPROCS(0))
	if j.base, err = file.Resolve(o.Settings...); err != nil {
		return nil, err
	}
	if j.Tolerances, err = o.Tolerances.Resolve(); err != nil {
		return nil, err
	}
	if j.Closure = cmp.Or(o.Closure, theory.Closure(j.base.Run.Closure), theory.Auto); j.Closure != theory.ClosedForm {
		if err := j.Closure.Check(); err != nil {
			return nil, study.Inputf("%w", err)
		}
	}
	if o.Realizations < 0 {
		return nil, study.Inputf("cannot simulate %d networks", o.Realizations)
	}
	if err := compare.CheckWindow(j.base, j.base.Run.Warmup, j.base.Run.Warmup+j.base.Run.Duration); err != nil {
		return nil, fmt.Errorf("a fit needs stationary activity: %w", err)
	}
	if err = cmp.Or(study.CheckEffort(o.Effort), j.readSpace()); err != nil {
		return nil, err
	}
	return j, j.readGoals()
}

// advance reports a stage. Nobody knows how many there will be, so each takes a share of the work that is left.
func (j *job) advance(stage string, share float64) {
	j.done += share * (1 - j.done)
	j.report.Report(stage, j.done, 1)
}
