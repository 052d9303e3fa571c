package fit

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/validate"
	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/theory"
)

// confirm simulates the fitted model, and gives each target its verdict. A network that cannot be
// simulated is told of in a note, so that the fit is not lost.
func (j *job) confirm(ctx context.Context, r *Result, report progress.Func) error {
	v, err := validate.Run(ctx, r.Model, validate.Options{
		Realizations: j.Realizations, Seed: j.Seed, Threads: j.Threads, Memory: j.Memory, Prediction: r.Prediction,
		Progress: func(stage string, done float64) { report.Report(stage, done, 1) },
	})
	if errors.Is(err, sim.ErrRunaway) || errors.Is(err, sim.ErrTooLarge) {
		r.Notes = append(r.Notes, fmt.Sprintf("The simulation failed: %v.", err))
		for i := range r.Targets {
			if r.Targets[i].Verdict = compare.Inconclusive; errors.Is(err, sim.ErrRunaway) {
				r.Targets[i].Verdict = compare.Differs
			}
		}
		return nil
	} else if err != nil {
		return err
	}
	r.Networks = v.Statistics.Networks
	for i, g := range j.goals {
		t, e := &r.Targets[i], v.Statistics.Populations[g.population].Number(g.Statistic)
		luck := g.luck(r.Prediction)
		if r.Networks == 1 { // then the error of the measurement lacks the spread between wirings
			g.oneWired = true
			luck = math.Hypot(luck, g.size*g.errors(r.Prediction).wiring)
		}
		t.Simulation, t.StdErr = e.Value, e.StdErr
		difference := e.Value - g.Wanted
		t.Verdict = compare.Judge(difference-math.Hypot(e.Value-e.Low, z95*luck),
			difference+math.Hypot(e.High-e.Value, z95*luck), g.Tolerance)
		if !g.row.IsMeasured() {
			r.Notes = append(r.Notes, "Spikes do not tell "+t.Name()+", so the simulation cannot confirm it.")
		}
	}
	if states := r.Prediction.States; len(states) > 1 {
		own, _ := states[0].Distance(v.Rates[0])
		if slices.ContainsFunc(states, func(s theory.StationaryState) bool {
			distance, _ := s.Distance(v.Rates[0])
			return distance < own
		}) {
			r.Notes = append(r.Notes, "The simulation went to another state than the fitted one.")
		}
	}
	return nil
}
