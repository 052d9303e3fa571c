package theory

import (
	"cmp"
	"context"
	"math"

	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/ensemble"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// No formula describes neurons with adaptation, conductances or an exponential term, not even roughly. So [Mesoscopic]
// finds their state as a network does: by starting from the model's initial voltages, and running on. The job then has
// no solution of the solver, and no linear response.

// solveUnguided is the solving step for such neurons.
func solveUnguided(ctx context.Context, j *job) error {
	o, p := j.options.simulation(), j.p
	result, err := ensemble.Unguided(ctx, j.net, j.options.Simulator, cmp.Or(o.Effort, 1),
		progress.FromAmounts(o.Progress))
	if status, isOutcome := solve.StatusOf(err); isOutcome {
		p.Status, p.Reason = Status(status), err.Error()
		return nil
	}
	if err != nil {
		return err
	}
	p.Status, p.ShotNoise, j.groups = Converged, true, make([]Population, len(j.net.Groups))
	nan := math.NaN()
	for i, g := range j.net.Groups {
		if g.IsSource() {
			j.groups[i] = describeSource(g)
		}
		j.groups[i].Regime = Regime{nan, nan, nan, nan, nan, nan, nan, smallestIndegree(g)}
	}
	j.takeClosedLoop(result)
	if p.addWarnings(result.Warnings); result.Second != nil {
		p.States = []StationaryState{{Rates: result.Second, Stability: Stable}}
	}
	return nil
}

func describeSource(g *field.Group) Population {
	lags := lag.NewEvenGrid(1, 0)
	if signal := g.Neuron.Modulation; signal != nil {
		lags = lag.NewGrid(signal.Tau/4, 0.05, 25*signal.Tau)
	}
	neuron := closure.Mesoscopic.NewNeuron(closure.Setting{Group: g, Lags: lags})
	a := field.Activity{Correlation: lags.NewCurve()}
	neuron.Respond(0, field.Spread{}, &a)
	return Population{
		Statistics: Statistics(a.Statistics(lags)),
		curves: newCurves(lags, a, func() *closure.Ensemble {
			return closure.NewEnsemble(neuron, 0, field.Spread{})
		}),
	}
}

// observedStability grades the asynchronous state by whether the closed loop has left it for a sustained rhythm.
func (j *job) observedStability() *Stability {
	if o := j.p.Oscillation; o != nil {
		return &Stability{State: Unstable, Frequency: o.Frequency, Growth: math.NaN()}
	}
	return &Stability{State: Stable, Frequency: math.NaN(), Growth: math.NaN()}
}

// unknownWiringSD serves a job without linear response. Wirings differ by an unknown amount, unless all
// neurons of each population are alike.
func (j *job) unknownWiringSD() {
	if !j.net.IsUniform() {
		return
	}
	j.p.MeanRateWiringSD = 0
	for i := range j.p.Populations {
		q := &j.p.Populations[i]
		sd := field.Statistics(q.Statistics)
		for _, x := range sd.Fields() {
			*x *= 0 // undefined stays undefined
		}
		q.WiringSD = Statistics(sd)
	}
}

// unguidedSubjects returns the network, and each group that fires in response to input.
func (j *job) unguidedSubjects() []subject {
	all := []subject{{job: j, scope: closedLoop}}
	for i, g := range j.net.Groups {
		if q := &j.groups[i]; !g.IsSource() && q.Rate > quietRate {
			all = append(all, subject{
				job: j, scope: unguidedNeurons, index: i, group: g, q: q,
				name: j.net.SoleName(g), label: j.net.Label(g),
			})
		}
	}
	return all
}
