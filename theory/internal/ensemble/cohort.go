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
	group int
	nodes []field.Node // one for each neuron
	tiles []unwired.Tile
	feeds []feed // by receptor

	fired []uint32 // the neurons that have fired, step after step
	ends  []int    // the length of fired after each step
}

// feed gives the neurons the input at one receptor.
type feed struct {
	readers []*kernel.Reader // by tile; nil if nothing arrives

	// The input of the next step is the mean, in mV, and as much of the bank as the speed says. At a speed of 1
	// the sources fire at the rates that the bank was made for.
	mean, speed float64
	white       float64 // the density of the input at that speed
	behind      float64 // the part of a row that is yet to be read
	// fixed is the share of the static input that is external, and does not follow the speed.
	fixed float64
}

// newCohort returns neurons that have the external input of a group, less its spread.
func (e *Ensemble) newCohort(ctx context.Context, group int, nodes []field.Node, in *field.Input, seed uint64) (*cohort, error) {
	m := e.unconnected(group, len(nodes), models.Value{Mean: in.Mean})
	m.Run.Duration = 1000 * e.window.duration()
	tiles, err := e.stepper.Unwired(ctx, m, seed, int64(e.memory))
	if err != nil {
		return nil, fmt.Errorf("simulating the single neurons: %w", err)
	}
	return &cohort{Ensemble: e, group: group, nodes: nodes, tiles: tiles}, nil
}

// unconnected returns a model of some neurons of a group with their external input, of which the mean is the same for
// all. Neurons without a reset start at the given voltage.
func (e *Ensemble) unconnected(group, size int, voltage models.Value) *models.Model {
	g := e.net.Groups[group]
	neuron := g.Neuron
	if neuron.Has(models.Resets) {
		neuron.Initial = models.Value{Kind: models.Uniform, Min: neuron.Reset, Max: neuron.Threshold}
	} else if !g.IsSource() {
		neuron.Initial = voltage
	}
	m := &models.Model{
		Name: "ensemble", Run: models.Run{Step: e.window.step, Timing: models.Grid},
		Populations: []models.Population{{Name: e.net.Name(g), Size: size, Neuron: neuron}},
	}
	for _, in := range e.net.Model.Inputs {
		if in.To == g.Members[0] && e.net.Acts(in.Active) {
			mean, _ := in.Mean.Moments()
			in.To, in.Active, in.Mean = 0, models.Span{}, models.Value{Mean: mean}
			m.Inputs = append(m.Inputs, in)
		}
	}
	return m
}

// connect gives the cohort banks that are made from the sources, and gives each neuron the static input of its score. With
// private set, the banks leave out what the neurons share.
func (c *cohort) connect(
	banks *shelf, sources []source, spread field.Spread, shots field.Shots, private bool, stream *random.Stream,
) (err error) {
	g := c.net.Groups[c.group]
	if g.IsSource() {
		return nil
	}
	offsets, tau := make([]float64, len(c.nodes)), g.Neuron.TauM
	for i, n := range c.nodes {
		offsets[i] = shots.StaticInput(spread, n.Score)
	}
	c.feeds = make([]feed, len(g.Neuron.Receptors()))
	// A static variance is shared out among the receptors, and the first takes what is not from the network.
	rest := spread.Variance()
	for receptor := len(c.feeds) - 1; receptor >= 0; receptor-- {
		f := &c.feeds[receptor]
		var supplies []supply
		var static, covariance float64 // the second is that of the static input with the white density
		for i := range c.links[c.group] {
			l := &c.links[c.group][i]
			if l.receptor != receptor {
				continue
			}
			s := supply{l, &sources[l.source], l.dynamic}
			if private {
				s.coupling = l.private
			}
			own := l.staticVariance(s.source)
			static, covariance = static+own, covariance+own*tau*l.cube/l.square
			f.mean, f.white = f.mean+l.mean*s.rate, f.white+s.coupling*s.rate
			supplies = append(supplies, s)
		}
		if receptor == 0 && rest > static {
			f.fixed, static = 1-static/rest, rest
		}
		if rest -= static; supplies == nil && static == 0 {
			continue
		}
		b := &bank{}
		if f.speed = 1; f.white > 0 {
			if b, err = banks.bank(supplies, tau, stream); err != nil {
				return err
			}
		}
		var share, louder float64
		if total := spread.Variance(); total > 0 {
			if share = static / total; f.white > 0 {
				louder = covariance / (total * f.white)
			}
		}
		c.read(receptor, b, offsets, share, louder, stream)
	}
	return nil
}

// read sets the readers of a feed. Each neuron gets the given share of its offset, in mV. A neuron with a higher
// offset has more or faster excitatory sources, or fewer inhibitory ones. So its noise is louder, by the given share
// for each mV.
func (c *cohort) read(receptor int, b *bank, offsets []float64, share, louder float64, stream *random.Stream) {
	f, wander := &c.feeds[receptor], newEvenly(silverStride, stream)
	rows := b.rows
	if rows == nil {
		rows = make([]uint32, kernel.BankRow)
	}
	for _, t := range c.tiles {
		in := t.Inflows[receptor]
		r := kernel.NewReader(rows, len(in.State), stream.Below)
		for i, offset := range offsets[t.Start:][:t.Size] {
			gain := math.Sqrt(max(0, 1+louder*offset))
			static := share*offset + gain*math.Sqrt(b.wander)*distuv.UnitNormal.Quantile(wander.next())
			r.Static[i], r.Gain[i] = float32(static*c.perStep()*in.Gain), float32(gain*b.scale*in.Gain)
		}
		f.readers = append(f.readers, r)
	}
}

// perStep returns the weight that must arrive in each step to give a mean input of 1 mV.
func (c *cohort) perStep() float64 { return c.window.step / c.net.Groups[c.group].Neuron.TauM }

// step advances the neurons, and returns how many fired.
func (c *cohort) step() (int, error) {
	var rows [field.MaxCurrents]int
	for receptor := range c.feeds {
		f := &c.feeds[receptor]
		f.behind += f.speed
		rows[receptor] = int(f.behind)
		f.behind -= float64(rows[receptor])
	}
	before, perStep := len(c.fired), c.perStep()
	for i := range c.tiles {
		t := &c.tiles[i]
		for receptor := range c.feeds {
			if f, in := &c.feeds[receptor], &t.Inflows[receptor]; f.readers != nil {
				c.path.Feed(in.State, f.readers[i], rows[receptor], float32(f.fixed+(1-f.fixed)*f.speed),
					float32(f.mean*perStep*in.Gain))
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
