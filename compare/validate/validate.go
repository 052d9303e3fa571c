// Package validate runs the main job: it simulates several networks of one
// model, solves the theory for it, and compares the two.
package validate

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/explain"
	"github.com/spikefield/spikefield/compare/internal/inmemory"
	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/compare/montecarlo"
	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

const (
	defaultRealizations = 8
	mostRealizations    = 10_000
	mostTrials          = 10_000

	rasterNeurons = 400
	rasterSeconds = 2.0
)

// Options are the settings of a validation.
type Options struct {
	Dir          string // where the results go; empty to keep no files
	Realizations int    // networks; 0 takes the model's number, or else 8
	Trials       int    // runs of each network; 0 takes 1, or under a stimulus as many as show the response clearly
	Seed         uint64 // of the first network; see [Seed] for the others
	Threads      int    // 0 for all
	Memory       int64  // bytes to assume; 0 for what this computer has free
	Sample       int    // neurons to record in each population; 0 for all
	KeepAll      bool   // keep the spikes of every network and trial, and not only the first
	Force        bool   // replace files in Dir that would be refused

	Closure    theory.Closure     // empty for the model's default
	Effort     float64            // of the closures that simulate; see package montecarlo
	State      int                // of the theory's states, the one to describe; the networks start as the model says
	Prediction *theory.Prediction // if set, the theory is not solved again
	Tolerances compare.Tolerances
	Explain    bool // find the cause of the first network's differences, with package explain

	// WriteReport, if set, fills report.html in Dir, which then appears together
	// with the other files. Package report makes such a page.
	WriteReport func(w io.Writer, r *Result) error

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
	Files       []string             // the paths written, apart from the report
}

// MarshalJSON gives the keys of the comparison, and then the networks' seeds and
// rates, the explanation and the files.
func (r Result) MarshalJSON() ([]byte, error) {
	comparison, err := json.Marshal(r.Comparison)
	if err != nil {
		return nil, err
	}
	if len(r.Rates) != len(r.Seeds) {
		return nil, fmt.Errorf("%w: the result has %d seeds but the rates of %d networks",
			compare.ErrInput, len(r.Seeds), len(r.Rates))
	}
	networks := []jsonout.Object{}
	for i, seed := range r.Seeds {
		networks = append(networks, jsonout.Object{}.With("seed", seed).With("rates_hz", r.Rates[i]))
	}
	return jsonout.Object{}.With("realizations", networks).With("explanation", r.Explanation).
		With("files", jsonout.List(r.Files)).AppendTo(comparison)
}

// Run validates a model. It runs several networks side by side if they and their
// spikes fit in half of the memory, and otherwise one at a time; the result is
// the same. If even one will not fit, it fails early with [sim.ErrTooLarge].
//
// The files appear in Options.Dir together, once all is done, and replace those
// of an earlier result there. If Run fails or ctx ends, the earlier ones stay as
// they were. A theory without a solution is no error, but a network whose rate
// runs away is.
func Run(ctx context.Context, m *models.Model, o Options) (*Result, error) {
	if m == nil {
		return nil, fmt.Errorf("%w: there is no model to validate", compare.ErrInput)
	}
	o.Realizations = cmp.Or(o.Realizations, m.Run.Realizations, defaultRealizations)
	if err := check(m, o); err != nil {
		return nil, err
	}
	j := &job{model: m, Options: o, budget: inmemory.NewBudget(m, o.Memory)}
	j.progress = tracker{
		tell: progress.FromShare(o.Progress), total: networkWork * float64(o.Realizations), now: time.Now,
	}
	if o.Dir != "" {
		if err := j.openFolder(); err != nil {
			return nil, study.RefusalAsInput(err)
		}
		defer j.folder.Close()
	}
	if err := j.run(ctx); err != nil {
		return nil, err
	}
	if j.folder != nil {
		if err := j.publish(); err != nil {
			return nil, study.RefusalAsInput(err)
		}
	}
	j.progress.report("done", j.progress.total, 1)
	return &j.result, nil
}

func check(m *models.Model, o Options) error {
	switch {
	case o.Realizations < 1 || o.Realizations > mostRealizations:
		return fmt.Errorf("%w: the number of realizations must be from 1 to %d, not %d",
			compare.ErrInput, mostRealizations, o.Realizations)
	case o.Trials < 0 || o.Trials > mostTrials:
		return fmt.Errorf("%w: the number of trials must be from 1 to %d, not %d", compare.ErrInput, mostTrials,
			o.Trials)
	case o.Sample < 0:
		return fmt.Errorf("%w: cannot record %d neurons of each population", compare.ErrInput, o.Sample)
	case o.Explain && o.State > 1:
		return fmt.Errorf("%w: only the first state can be explained", compare.ErrInput)
	case o.Memory < 0:
		return fmt.Errorf("%w: cannot assume a memory of %d bytes", compare.ErrInput, o.Memory)
	}
	if _, err := o.Tolerances.Resolve(); err != nil {
		return err
	}
	if err := m.Validate(); err != nil {
		return err
	}
	if _, err := o.Closure.Resolve(m); err != nil {
		return study.Inputf("%w", err)
	}
	if err := compare.CheckWindow(m, m.Run.Warmup, m.Run.Warmup+m.Run.Duration); err != nil && o.Explain {
		return fmt.Errorf("only stationary activity can be explained: %w", err)
	}
	return study.CheckEffort(o.Effort)
}

// A job is a validation under way.
type job struct {
	Options
	model    *models.Model
	budget   inmemory.Budget
	folder   *outdir.Folder // nil if no files are kept
	progress tracker

	prediction *theory.Prediction
	response   *theory.Response // nil without a stimulus
	pooled     inmemory.Pool
	rungs      explain.Rungs
	notes      []string
	result     Result
}

func (j *job) run(ctx context.Context) (err error) {
	// The theory comes first, since its rates tell whether the spikes will fit in memory.
	if err := j.predict(ctx); err != nil {
		return err
	}
	if j.prediction.Stimulus {
		if err := j.predictResponse(ctx); err != nil {
			return err
		}
	}
	j.Trials = max(j.Trials, 1)
	j.budget = j.budget.Trials(j.Trials)
	if err := j.budget.Check(j.prediction, j.Sample); err != nil {
		return err
	}
	if err := j.addNetworks(ctx); err != nil {
		return err
	}
	if j.Explain {
		if j.result.Explanation, err = explain.New(j.rungs); err != nil {
			return err
		}
	}
	statistics, err := j.pooled.Statistics()
	if err != nil {
		return err
	}
	predicted := study.Predicted{Stationary: j.prediction, Response: j.response}
	if j.result.Comparison, err = predicted.Compare(statistics, j.Tolerances); err != nil {
		return err
	}
	j.result.Notes = append(j.result.Notes, j.notes...)
	return nil
}

// predict solves the theory. An explanation also needs those of its three closures that this one is not.
func (j *job) predict(ctx context.Context) (err error) {
	if j.prediction = j.Prediction; j.prediction == nil {
		j.prediction, err = j.predictWith(ctx, j.Closure)
	}
	if err != nil || !j.Explain {
		return err
	}
	rung := func(closure theory.Closure) (*theory.Prediction, error) {
		if j.prediction.Closure == closure {
			return j.prediction, nil
		}
		return j.predictWith(ctx, closure)
	}
	if j.rungs.MonteCarlo, err = rung(theory.MonteCarlo); err != nil {
		return err
	}
	if j.rungs.Mesoscopic, err = rung(theory.Mesoscopic); err != nil {
		return err
	}
	if j.rungs.Closure = j.prediction; simulates(j.prediction.Closure) {
		j.rungs.Closure, err = theory.Predict(ctx, j.model, theory.Options{Closure: j.analyticClosure()})
	}
	return err
}

func simulates(c theory.Closure) bool { return c == theory.MonteCarlo || c == theory.Mesoscopic }

func (j *job) predictWith(ctx context.Context, closure theory.Closure) (*theory.Prediction, error) {
	o, finish := j.theoryOptions("solving the theory with simulated neurons")
	defer finish()
	return montecarlo.PredictWith(ctx, j.model, closure, o)
}

// theoryOptions returns those for one call of the theory, and what to call after it.
func (j *job) theoryOptions(stage string) (montecarlo.Options, func()) {
	j.progress.report("solving the theory", 0, 0)
	work := 0.0 // only a closure that simulates tells its progress, and takes long enough to count
	return montecarlo.Options{
		Seed: j.Seed, Effort: j.Effort, Threads: j.Threads, Memory: j.Memory, State: j.State,
		Progress: func(done, total float64) {
			if work == 0 {
				work = monteCarloWork
				j.progress.total += work
			}
			j.progress.report(stage, work, done/total)
		},
	}, func() { j.progress.finish(work) }
}

// analyticClosure returns the closure that an explanation sets against a prediction from simulated neurons.
func (j *job) analyticClosure() theory.Closure {
	if asked, _ := j.Closure.Resolve(j.model); !simulates(asked) {
		return asked // auto, with which package theory chooses among the analytic closures
	}
	withoutChoice := *j.model
	withoutChoice.Run.Closure = ""
	usual, _ := theory.Closure("").Resolve(&withoutChoice) // there is no name that could be wrong
	return usual
}
