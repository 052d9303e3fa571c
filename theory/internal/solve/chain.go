package solve

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// The rounds of simulation.
const (
	warmRounds     = 6  // at a quarter of the size, and discarded
	measuredRounds = 16 // averaged
	maxRounds      = warmRounds + 3*measuredRounds
)

// The limits of the work, in the unit of [closure.Window.Work], at an effort of 1.
const (
	roundWork     = 1e8 // what a round aims at
	totalWork     = 4e9 // of all rounds together, which takes under 30 s on two cores
	fewestNeurons = 48  // of each group in a round
)

// Simulation is what a simulated closure needs to run.
type Simulation struct {
	// Run returns each neuron's spike times. theory.Simulator describes it.
	Run      func(ctx context.Context, m *models.Model, round int) ([][]float64, error)
	Effort   float64 // scales the number of simulated neurons
	Progress progress.Func
	Search   Search // for the first, rough solution
	// ShotNoise tells from a rough solution whether the input should arrive as single spikes.
	ShotNoise func(rough *Solution) bool
}

// Simulate finds the stable state of a network with simulated neurons. If there is one, it
// returns what was measured of each group. The solution then has the inputs of that state.
//
// A plain iteration would need heavy damping and hundreds of rounds. Here each round measures
// by how much the method's rough neuron errs at the present input, and the next input is the
// fixed point of that neuron plus its error (defect correction). The rough neuron thus drops
// out of the result.
func Simulate(
	ctx context.Context, net *field.Network, method *closure.Method, sim Simulation,
) (*Solution, []Measured, error) {
	sol := sim.Search.run(ctx, newSystem(net, method, closure.Resolution{Level: 2}))
	if sol.Status != Converged || !slices.ContainsFunc(net.Groups, func(g *field.Group) bool { return !g.IsSource() }) {
		return sol, nil, nil
	}
	c := &chain{Solution: sol, simulation: sim, window: closure.NewWindow(net, sol.Lags, sol.Outputs)}
	c.shotNoise, c.workLeft = sim.ShotNoise(sol), totalWork*max(1, sim.Effort)
	sol.defect = sol.newState()
	if err := c.run(ctx); err != nil {
		return nil, nil, err
	}
	if sol.judgeStability(); sol.Status != Converged {
		return sol, nil, nil
	}
	return sol, c.measure(), nil
}

// chain is the Monte Carlo iteration. Its solution moves with each round.
type chain struct {
	*Solution
	simulation Simulation
	window     closure.Window
	shotNoise  bool
	workLeft   float64
	rounds     []round // the measured ones
}

// round is the outcome of one simulation.
type round struct {
	estimates []field.Activity // of the fixed point, by group
	tallies   []*closure.Tally // of the spikes, by group; nil for Poisson sources
}

// run iterates until the measured rounds show no drift.
func (c *chain) run(ctx context.Context) error {
	warm := warmRounds
	if !c.Net.Recurrent() {
		warm = 0
	}
	done, total := 0.0, float64(warm)/4+measuredRounds
	for i := range maxRounds {
		// Once near, half steps keep the noise of a round out of the next input.
		size, share := 1.0, 0.5
		if i < warm {
			size, share = 0.25, 1
		} else if warm == 0 {
			share = 1
		}
		r, err := c.next(ctx, i, size, share)
		if err != nil || c.Status != Converged {
			return err
		}
		done += size
		c.simulation.Progress.Report("simulating single neurons", done, total)
		if i < warm {
			continue
		}
		if c.rounds = append(c.rounds, r); len(c.rounds) == measuredRounds {
			if warm == 0 || !c.drifts() {
				return nil
			}
			c.rounds = slices.Delete(c.rounds, 0, measuredRounds/2)
			total += measuredRounds / 2
		}
	}
	c.Status, c.Reason = NotConverged, fmt.Sprintf("the simulated populations still drift after %d rounds", maxRounds)
	return nil
}

// next simulates the present input, and moves towards the corrected fixed point
// by the given share of the way.
func (c *chain) next(ctx context.Context, index int, size, share float64) (round, error) {
	w, shots := c.window.Shifted(index), make([]field.Shots, len(c.Net.Groups))
	if c.shotNoise {
		shots = c.Net.Shots(c.Lags, c.Sources)
	}
	work := w.Work(c.Net, c.Sources, shots)
	neurons := min(max(size*c.simulation.Effort*roundWork/work, fewestNeurons), 1e6)
	if c.workLeft -= neurons * work; c.workLeft < float64(measuredRounds-len(c.rounds)-1)*neurons*work {
		c.Status = NotConverged
		c.Reason = "the simulated populations do not settle within the work that they are allowed"
		if index == 0 {
			c.Reason = "simulating the single neurons would take too long, since the time step is so short, " +
				"the rates so high or the populations so many"
		}
		return round{}, nil
	}
	scores := closure.Stratify(int(neurons))
	driven := closure.DrivenModel(c.Net, c.Lags, c.Inputs, shots, w, scores)
	trains, err := c.simulation.Run(ctx, driven, index)
	if err != nil {
		return round{}, fmt.Errorf("simulating the single neurons: %w", err)
	}
	if len(trains) != driven.Neurons() {
		return round{}, errors.New("the simulator must return one spike train for each neuron")
	}

	r := round{estimates: c.newActivities(), tallies: make([]*closure.Tally, len(c.Net.Groups))}
	measured, rough := c.newState(), c.newState()
	for i, g := range c.Net.Groups {
		if g.IsSource() {
			continue
		}
		t := closure.NewTally(w, scores, trains[:len(scores)], c.Inputs[i].Spread.Variance() > 0)
		r.tallies[i], trains = t, trains[len(scores):]
		t.Measure(&r.estimates[i], c.Lags, &g.Neuron)
		c.encode(c.block(measured, i), i, &r.estimates[i])
		c.encode(c.block(rough, i), i, &c.Outputs[i])
		floats.Sub(c.block(measured, i), c.block(rough, i))
		for k, at := range c.Lags.Lags {
			c.block(measured, i)[atCorrelation+k] *= c.window.Fade(at)
		}
		c.decode(&r.estimates[i], i, c.block(c.x, i))
	}

	// The round's own estimate goes all the way, along the line of the move.
	if share = c.move(ctx, measured, share); c.Status == Converged {
		for i := range r.estimates {
			from, to := &r.estimates[i], &c.Sources[i]
			from.Rate += (to.Rate - from.Rate) / share
			from.Variance += (to.Variance - from.Variance) / share
			floats.Scale(1-1/share, from.Correlation)
			floats.AddScaled(from.Correlation, 1/share, to.Correlation)
		}
	}
	return r, nil
}

// move shifts the system's defect towards a measured one and solves again. It
// returns the share of the way that it went, which is less than asked for if
// noise pushed the system over the edge of an instability.
func (c *chain) move(ctx context.Context, measured []float64, share float64) float64 {
	before, x := slices.Clone(c.defect), c.x
	floats.Sub(measured, before)
	for ; ; share /= 2 {
		floats.AddScaledTo(c.defect, before, share, measured)
		next := settle(ctx, c.System, slices.Clone(x))
		c.Solver, c.Status, c.Reason = next.Solver, next.Status, next.Reason
		if c.Status == Converged && c.leftover() < 0.01 || share < 0.2 {
			return share
		}
	}
}

// drifts reports whether a rate or a spectrum differs between the first and
// the second half of the rounds, by more than chance and more than matters.
func (c *chain) drifts() bool {
	const half = measuredRounds / 2
	for group := range c.Net.Groups {
		var rates, powers [measuredRounds]float64
		for i, r := range c.rounds {
			a := &r.estimates[group]
			rates[i], powers[i] = a.Rate, a.Rate+2*c.Lags.Integral(a.Correlation)
		}
		for _, values := range [][]float64{rates[:], powers[:]} {
			early, earlyError := meanAndError(values[:half])
			late, lateError := meanAndError(values[half:])
			change := math.Abs(late - early)
			if change > 4*math.Hypot(earlyError, lateError) && change > 2e-3*late+field.NegligibleRate {
				return true
			}
		}
	}
	return false
}
