package ensemble

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// The work of a round in the open loop, at an effort of 1 and in the unit of [window.stepWork].
const (
	groupWork   = 9e7  // what the round aims at for each group
	amplyServed = 8    // more groups than this share the work of that many
	openWork    = 5e10 // the limit for all rounds together
	// cohortSize is the most neurons that share a bank.
	cohortSize = 2048
)

// Open simulates independent neurons, under an input that is given for each round.
type Open struct {
	*Ensemble
	grid             *lag.Grid // of the solver
	effort, workLeft float64
	rounds           int
	shift            float64 // between 0 and 1, and different in each round
	sources          []source
	last             []*Tally    // of the round before, by group
	probes           []lag.Probe // read the solver's curves at each bin of half a recording
}

// Open returns the open loop. Its activities lie on the given grid, and the effort scales the number of its neurons.
func (e *Ensemble) Open(grid *lag.Grid, effort float64) *Open {
	o := &Open{Ensemble: e, grid: grid, effort: effort, workLeft: openWork * max(1, effort)}
	o.sources = make([]source, len(e.net.Groups))
	o.last, o.probes = make([]*Tally, len(o.sources)), make([]lag.Probe, e.window.bins/2+1)
	for k := range o.probes {
		o.probes[k] = grid.Probe(float64(k) * e.window.bin())
	}
	return o
}

// batch is one cohort of a round.
type batch struct {
	group  int
	nodes  []field.Node
	trains [][]int32
	tally  *Tally
}

// Round simulates each group under the input that the given activities make, and returns what its neurons did. The
// tally of Poisson sources is nil. Size scales the number of neurons, and there must be work left for so many rounds.
func (o *Open) Round(
	ctx context.Context, activities []field.Activity, inputs []field.Input, size float64, roundsLeft int,
) ([]*Tally, error) {
	o.rounds++
	_, o.shift = math.Modf(float64(o.rounds) * goldenStride)
	batches, work := o.plan(activities, size)
	if o.workLeft -= work; !(o.workLeft >= float64(roundsLeft-1)*work) {
		return nil, ErrTooLong
	}
	for i, a := range activities {
		s := &o.sources[i]
		s.rate, s.variance, s.spectrum = a.Rate, a.Variance, o.spectrum(&a, o.last[i])
	}
	// Very regular neurons remember their start. With the same warm-up they would repeat the same error.
	warmup, shots := int(float64(o.window.warmup)*(1+o.shift/4)), o.net.Shots(o.grid, activities)
	err := o.parallel(ctx, len(batches), field.MaxCurrents, func(ctx context.Context, i int) (err error) {
		b := &batches[i]
		if in := &inputs[b.group]; o.stepper == nil {
			b.trains, err = o.drive(ctx, b, in, warmup, (o.rounds-1)*len(batches)+i)
		} else {
			b.trains, err = o.feed(ctx, b, in, shots[b.group], warmup, random.New(o.seed, random.Ensemble, o.rounds, i))
		}
		if err == nil {
			b.tally = newTally(o.window, b.nodes, b.trains, inputs[b.group].Spread.Variance() > 0)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	o.last = make([]*Tally, len(o.sources))
	for i := 0; i < len(batches); {
		all := batches[i]
		for i++; i < len(batches) && batches[i].group == all.group; i++ {
			all.nodes, all.trains = slices.Concat(all.nodes, batches[i].nodes), append(all.trains, batches[i].trains...)
			all.tally.add(batches[i].tally)
		}
		o.sources[all.group].setTrains(all.nodes, all.trains)
		o.last[all.group] = all.tally
	}
	return o.last, nil
}

// plan divides the neurons of a round among batches, and returns the work that they take.
func (o *Open) plan(activities []field.Activity, size float64) (batches []batch, work float64) {
	groups := 0
	for _, g := range o.net.Groups {
		if !g.IsSource() {
			groups++
		}
	}
	aim := size * o.effort * groupWork * min(1, amplyServed/float64(groups))
	for i, g := range o.net.Groups {
		if g.IsSource() {
			continue
		}
		each := o.window.stepWork(&activities[i]) + o.window.tallyWork(&activities[i])
		parts := 1
		if o.stepper != nil { // an even number keeps two threads busy
			parts = 2 * int(math.Ceil(aim/each/(2.25*cohortSize)))
		}
		neurons := parts * kernel.Word * max(1, int(aim/each/float64(parts*kernel.Word)+0.5))
		work += float64(neurons)*each + float64(parts)*perRow*float64(o.window.steps())
		first := len(batches)
		batches = append(batches, slices.Repeat([]batch{{group: i}}, parts)...)
		for k, n := range stratify(neurons, o.shift) {
			batches[first+k%parts].nodes = append(batches[first+k%parts].nodes, n)
		}
	}
	return batches, work
}

// feed runs one batch on a bank of its own.
func (o *Open) feed(
	ctx context.Context, b *batch, in *field.Input, shots field.Shots, warmup int, stream random.Stream,
) ([][]int32, error) {
	c, err := o.newCohort(ctx, b.group, o.settled(b.group, len(b.nodes), in.Mean), stream.Uint64())
	if err != nil {
		return nil, err
	}
	c.nodes = b.nodes
	banks := &shelf{Ensemble: o.Ensemble}
	defer banks.clear()
	if err := c.connect(banks, o.sources, c.byScore(in.Spread, shots), false, &stream); err != nil {
		return nil, err
	}
	for _, steps := range []int{warmup, o.window.steps()} {
		c.forget()
		if err := repeat(ctx, steps, func() error { _, err := c.step(); return err }); err != nil {
			return nil, err
		}
	}
	return c.trains(len(b.nodes)), nil
}

// settled returns [Ensemble.unconnected] without the spread of the drive, and near the state that it will have
// at the given mean free voltage.
func (o *Open) settled(group, size int, voltage float64) *models.Model {
	first := o.net.Groups[group].Members[0]
	m := o.unconnected(o.net.Model, first, size, o.net.InputsOf(first))
	for i := range m.Inputs {
		mean, _ := m.Inputs[i].Mean.Moments()
		m.Inputs[i].Mean = models.Value{Mean: mean}
	}
	scatter(&m.Populations[0].Neuron, voltage)
	return m
}

// scatter starts neurons that reset at all phases, and others at the given voltage.
func scatter(n *models.Neuron, voltage float64) {
	if n.Has(models.Resets) {
		n.Initial = models.Value{Kind: models.Uniform, Min: n.Reset, Max: n.Threshold}
	} else if n.Has(models.TakesInput) {
		n.Initial = models.Value{Mean: voltage}
	}
}

// spectrum returns the [window.blockSpectrum] of an activity. The solver's grid is
// too coarse for the ringing of regular trains, so what it loses of the last tally is added.
func (o *Open) spectrum(a *field.Activity, last *Tally) []float64 {
	curve := make([]float64, len(o.probes))
	for k := range o.probes {
		curve[k] = o.probes[k].Read(a.Correlation)
	}
	if last != nil && last.rate > a.Rate/2 {
		coarse := last.coarsen(o.grid)
		for k, value := range last.faded() {
			curve[k] += a.Rate / last.rate * (value - o.probes[k].Read(coarse))
		}
	}
	return o.window.blockSpectrum(curve)
}

// blockSpectrum returns the transform of a correlation, as the sums over blocks have it. The curve has a value for
// each bin of the lag, up to half a recording at most.
func (w window) blockSpectrum(curve []float64) []float64 {
	circle := make([]float64, w.bins)
	for k, value := range curve {
		circle[k], circle[(w.bins-k)%w.bins] = value, value
	}
	spectrum := make([]float64, blocks/2+1)
	for k, c := range fourier.NewFFT(w.bins).Coefficients(nil, circle)[:len(spectrum)] {
		spectrum[k] = real(c) * w.bin() * sincSquared(float64(k)/blocks)
	}
	return spectrum
}

// sincSquared returns the share of the power at x cycles in a bin that a sum over the bin keeps.
func sincSquared(x float64) float64 {
	sinc := special.Sinc(math.Pi * x)
	return sinc * sinc
}

// stratify returns n scores with their weights. They are evenly spaced
// quantiles of a wider Gaussian, which puts more neurons where rates are high. They are shifted by the given share of
// their spacing, so that the rounds do not repeat the same few rates.
func stratify(n int, shift float64) []field.Node {
	nodes, total := make([]field.Node, n), 0.0
	for i := range nodes {
		x := distuv.UnitNormal.Quantile((float64(i) + shift) / float64(n))
		z := 0.2 + 1.35*x
		nodes[i] = field.Node{
			Weight: special.NormalPDF(z) / special.NormalPDF(x), Score: min(max(z, -field.MaxScore), field.MaxScore),
		}
		total += nodes[i].Weight
	}
	for i := range nodes {
		nodes[i].Weight /= total
	}
	return nodes
}
