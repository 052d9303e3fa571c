package ensemble

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/internal/unwired"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// cohort is some simulated neurons of one group.
type cohort struct {
	*Ensemble
	group  int
	nodes  []field.Node // one for each neuron
	tiles  []unwired.Tile
	noises []models.Input // the external ones that are coloured
	feeds  []feed         // by channel, and then by noise

	// These serve the closed loop.
	scores  [][]float64 // of each neuron's static input, by channel
	replays bool        // the neurons are sources that fire given spikes
	merits  []float64   // put the neurons in the order of their rates

	fired []uint32 // the neurons that have fired, step after step
	ends  []int    // the length of fired after each step
}

// feed gives the neurons the input through one channel.
type feed struct {
	outlets [][]outlet // by tile

	// The input of the next step is the mean, and as much of the bank as the speed says. At a speed of 1
	// the sources fire at the rates that the bank was made for.
	mean, speed float64
	white       float64 // the density of the input at that speed
	behind      float64 // in rows, of which the next step reads the whole ones
}

// outlet is where a feed reaches one receptor of a tile.
type outlet struct {
	*kernel.Reader
	state []float32
	gain  float64 // what a mean input of 1 adds to the state in a step
}

// newCohort returns the neurons of a model that [Ensemble.unconnected] made.
func (e *Ensemble) newCohort(ctx context.Context, group int, m *models.Model, seed uint64) (*cohort, error) {
	m.Run.Duration = 1000*e.window.duration() + 2*(e.net.Model.Run.Warmup+e.net.Model.Run.Duration)
	noises := takeNoises(m)
	tiles, err := e.stepper.Unwired(ctx, m, seed, int64(e.memory))
	if err != nil {
		return nil, fmt.Errorf("simulating the single neurons: %w", err)
	}
	return &cohort{Ensemble: e, group: group, nodes: make([]field.Node, m.Neurons()), tiles: tiles, noises: noises}, nil
}

// unconnected returns a model of some neurons of one population of a model, with their start and those of the
// inputs that go to them.
func (e *Ensemble) unconnected(from *models.Model, population, size int, inputs []models.Input) *models.Model {
	p := from.Populations[population]
	if initial := p.Neuron.Initial; initial.Kind == models.Each && len(initial.Values) != size {
		p.Neuron.Initial = models.Value{}
	}
	p.Size, p.Neuron.Rest = size, 0
	m := &models.Model{
		Name: "ensemble", Run: models.Run{Step: e.window.step, Timing: models.Grid},
		Populations: []models.Population{p},
	}
	for _, in := range inputs {
		if in.To == population {
			in.To = 0
			m.Inputs = append(m.Inputs, in)
		}
	}
	return m
}

// connect gives the cohort banks that are made from the sources, and gives each neuron its static input. With
// private set, the banks leave out what the neurons share.
func (c *cohort) connect(
	banks *shelf, sources []source, rule offsetRule, private bool, stream *random.Stream,
) (err error) {
	g := c.net.Groups[c.group]
	if g.IsSource() {
		return nil
	}
	c.feeds = make([]feed, len(c.channels[c.group]))
	for channel := range c.feeds {
		f := &c.feeds[channel]
		var supplies []supply
		for i := range c.links[c.group] {
			if l := &c.links[c.group][i]; l.channel == channel {
				s := supply{l, &sources[l.source], l.dynamic}
				if private {
					s.coupling = l.private
				}
				f.mean, f.white, supplies = f.mean+l.mean*s.rate, f.white+s.coupling*s.rate, append(supplies, s)
			}
		}
		offsets, louder := rule(channel, staticOf(supplies, g.Neuron.TauM))
		b := &bank{}
		if f.speed = 1; f.white > 0 {
			if b, err = banks.bank(supplies, g.Neuron.TauM, stream); err != nil {
				return err
			}
			louder /= f.white
		}
		if supplies != nil || slices.Max(offsets) > 0 {
			c.read(f, c.channels[c.group][channel].shares, b, offsets, louder, stream)
		}
	}
	return c.addNoises(stream)
}

// read sets the outlets of a feed. A neuron's noise has a higher variance by the share louder for each unit
// of its offset.
func (c *cohort) read(
	f *feed, shares models.Shares, b *bank, offsets []float64, louder float64, stream *random.Stream,
) {
	wander, rows := newEvenly(silverStride, stream), b.rows
	if rows == nil {
		rows = make([]uint32, kernel.BankRow)
	}
	gains := make([]float64, len(offsets))
	for i, offset := range offsets {
		gains[i] = math.Sqrt(max(0, 1+louder*offset))
		offsets[i] += gains[i] * math.Sqrt(b.wander) * distuv.UnitNormal.Quantile(wander.next())
	}
	f.outlets = make([][]outlet, len(c.tiles))
	for k, t := range c.tiles {
		start := *stream // the receptors of one channel get the same spikes
		for receptor, share := range shares {
			if share == 0 {
				continue
			}
			*stream = start
			in := t.Inflows[receptor]
			o := outlet{kernel.NewReader(rows, len(in.State), stream.Below), in.State, share * in.Gain * c.perStep()}
			for i := range t.Size {
				o.Static[i] = float32(offsets[t.Start+i] * o.gain)
				o.Gain[i] = float32(gains[t.Start+i] * b.scale * share * in.Gain)
			}
			f.outlets[k] = append(f.outlets[k], o)
		}
	}
}

// perStep returns the weight that must arrive in each step to give a mean input of 1.
func (c *cohort) perStep() float64 { return c.window.step / c.net.Groups[c.group].Neuron.TauM }

// step advances the neurons, and returns how many fired.
func (c *cohort) step() (int, error) {
	for channel := range c.feeds {
		f := &c.feeds[channel]
		f.behind += f.speed - math.Floor(f.behind)
	}
	before := len(c.fired)
	for i := range c.tiles {
		t := &c.tiles[i]
		for channel := range c.feeds {
			if f := &c.feeds[channel]; f.outlets != nil {
				for _, o := range f.outlets[i] {
					c.path.Feed(o.state, o.Reader, int(f.behind), float32(f.speed), float32(f.mean*o.gain))
				}
			}
		}
		var ok bool
		if c.fired, ok = t.Step(c.fired); !ok {
			return 0, ErrRunaway
		}
	}
	c.ends = append(c.ends, len(c.fired))
	return len(c.fired) - before, nil
}

// forget starts a new recording.
func (c *cohort) forget() { c.fired, c.ends = c.fired[:0], slices.Grow(c.ends[:0], c.window.steps()) }

// trains returns the steps in which each of the first n neurons has fired.
func (c *cohort) trains(n int) [][]int32 {
	counts, total := make([]int, n), 0
	for _, neuron := range c.fired {
		if int(neuron) < n {
			counts[neuron]++
			total++
		}
	}
	trains, all := make([][]int32, n), make([]int32, total)
	for i, count := range counts {
		trains[i], all = all[:0:count], all[count:]
	}
	start := 0
	for step, end := range c.ends {
		for _, neuron := range c.fired[start:end] {
			if int(neuron) < n {
				trains[neuron] = append(trains[neuron], int32(step))
			}
		}
		start = end
	}
	return trains
}

// repeat calls step so many times, unless it fails or the work is cut short.
func repeat(ctx context.Context, times int, step func() error) error {
	for i := range times {
		if i%64 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}
