package solve

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/ensemble"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// The rounds of simulation.
const (
	warmRounds     = 6 // at a quarter of the size, and discarded
	measuredRounds = 16
	// preludeRounds are measured before the loop is closed, at a quarter of the size.
	preludeRounds = 6
)

// Simulation is what a simulated closure needs to run.
type Simulation struct {
	Simulator ensemble.Simulator
	Effort    float64 // scales the work
	Progress  progress.Func
	Search    Search // for the first, rough solution
}

// Simulated is what the simulated neurons did. It is empty if the network has only Poisson sources.
type Simulated struct {
	Groups    []ensemble.Measured // in the asynchronous state; zero for Poisson sources
	ShotNoise bool                // the input arrived as single spikes

	Sharing *ensemble.ClosedLoop // nil unless the method keeps what neurons share
}

// Simulate finds the stable state of a network with simulated neurons. The solution then has the
// inputs of the asynchronous state.
//
// A plain iteration would need heavy damping and hundreds of rounds. Here each round measures
// by how much the method's rough neuron errs at the present input, and the next input is the
// fixed point of that neuron plus its error (defect correction). The rough neuron thus drops
// out of the result.
func Simulate(
	ctx context.Context, net *field.Network, method *closure.Method, sim Simulation,
) (*Solution, Simulated, error) {
	sol := sim.Search.run(ctx, newSystem(net, method, closure.Resolution{Level: 2}))
	if sol.Status != Converged || !slices.ContainsFunc(net.Groups, func(g *field.Group) bool { return !g.IsSource() }) {
		return sol, Simulated{}, nil
	}
	sol.defect = sol.newState()
	rough, report := 0.0, sim.Progress
	for _, s := range sol.Statistics() {
		if s.TauCMoment > rough {
			rough = s.TauCMoment
		}
	}
	sim.Progress = report.Part(0, ensemble.FirstTry, 1)
	result, err := (&chain{Solution: sol, Simulation: sim}).run(ctx, rough, 1)
	if err == nil && sol.Status == Converged && result.outlasts() {
		first, x, defect := *sol, slices.Clone(sol.x), slices.Clone(sol.defect)
		sim.Progress = report.Part(ensemble.FirstTry, 1, 1)
		second, err := (&chain{Solution: sol, Simulation: sim}).run(ctx, rough, ensemble.LongerRecording)
		if err != nil || sol.Status == Converged {
			return sol, second, err
		}
		*sol = first
		sol.x, sol.defect = x, defect
		sol.residual(sol.r, sol.x)
	}
	if err == nil && sol.Status == Converged {
		report.Report("simulating single neurons", 1, 1)
	}
	return sol, result, err
}

// outlasts reports whether a correlation that will be given out is still large where its measurement ends.
func (s *Simulated) outlasts() bool {
	if s.Sharing != nil {
		return ensemble.Outlasts(s.Sharing.Groups)
	}
	return ensemble.Outlasts(s.Groups)
}

// chain is the Monte Carlo iteration. Its solution moves with each round.
type chain struct {
	*Solution
	Simulation
	open   *ensemble.Open
	rounds []round // the measured ones
}

// round is the outcome of one simulation.
type round struct {
	estimates []field.Activity  // of the fixed point, by group
	tallies   []*ensemble.Tally // of the spikes, by group; nil for Poisson sources
}

// run measures the state, with recordings that are so many times longer than a rough correlation time suggests.
func (c *chain) run(ctx context.Context, rough, longer float64) (Simulated, error) {
	neurons, err := ensemble.New(c.Net, rough, longer, c.Simulator)
	if err != nil {
		return Simulated{}, err
	}
	defer neurons.Close()
	c.open = neurons.Open(c.Lags, c.Effort)
	result, err := c.measure(ctx)
	if status, isOutcome := StatusOf(err); isOutcome {
		c.Status, c.Reason, err = status, err.Error(), nil
	}
	return result, err
}

// StatusOf returns the status that an error of the simulated neurons stands for, if it is about the model.
func StatusOf(err error) (status Status, isOutcome bool) {
	switch {
	case errors.Is(err, ensemble.ErrTooLong):
		return NotConverged, true
	case errors.Is(err, ensemble.ErrRunaway):
		return Diverged, true
	}
	return "", false
}

func (c *chain) measure(ctx context.Context) (result Simulated, err error) {
	const preludeShare = 0.1 // of the progress
	if c.Method.Shares {
		err = c.iterate(ctx, preludeRounds, 0.25, c.Progress.Part(0, preludeShare, 1))
	} else {
		err = c.iterate(ctx, measuredRounds, 1, c.Progress)
	}
	if c.judgeStability(); err != nil || c.Status != Converged {
		return result, err
	}
	result.ShotNoise = c.open.FeedsSpikes()
	if result.Groups, err = c.average(ctx); err == nil && c.Method.Shares {
		result.Sharing, err = c.open.Closed(ctx, c.Sources, c.Inputs, c.Effort, c.Progress.Part(preludeShare, 1, 1))
	}
	return result, err
}

// iterate runs until it has so many rounds of the given size, and they show no drift.
func (c *chain) iterate(ctx context.Context, wanted int, measuredSize float64, report progress.Func) error {
	warm := warmRounds
	if !c.Net.Recurrent() {
		warm = 0
	}
	done, total := 0.0, float64(warm)/4+float64(wanted)*measuredSize
	for i := range warm + 3*wanted {
		// Once near, half steps keep the noise of a round out of the next input.
		size, share := measuredSize, 0.5
		if i < warm {
			size, share = 0.25, 1
		} else if warm == 0 {
			share = 1
		}
		tallies, err := c.open.Round(ctx, c.Sources, c.Inputs, size, wanted-len(c.rounds))
		if err != nil {
			return err
		}
		r := c.learn(ctx, tallies, share)
		if c.Status != Converged {
			return nil
		}
		done += size
		if report.Report("simulating single neurons", done, total); i < warm {
			continue
		}
		if c.rounds = append(c.rounds, r); len(c.rounds) == wanted {
			if warm == 0 || c.Method.Shares || !c.drifts() {
				return nil
			}
			c.rounds = slices.Delete(c.rounds, 0, wanted/2)
			total += float64(wanted/2) * measuredSize
		}
	}
	c.Status = NotConverged
	c.Reason = fmt.Sprintf("the simulated populations still drift after %d rounds", warm+3*wanted)
	return nil
}

// learn takes what the neurons did under the present input, and moves towards the corrected fixed point
// by the given share of the way.
func (c *chain) learn(ctx context.Context, tallies []*ensemble.Tally, share float64) round {
	r := round{estimates: c.newActivities(), tallies: tallies}
	measured, rough := c.newState(), c.newState()
	for i, t := range tallies {
		if t == nil {
			continue
		}
		t.Measure(&r.estimates[i], c.Lags)
		c.encode(c.block(measured, i), i, &r.estimates[i])
		c.encode(c.block(rough, i), i, &c.Outputs[i])
		fade := t.Fade()
		for k, at := range c.Lags.Lags { // the rough neuron stands in where the measurement fades out
			c.block(rough, i)[atCorrelation+k] *= fade(at)
		}
		floats.Sub(c.block(measured, i), c.block(rough, i))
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
	return r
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

// drifts reports whether a rate or a spectrum changes in the course of the rounds.
func (c *chain) drifts() bool {
	for group := range c.Net.Groups {
		var rates, powers []float64
		for _, r := range c.rounds {
			a := &r.estimates[group]
			rates, powers = append(rates, a.Rate), append(powers, a.Rate+2*c.Lags.Integral(a.Correlation))
		}
		if ensemble.Drifts(rates) || ensemble.Drifts(powers) {
			return true
		}
	}
	return false
}

// average returns the statistics of the rounds, and leaves the system at their mean.
func (c *chain) average(ctx context.Context) ([]ensemble.Measured, error) {
	for i, mean := range c.newActivities() {
		if c.Net.Groups[i].IsSource() {
			continue
		}
		for _, r := range c.rounds {
			mean.Add(1/float64(len(c.rounds)), &r.estimates[i])
		}
		mean.Rate = max(0, mean.Rate)
		c.encode(c.block(c.x, i), i, &mean)
	}
	c.residual(c.r, c.x)
	return c.open.SummarizeAll(ctx, len(c.rounds), func(round, group int) ensemble.Sample {
		a := &c.rounds[round].estimates[group]
		return ensemble.Sample{Rate: a.Rate, Variance: a.Variance, Tally: c.rounds[round].tallies[group]}
	})
}

// Visit calls look while the system has the inputs that measured activities would give it.
func (s *Solver) Visit(measured []ensemble.Measured, look func()) {
	x := slices.Clone(s.x)
	for i, m := range measured {
		if a := m.Activity; m.Lags != nil {
			a.Correlation = s.Lags.NewCurve()
			for k, at := range s.Lags.Lags {
				a.Correlation[k] = m.Lags.At(m.Activity.Correlation, at)
			}
			s.encode(s.block(x, i), i, &a)
		}
	}
	s.residual(s.r, x)
	look()
	s.residual(s.r, s.x)
}
