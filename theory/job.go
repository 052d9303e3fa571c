package theory

import (
	"context"
	"fmt"
	"math"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/response"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// job takes one model and one closure through the steps of a prediction. [attempt] runs
// those that tell whether the closure can be trusted, and [job.complete] the rest.
type job struct {
	recipe
	model   *models.Model
	options Options
	p       *Prediction
	guided  bool // the solver has a formula for each neuron, if only a rough one

	// Solving sets these.
	net    *field.Network
	sol    *solve.Solution
	groups []Population // one for each group of like populations, with its curves
	// asynchronous is the same as groups, unless the closure keeps what neurons share.
	asynchronous []Population

	analysis       *response.Analysis // of the stability; nil if the model is too large for it
	symmetryBroken bool               // the diagnostics found that like populations may differ
}

// attempt solves a valid model, and finds the stability and the warnings if they are asked for.
func attempt(ctx context.Context, m *models.Model, r recipe, o Options) (*job, error) {
	if err := o.simulation().checkEffort(); err != nil && r.Simulated {
		return nil, err
	}
	r = r.forLists(m)
	j := newJob(m, r, o)
	defer j.mergeWarnings()
	if j.net == nil {
		return j, nil
	}
	if j.guided {
		j.net = response.CountSignals(ctx, response.CountSharedInput(ctx, j.net))
	}
	if o.Steps.include(StepWiringSD) && len(j.net.Rivals()) > 0 {
		j.options.Steps = o.Steps.with(StepDiagnostics)
	}
	if err := r.solve(ctx, j); err != nil || j.p.Status != Converged {
		return j, err
	}
	j.setPopulations()
	if j.options.Steps.include(StepStability | StepDiagnostics) {
		j.findStability(ctx)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if j.options.Steps.include(StepDiagnostics) {
		j.findStates(ctx)
		j.diagnose(ctx)
	}
	return j, nil
}

// complete runs the remaining steps, and returns the prediction unless the work was cut short.
func (j *job) complete(ctx context.Context) (*Prediction, error) {
	if j.p.Status == Converged && j.options.Steps.include(StepCurves) {
		j.setCurves()
	}
	if j.p.Status == Converged && j.options.Steps.include(StepWiringSD) {
		if j.guided {
			j.wiringSD(ctx, j)
		} else {
			j.unknownWiringSD()
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	for _, w := range j.p.Warnings {
		j.p.Notes = append(j.p.Notes, w.Text)
	}
	return j.p, nil
}

// The limits of the solver.
const (
	maxGroups     = 1024 // for its linear algebra
	maxSimulated  = 256  // groups, under a closure that simulates
	maxRefractory = 100  // in units of the slowest time constant
	maxEffort     = 100  // of a closure that simulates
)

// newJob reduces a valid model. If there is nothing to solve, the job has no network, and its prediction says why.
func newJob(m *models.Model, r recipe, o Options) *job {
	p := &Prediction{
		Status: NotApplicable, Closure: Closure(r.Name), Reason: field.Obstacle(m),
		MeanRate: math.NaN(), MeanRateWiringSD: math.NaN(), pairsWanted: o.CrossSpectra,
		Stimulus: m.ChangesIn(m.Run.Warmup, m.Run.Warmup+m.Run.Duration),
	}
	j := &job{recipe: r, model: m, options: o, p: p, guided: closure.MonteCarlo.Obstacle(m) == ""}
	refusal := r.Obstacle(m)
	if !r.Simulated && refusal == "" && hasClosedForm(m) {
		p.Closure = ClosedForm
	}
	if p.Reason != "" {
		return j
	}
	net := field.Reduce(m, field.Options{Merge: !r.unmerged, Classical: r.Classical, Start: o.chosen.start()})
	if p.Reason = beyondTheSolver(net, r); p.Reason != "" {
		return j
	}
	if p.Reason = refusal; p.Reason != "" {
		j.blameClosure()
		return j
	}
	j.net = net
	p.addWarnings(net.Warnings)
	return j
}

// beyondTheSolver returns which of the solver's limits a network exceeds, or "".
func beyondTheSolver(net *field.Network, r recipe) string {
	if len(net.Groups) > maxGroups {
		return fmt.Sprintf("the model has %d populations that differ, and the solver takes at most %d",
			len(net.Groups), maxGroups)
	}
	if r.Simulated && len(net.Groups) > maxSimulated {
		return fmt.Sprintf("the %s closure simulates at most %d populations, and the model has %d; "+
			"use the closure rescaled-hertz or diffusion, or simulate the network",
			r.Name, maxSimulated, len(net.Groups))
	}
	for _, g := range net.Groups {
		if g.Neuron.Refractory > maxRefractory*g.SlowestTime() {
			return fmt.Sprintf("the refractory period of %s is over %d times its time constants, "+
				"which the solver cannot resolve", net.Name(g), maxRefractory)
		}
	}
	return ""
}

// search tells the solver where to look for the stationary state.
func (j *job) search() solve.Search {
	if j.options.Start == nil || j.options.Steps.include(StepDiagnostics) {
		return solve.Search{}
	}
	return solve.Search{Start: j.options.Start.state}
}

// solveAnalytically is the solving step of the closures that need no simulator.
func solveAnalytically(ctx context.Context, j *job) error {
	j.adopt(solve.Solve(ctx, j.net, j.Method, j.search()))
	return nil
}

// adopt takes over a solution with its status and its warnings, and returns whether it has numbers.
func (j *job) adopt(sol *solve.Solution) bool {
	p := j.p
	if p.Status, p.Reason = Status(sol.Status), sol.Reason; p.Status != Converged {
		if p.Status != Diverged && p.Closure != ClosedForm {
			j.blameClosure()
		}
		return false
	}
	j.sol, j.groups, p.state = sol, describeGroups(sol.System), sol.State()
	j.asynchronous = j.groups
	p.addWarnings(sol.Warnings)
	return true
}
