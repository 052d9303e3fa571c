package ensemble

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// leastRate, in Hz, is the rate for which the bank of a silent source is made, since the source may wake up.
const leastRate = 0.01

// replica is one run of the closed loop. Its neurons live on from round to round.
type replica struct {
	*Ensemble
	stream  random.Stream
	kick    int // the steps for which each population is yet taken to fire at a high rate
	sources []source
	cohorts []*cohort
	banks   *shelf
	relay   *relay
	shared  []sharedVoltage
}

// outcome is what one round of a replica tells.
type outcome struct {
	samples []Sample // by group
	bands   []matrix // the cross-spectra of the activities
	shared  []float64
}

// newReplica makes the neurons of a model, which is the network's but for the course of its inputs.
func (e *Ensemble) newReplica(
	ctx context.Context, s start, from *models.Model, stream random.Stream,
) (*replica, error) {
	r := &replica{Ensemble: e, stream: stream, sources: slices.Clone(s.sources), banks: &shelf{Ensemble: e}}
	before := make([]float64, len(s.sources)) // the rates
	for i, p := range from.Populations {
		m := r.unconnected(from, i, p.Size, from.Inputs)
		if s.settled != nil {
			before[i] = s.sources[i].rate
			scatter(&m.Populations[0].Neuron, s.settled[i])
		}
		drawEvenly(&m.Populations[0], evenly{r.stream.Uniform(), stride(len(r.channels[i]))})
		c, err := r.newCohort(ctx, i, m, r.stream.Uint64())
		if err != nil {
			return nil, err
		}
		c.replays = p.Neuron.Spikes != nil
		c.drawScores(r.stream.Uniform)
		r.cohorts = append(r.cohorts, c)
		r.shared = append(r.shared, newSharedVoltage(&p.Neuron, r.channels[i], r.window.step))
	}
	r.relay = newRelay(r.cohorts, before)
	return r, nil
}

// drawEvenly lists the thresholds of a population that draws them, which keeps the luck of one network out of
// the prediction.
func drawEvenly(p *models.Population, shares evenly) {
	n := &p.Neuron
	if n.DrawnThreshold.Kind == models.Fixed || n.DrawnThreshold.Kind == models.Each {
		return
	}
	quantile, values := field.Quantile(n.DrawnThreshold), make([]float64, p.Size)
	for i := range values {
		values[i] = quantile(shares.next())
	}
	n.DrawnThreshold = models.Value{Kind: models.Each, Values: values}
	n.Threshold, _ = n.DrawnThreshold.Moments()
}

// connect makes the banks and the static inputs from the sources.
func (r *replica) connect() error {
	r.banks.clear()
	for i := range r.sources {
		r.sources[i].rate = max(r.sources[i].rate, leastRate)
	}
	for _, c := range r.cohorts {
		if err := c.connect(r.banks, r.sources, c.byChannel, true, &r.stream); err != nil {
			return err
		}
	}
	return nil
}

// run starts a new recording, and takes some steps.
func (r *replica) run(ctx context.Context, steps int) error {
	for i, c := range r.cohorts {
		c.forget()
		r.shared[i].forget()
	}
	return repeat(ctx, steps, r.step)
}

// round connects the neurons to the sources of the round before, and records them after a warm-up.
func (r *replica) round(ctx context.Context, warmup int) (outcome, error) {
	if err := r.connect(); err != nil {
		return outcome{}, err
	}
	for _, steps := range []int{warmup, r.window.steps()} {
		if err := r.run(ctx, steps); err != nil {
			return outcome{}, err
		}
	}
	out := outcome{bands: r.crossSpectra(r.cohorts)}
	for i, c := range r.cohorts {
		if ctx.Err() != nil {
			return outcome{}, ctx.Err()
		}
		s, err := r.measure(c)
		if err != nil {
			return outcome{}, err
		}
		out.samples, out.shared = append(out.samples, s), append(out.shared, r.shared[i].variance())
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
		sent := float64(spikes)
		if g := r.net.Groups[i]; r.kick > 0 && !g.IsSource() {
			sent = max(sent, g.Neuron.HighRate()*r.window.step*float64(len(c.nodes)))
		}
		r.relay.send(r.path, i, sent)
	}
	r.kick--
	r.relay.advance()
	return nil
}

// measure tallies as many of a cohort's neurons as it pays to, and makes them the group's source.
func (r *replica) measure(c *cohort) (Sample, error) {
	const fewest, most, mostWork = 256, 4096, 2e9
	from, w := &r.sources[c.group], r.window
	s := Sample{Rate: float64(len(c.fired)) / (float64(len(c.nodes)) * w.duration())}
	if r.net.Groups[c.group].IsSource() && !c.replays {
		if field.Varies(&r.net.Timed.Populations[c.group].Neuron) {
			from.rate = s.Rate
		}
		from.spectrum = make([]float64, len(from.spectrum)) // by their own clock they are Poisson trains
		return s, nil
	}
	a := &field.Activity{Rate: s.Rate, Variance: from.variance}
	affordable := float64(len(c.nodes)) * w.stepWork(a) / (6 * w.tallyWork(a))
	n := int(min(max(affordable, fewest), most, mostWork/w.tallyWork(a)))
	if n < 2 {
		return s, ErrTooLong
	}
	nodes := c.rank(min(len(c.nodes), n))
	trains := c.trains(len(nodes))
	if s.Tally = newTally(w, nodes, trains, c.replays || !r.net.HasUniformInput(c.group)); s.Tally.rate > 0 {
		s.Variance = s.Tally.variance() * (s.Rate / s.Tally.rate) * (s.Rate / s.Tally.rate)
	}
	from.rate, from.variance = s.Rate, max(0, s.Variance)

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
	from.setTrains(nodes, trains)
	from.spectrum = w.blockSpectrum(newTally(w, nodes, trains, false).faded())
	return s, nil
}

// sharedVoltage follows the part of the free voltage that the mean input gives to all neurons of a group.
type sharedVoltage struct {
	leaks, currents     []float64 // by channel
	leak, voltage       float64
	steps, sum, squares float64
}

// newSharedVoltage takes each channel as one current. That is right for the neurons that have a free voltage.
func newSharedVoltage(n *models.Neuron, channels []channel, step float64) sharedVoltage {
	v := sharedVoltage{leak: -math.Expm1(-step / n.TauM), currents: make([]float64, len(channels))}
	for _, c := range channels {
		v.leaks = append(v.leaks, -math.Expm1(-step/n.Receptors()[floats.MaxIdx(c.shares)].Tau))
	}
	return v
}

func (v *sharedVoltage) step(feeds []feed) {
	total := 0.0
	for i := range min(len(feeds), len(v.currents)) {
		v.currents[i] += (feeds[i].mean - v.currents[i]) * v.leaks[i]
		total += v.currents[i]
	}
	v.voltage += (total - v.voltage) * v.leak
	v.steps, v.sum, v.squares = v.steps+1, v.sum+v.voltage, v.squares+v.voltage*v.voltage
}

func (v *sharedVoltage) forget() { v.steps, v.sum, v.squares = 0, 0, 0 }

func (v *sharedVoltage) variance() float64 { return max(0, v.squares-v.sum*v.sum/v.steps) / v.steps }
