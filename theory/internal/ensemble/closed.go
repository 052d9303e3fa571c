package ensemble

import (
	"context"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// In the closed loop each population has as many simulated neurons as in the model. Their input has two parts. All
// get the same mean, which follows the populations' own delayed activity. Each also gets private noise from a bank,
// which stands for how its synapses differ from the mean ones.
//
// That noise comes from the same spikes as the mean, so it must swell and pause with the activity. The trains in
// a bank are therefore stored by the clock of their population, which ticks once for each of its spikes. They
// are read back by that clock in the next round.
const (
	closedWarmRounds = 2
	fewestRounds     = 3 // that a replica measures
	mostRounds       = 8
	mostSamples      = 16 // rounds of all replicas, at an effort of 1

	// These are at an effort of 1, in the unit of [window.stepWork].
	closedWork  = 6e9  // what the measured rounds aim at
	closedLimit = 3e11 // of all rounds

	// leastRate, in Hz, is the rate for which the bank of a silent source is made, since the source may wake up.
	leastRate = 0.01
)

// Closed simulates neurons that share their populations' activity, starting from the state of an open loop in which
// each group is one population. It returns the statistics of each, which are zero for Poisson sources.
func (o *Open) Closed(
	ctx context.Context, activities []field.Activity, effort float64, report progress.Func,
) ([]Measured, *Spectra, error) {
	work, banks := 0.0, 0
	for i, p := range o.net.Model.Populations {
		work += float64(p.Size+perRow) * o.window.stepWork(&activities[i])
		banks += len(p.Neuron.Receptors())
	}
	samples := min(effort*closedWork/work, effort*mostSamples)
	replicas := 2 * int(math.Ceil(samples/(2*mostRounds)))
	rounds := closedWarmRounds + max(fewestRounds, int(samples/float64(replicas)+0.5))
	if !(work*float64(replicas*rounds) <= closedLimit*max(1, effort)) || o.bytes(banks) > o.memory/2 {
		return nil, nil, ErrTooLong
	}

	var mutex sync.Mutex
	done, outcomes := 0.0, make([][]outcome, replicas)
	err := o.parallel(ctx, replicas, banks, func(ctx context.Context, i int) error {
		r, err := o.newReplica(ctx, activities, random.New(o.seed, random.Ensemble, 0, i))
		if err != nil {
			return err
		}
		defer r.banks.clear()
		for round := range rounds {
			out, err := r.round(ctx, round == 0)
			if err != nil {
				return err
			}
			if round >= closedWarmRounds {
				outcomes[i] = append(outcomes[i], out)
			}
			mutex.Lock()
			done++
			report.Report("simulating neurons that share their input", done, float64(replicas*rounds))
			mutex.Unlock()
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	all := slices.Concat(outcomes...)
	measured, err := o.SummarizeAll(ctx, len(all), func(round, group int) Sample { return all[round].samples[group] })
	if err != nil {
		return nil, nil, err
	}
	return measured, o.newSpectra(all, measured), nil
}

// replica is one run of the closed loop. Its neurons live on from round to round.
type replica struct {
	*Ensemble
	stream     random.Stream
	activities []field.Activity // of the round before; only their rates and variances are kept up
	sources    []source
	cohorts    []*cohort
	banks      *shelf
	relay      *relay
	shared     []sharedVoltage
}

// outcome is what one round of a replica tells.
type outcome struct {
	samples []Sample // by group
	bands   []matrix // the cross-spectra of the activities
	shared  []float64
}

func (o *Open) newReplica(ctx context.Context, activities []field.Activity, stream random.Stream) (*replica, error) {
	r := &replica{
		Ensemble: o.Ensemble, stream: stream, activities: slices.Clone(activities), sources: slices.Clone(o.sources),
		banks: &shelf{Ensemble: o.Ensemble},
	}
	for i, g := range r.net.Groups {
		// Any first few neurons are a fair sample of all.
		nodes, shares := make([]field.Node, r.net.Model.Populations[i].Size), newEvenly(goldenStride, &r.stream)
		for k := range nodes {
			nodes[k].Score = min(max(distuv.UnitNormal.Quantile(shares.next()), -field.MaxScore), field.MaxScore)
		}
		in := g.NewInput(r.grid)
		g.Gather(&in, activities)
		c, err := r.newCohort(ctx, i, nodes, &in, r.stream.Uint64())
		if err != nil {
			return nil, err
		}
		r.cohorts, r.shared = append(r.cohorts, c), append(r.shared, newSharedVoltage(g, r.window.step))
	}
	r.relay = newRelay(r.cohorts, activities)
	return r, nil
}

// round makes the banks and the static inputs from the round before, and records the neurons.
func (r *replica) round(ctx context.Context, first bool) (outcome, error) {
	r.banks.clear()
	shots := r.net.Shots(r.grid, r.activities)
	for i, a := range r.activities {
		s := &r.sources[i]
		s.rate, s.variance = max(a.Rate, leastRate), a.Variance
	}
	for i, c := range r.cohorts {
		spread := r.net.Groups[i].Drive.Spread
		for _, l := range r.links[i] {
			spread.Gaussian += l.staticVariance(&r.sources[l.source])
		}
		if err := c.connect(r.banks, r.sources, spread, shots[i], true, &r.stream); err != nil {
			return outcome{}, err
		}
	}
	// Later rounds change the input so little that they need less time to settle.
	warmup := r.window.warmup
	if !first {
		warmup /= 4
	}
	for _, steps := range []int{warmup, r.window.steps()} {
		for i, c := range r.cohorts {
			c.forget()
			r.shared[i].forget()
		}
		if err := repeat(ctx, steps, r.step); err != nil {
			return outcome{}, err
		}
	}
	out := outcome{bands: r.crossSpectra(r.cohorts)}
	for i, c := range r.cohorts {
		if ctx.Err() != nil {
			return outcome{}, ctx.Err()
		}
		out.samples, out.shared = append(out.samples, r.measure(c)), append(out.shared, r.shared[i].variance())
	}
	return out, nil
}

func (r *replica) step() error {
	for i, c := range r.cohorts {
		r.relay.deliver(c)
		r.shared[i].step(c.feeds)
		spikes, err := c.step()
		if err != nil {
			return err
		}
		r.relay.send(r.path, i, spikes)
	}
	r.relay.advance()
	return nil
}

// measure tallies as many of a cohort's neurons as it pays to, and makes them the group's source.
func (r *replica) measure(c *cohort) Sample {
	const fewest, most = 256, 4096
	a, w := &r.activities[c.group], r.window
	s := Sample{Rate: float64(len(c.fired)) / (float64(len(c.nodes)) * w.duration())}
	if r.net.Groups[c.group].IsSource() {
		return s
	}
	a.Rate = s.Rate
	affordable := float64(len(c.nodes)) * w.stepWork(a) / (6 * w.tallyWork(a))
	nodes := c.nodes[:min(len(c.nodes), int(min(max(affordable, fewest), most)))]
	for i := range nodes {
		nodes[i].Weight = 1 / float64(len(nodes))
	}
	trains := c.trains(len(nodes))
	if s.Tally = newTally(w, nodes, trains, !r.net.HasUniformInput(c.group)); s.Tally.rate > 0 {
		s.Variance = s.Tally.variance() * (s.Rate / s.Tally.rate) * (s.Rate / s.Tally.rate)
	}
	a.Variance = max(0, s.Variance)

	perSpike := float64(w.steps()) / float64(len(c.fired))
	for _, train := range trains {
		for k, step := range train { // the spikes of one step come in any order
			before := 0
			if step > 0 {
				before = c.ends[step-1]
			}
			train[k] = int32(min(perSpike*(float64(before)+r.stream.Uniform()*float64(c.ends[step]-before)),
				float64(w.steps()-1)))
		}
		slices.Sort(train)
	}
	r.sources[c.group].setTrains(nodes, trains)
	r.sources[c.group].spectrum = w.blockSpectrum(newTally(w, nodes, trains, false).faded())
	return s
}

// sharedVoltage follows the part of the free voltage that the mean input gives to all neurons of a group.
type sharedVoltage struct {
	leaks, currents     []float64 // by receptor
	leak, voltage       float64
	steps, sum, squares float64
}

func newSharedVoltage(g *field.Group, step float64) sharedVoltage {
	v := sharedVoltage{leak: -math.Expm1(-step / g.Neuron.TauM)}
	for _, tau := range g.SynapticTimes() {
		v.leaks, v.currents = append(v.leaks, -math.Expm1(-step/tau)), append(v.currents, 0)
	}
	return v
}

func (v *sharedVoltage) step(feeds []feed) {
	total := 0.0
	for i := range feeds {
		v.currents[i] += (feeds[i].mean - v.currents[i]) * v.leaks[i]
		total += v.currents[i]
	}
	v.voltage += (total - v.voltage) * v.leak
	v.steps, v.sum, v.squares = v.steps+1, v.sum+v.voltage, v.squares+v.voltage*v.voltage
}

func (v *sharedVoltage) forget() { v.steps, v.sum, v.squares = 0, 0, 0 }

func (v *sharedVoltage) variance() float64 { return max(0, v.squares-v.sum*v.sum/v.steps) / v.steps }
