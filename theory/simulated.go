package theory

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/models"
)

// Simulator is the engine behind the monte-carlo closure. Package
// compare/montecarlo has one.
type Simulator interface {
	// Simulate runs m, whose populations are not connected, and returns each
	// neuron's spike times after the warm-up, ascending and counted from the
	// start of the run. Different rounds must draw independent noise.
	Simulate(ctx context.Context, m *models.Model, round int) ([][]float64, error)
}

// MonteCarloOptions are the settings of [PredictMonteCarlo].
type MonteCarloOptions struct {
	Effort   float64                   // scales the number of simulated neurons; 0 means 1
	Progress func(done, total float64) // may be nil
}

// The rounds of simulation.
const (
	warmRounds     = 6  // at a quarter of the size, and discarded
	measuredRounds = 16 // averaged
	maxRounds      = warmRounds + 3*measuredRounds
	maxEffort      = 100
)

// PredictMonteCarlo solves the mean-field theory of m with no approximation of
// the neuron: its response to Gaussian input is simulated, with the step and
// the timing of m. The prediction has standard errors. Errors are those of
// [Predict] and of the simulator.
//
// A plain iteration would need heavy damping and hundreds of rounds. Here each
// round measures by how much a rough analytic neuron errs at the present input,
// and the next input is the fixed point of that neuron plus its error (defect
// correction). The analytic neuron thus drops out of the result.
func PredictMonteCarlo(ctx context.Context, m *models.Model, simulator Simulator, o MonteCarloOptions) (*Prediction, error) {
	if o.Effort == 0 {
		o.Effort = 1
	}
	if !(o.Effort > 0 && o.Effort <= maxEffort) {
		return nil, fmt.Errorf("the effort must lie above 0 and at most at %d, not at %g", maxEffort, o.Effort)
	}
	net, p, err := prepare(m, MonteCarlo, true)
	if net == nil {
		return p, err
	}
	rough := search(ctx, newSystem(net, MonteCarlo, resolution{level: 2}))
	if rough.status != Converged {
		rough.report(p)
		return finish(ctx, p)
	}
	c := newChain(rough, simulator, o)
	if err := c.run(ctx); err != nil {
		return nil, err
	}
	if c.report(p) {
		c.describe(p)
		borrowWiringSD(ctx, p, rough)
	}
	return finish(ctx, p)
}

// chain is the Monte Carlo iteration. Its solution moves with each round.
type chain struct {
	*solution
	simulator Simulator
	options   MonteCarloOptions
	window    window
	rounds    []round // the measured ones
}

// round is the outcome of one simulation.
type round struct {
	estimates []activity // of the fixed point, by group
	tallies   []*tally   // of the spikes, by group
}

func newChain(rough *solution, simulator Simulator, o MonteCarloOptions) *chain {
	s := newSystem(rough.net, MonteCarlo, rough.resolution)
	start := *rough
	start.solver = newSolver(s, slices.Clone(rough.x))
	s.defect = s.newState()
	s.residual(start.r, start.x)
	return &chain{solution: &start, simulator: simulator, options: o, window: newWindow(s)}
}

// run iterates until the measured rounds show no drift.
func (c *chain) run(ctx context.Context) error {
	warm := warmRounds
	if !c.net.recurrent() {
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
		if err != nil || c.status != Converged {
			return err
		}
		if done += size; c.options.Progress != nil {
			c.options.Progress(done, total)
		}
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
	c.status, c.reason = NotConverged, fmt.Sprintf("the simulated populations still drift after %d rounds", maxRounds)
	return nil
}

// next simulates the present input, and moves towards the corrected fixed point
// by the given share of the way.
func (c *chain) next(ctx context.Context, index int, size, share float64) (round, error) {
	scores, w := stratify(c.window.neurons(size*c.options.Effort)), c.window.shifted(index)
	trains, err := c.simulator.Simulate(ctx, c.drivenModel(w, scores), index)
	if err != nil {
		return round{}, fmt.Errorf("simulating the Gaussian-driven populations: %w", err)
	}
	if len(trains) != len(scores)*len(c.net.groups) {
		return round{}, errors.New("the simulator must return one spike train for each neuron")
	}

	r := round{estimates: c.newActivities()}
	measured, rough := c.newState(), c.newState()
	for i, g := range c.net.groups {
		t := newTally(w, scores, trains[i*len(scores):(i+1)*len(scores)], c.inputs[i].spread.variance() > 0)
		r.tallies = append(r.tallies, t)
		t.activity(&r.estimates[i], c.lags, &g.neuron)
		c.encode(c.block(measured, i), i, &r.estimates[i])
		c.encode(c.block(rough, i), i, &c.outputs[i])
		floats.Sub(c.block(measured, i), c.block(rough, i))
		for k, lag := range c.lags.lags {
			c.block(measured, i)[atCorrelation+k] *= c.window.fade(lag)
		}
		c.decode(&r.estimates[i], i, c.block(c.x, i))
	}

	// The round's own estimate goes all the way, along the line of the move.
	if share = c.move(ctx, measured, share); c.status == Converged {
		for i := range r.estimates {
			from, to := &r.estimates[i], &c.sources[i]
			from.rate += (to.rate - from.rate) / share
			from.variance += (to.variance - from.variance) / share
			floats.Scale(1-1/share, from.correlation)
			floats.AddScaled(from.correlation, 1/share, to.correlation)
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
		next := settle(ctx, c.system, slices.Clone(x))
		c.solver, c.status, c.reason = next.solver, next.status, next.reason
		if c.status == Converged && c.leftover() < 0.01 || share < 0.2 {
			return share
		}
	}
}

// drifts reports whether a rate or a spectrum differs between the first and
// the second half of the rounds, by more than chance and more than matters.
func (c *chain) drifts() bool {
	const half = measuredRounds / 2
	for group := range c.net.groups {
		var rates, powers [measuredRounds]float64
		for i, r := range c.rounds {
			a := &r.estimates[group]
			rates[i], powers[i] = a.rate, a.rate+2*c.lags.integral(a.correlation)
		}
		for _, values := range [][]float64{rates[:], powers[:]} {
			early, earlyError := meanAndError(values[:half])
			late, lateError := meanAndError(values[half:])
			if change := math.Abs(late - early); change > 4*math.Hypot(earlyError, lateError) && change > 2e-3*late+negligibleRate {
				return true
			}
		}
	}
	return false
}

// drivenModel returns one unconnected population for each group, driven by the
// group's present input. Its neurons have the given scores.
func (s *system) drivenModel(w window, scores []node) *models.Model {
	run := s.net.model.Run
	m := &models.Model{Name: "driven", Run: models.Run{Duration: w.duration(), Warmup: w.warmup, Step: run.Step, Timing: run.Timing}}
	for i, g := range s.net.groups {
		in := &s.inputs[i]
		means := models.Value{Kind: models.Each, Values: make([]float64, len(scores))}
		for k, n := range scores {
			means.Values[k] = in.mean + in.spread.offset(n.score)
		}
		neuron := g.neuron
		if neuron.Initial = means; neuron.Kind == models.LIF {
			neuron.Initial = models.Value{Kind: models.Uniform, Min: neuron.Reset, Max: neuron.Threshold}
		}
		m.Populations = append(m.Populations, models.Population{Name: s.net.name(g), Size: len(scores), Neuron: neuron})
		m.Inputs = append(m.Inputs, models.Input{To: i, Kind: models.Constant, Mean: means})

		// External noises bring their own white parts.
		white := in.white
		for _, noise := range g.drive.noises {
			m.Inputs = append(m.Inputs, models.Input{To: i, Kind: models.Gaussian, Noise: *noise})
			white -= noise.Spectrum(math.Inf(1))
		}
		if white > 1e-12*in.white {
			m.Inputs = append(m.Inputs, models.Input{To: i, Kind: models.Gaussian, Noise: s.spectrumTable(w, white, in.coloured)})
		}
	}
	return m
}

// spectrumTable returns the noise with the covariance white·δ + coloured.
func (s *system) spectrumTable(w window, white float64, coloured []float64) models.Noise {
	n := models.Noise{Kind: models.Tabulated}
	f := 0.0
	for ; f < 1/(2*w.bin) && floats.Norm(coloured, 1) > 0; f += max(1/(4*w.longestLag()), f/100) {
		n.Frequencies = append(n.Frequencies, f)
		n.Density = append(n.Density, max(0, white+s.lags.transform(coloured, f)))
	}
	if f == 0 { // a table has at least two rows
		n.Frequencies, n.Density, f = []float64{0}, []float64{white}, 1
	}
	n.Frequencies, n.Density = append(n.Frequencies, f), append(n.Density, white)
	return n
}

// borrowWiringSD gives a Monte Carlo prediction the relative spreads between
// wirings of the default closure. Where that does not hold it takes those of
// the rough neuron, which knows rates only.
func borrowWiringSD(ctx context.Context, p *Prediction, rough *solution) {
	lender, err := Predict(ctx, rough.net.model, Options{})
	ratesOnly := err != nil || lender.Status != Converged || math.Abs(lender.MeanRate-p.MeanRate) > 0.2*p.MeanRate
	if ratesOnly {
		lender = &Prediction{MeanRate: rough.meanRate(), Populations: rough.populations()}
		rough.addWiringSD(ctx, lender)
	}
	scaled := func(sd, theirs, ours float64) float64 {
		if sd == 0 {
			return 0
		}
		return sd * ours / theirs
	}
	p.MeanRateWiringSD = scaled(lender.MeanRateWiringSD, lender.MeanRate, p.MeanRate)
	for i := range p.Populations {
		ours, theirs := &p.Populations[i], &lender.Populations[i]
		for k, sd := range ours.WiringSD.fields() {
			*sd = scaled(*theirs.WiringSD.fields()[k], *theirs.fields()[k], *ours.fields()[k])
		}
		if ratesOnly {
			ours.WiringSD.S0OverRate = math.NaN()
		}
	}
}
