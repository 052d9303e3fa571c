package twotime

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/binning"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// population is the state of one population. A population of sources has its rates only.
type population struct {
	clock
	neuron    *models.Neuron
	intensity closure.Intensity
	paths     []*path
	inputs    []*input

	voltage, rate float64
	currents      []float64 // the means
	taus          []float64 // of the currents
	rates         *history[float64]

	dynamic, static *covariance
	variances       [2]float64 // at the last row, and at the one before
	moments         *history[closure.Moment]
	// These hold the rows of Ĉ and of σ², the dynamic and the static covariance of the intensity.
	correlations, spreads [][]float64

	binned []float64
	excess []float64 // of the counts' variance over their mean, in each window of the Fano factor
}

// path is a projection onto a population.
type path struct {
	field.Path
	source   *population
	bySteps  []float64 // the share of the synapses with a delay of 1, 2, … steps
	byRows   []float64 // their weight on each of the source's latest rows
	sum      float64   // of the arriving rate, over the steps of the present row
	arriving *history[float64]
}

// input is an external one.
type input struct {
	field.Course
	current             int
	mean, spread        float64 // of what acts on the membrane directly
	spikes, white       float64 // the mean and the white density of what passes the current
	coloured            []float64
	factors, amplitudes *history[float64] // on the mean and on the noise, in each row
}

// newPopulations returns them in the given state, which they have had until the given time.
func newPopulations(m *models.Model, state *solve.System, c clock, time float64) (all []*population) {
	for i := range m.Populations {
		p := &population{
			clock: c, neuron: &m.Populations[i].Neuron, rate: state.Outputs[i].Rate,
			binned: make([]float64, binning.Bins(m.Run.Duration)),
			excess: make([]float64, binning.FanoWindows(m.Run.Duration)),
		}
		if all = append(all, p); p.neuron.Has(models.TakesInput) {
			p.intensity, p.voltage = closure.NewIntensity(p.neuron), state.Inputs[i].Mean
			p.taus = state.Net.Groups[i].SynapticTimes()
			p.dynamic = newCovariance(p.neuron.TauM, p.taus, c.spacing(), c.lags)
			p.static = newCovariance(p.neuron.TauM, p.taus, c.spacing(), c.lags)
		}
	}
	steps := 1
	for _, f := range state.Net.Paths() {
		p := newPath(f, all[f.From])
		all[f.To].paths, steps = append(all[f.To].paths, p), max(steps, len(p.bySteps))
	}
	for i, p := range all {
		p.rates = newHistory(steps, p.rate)
		correlation := make([]float64, c.lags)
		for k := range correlation {
			correlation[k] = state.Lags.At(state.Outputs[i].Correlation, float64(k)*c.spacing())
		}
		for range steps/c.stride + 2 {
			p.correlations = append(p.correlations, slices.Clone(correlation))
			p.spreads = append(p.spreads, slices.Repeat([]float64{state.Outputs[i].Variance}, c.lags))
		}
	}
	for i := range m.Inputs {
		p := all[m.Inputs[i].To]
		p.inputs = append(p.inputs, p.newInput(&m.Inputs[i], time))
	}
	return all
}

func newPath(f field.Path, source *population) *path {
	p := &path{Path: f, source: source, arriving: newHistory(source.lags, source.rate)}
	shares := append(f.Delay.Steps(source.step), 0)
	p.bySteps = shares[1:]
	p.bySteps[0] += shares[0] // no spike acts in its own step
	p.byRows = make([]float64, len(p.bySteps)/source.stride+2)
	for k, share := range p.bySteps {
		// The middle of the next row lies half a row after the source's latest.
		row, fraction := math.Modf(max(0, (float64(k)+0.5)/float64(source.stride)-0.5))
		p.byRows[int(row)] += share * (1 - fraction)
		p.byRows[int(row)+1] += share * fraction
	}
	return p
}

func (p *population) newInput(from *models.Input, time float64) *input {
	in := &input{Course: field.CourseOf(from), white: from.Noise.Spectrum(0)}
	level := in.Before(time)
	in.factors, in.amplitudes = newHistory(p.lags, level.Mean), newHistory(p.lags, math.Sqrt(level.Clipped))
	if in.mean, in.spread = from.Mean.Moments(); from.Kind == models.Poisson {
		jump := p.neuron.TauM * from.Weight
		in.current, in.spikes = p.neuron.Route().Of(from.Weight), jump*float64(from.Sources)*from.Rate
		in.white = jump * in.spikes
	} else if field.NoiseMemory(&from.Noise) > 0 {
		// A filter smooths the noise as its mean over a row would. What the rows miss of its area counts as white.
		grid := lag.NewEvenGrid(p.spacing(), p.lags+1)
		in.coloured = field.FilteredNoise(grid, []*models.Noise{&from.Noise}, p.spacing()/math.Sqrt(12))[:p.lags]
		in.white -= p.spacing() * (2*floats.Sum(in.coloured) - in.coloured[0])
	}
	return in
}

// start sets what follows from the settled filters.
func (p *population) start() {
	if p.dynamic == nil {
		return
	}
	p.currents = make([]float64, len(p.taus))
	for _, path := range p.paths {
		floats.AddScaled(p.currents, path.source.rate, path.Means[:len(p.taus)])
	}
	for _, in := range p.inputs {
		p.currents[in.current] += in.spikes * in.amplitudes.latest()[0] * in.amplitudes.latest()[0]
	}
	p.moments = newHistory(p.lags, p.intensity.At(p.voltage, p.variances[0]))
}

// advance sets the means at the end of a step, which lies the given share into the next row.
func (p *population) advance(time, share float64) {
	if p.dynamic == nil {
		p.rate = p.neuron.Rate * field.SourceCourse(p.neuron).Over(time-p.step, time).Clipped
		return
	}
	var arriving [field.MaxCurrents]float64
	for _, path := range p.paths {
		rate := floats.Dot(path.bySteps, path.source.rates.latest()[:len(path.bySteps)])
		path.sum += rate
		for current, mean := range path.Means {
			arriving[current] += rate * mean
		}
	}
	total := 0.0
	for _, in := range p.inputs {
		level := in.Over(time-p.step, time)
		total, arriving[in.current] = total+level.Mean*in.mean, arriving[in.current]+level.Clipped*in.spikes
	}
	for i, tau := range p.taus {
		change := (arriving[i] - p.currents[i]) * -math.Expm1(-p.step/tau)
		p.currents[i] += change
		total += arriving[i] - change*tau/p.step // the current's mean over the step
	}
	p.voltage += (total - p.voltage) * -math.Expm1(-p.step/p.neuron.TauM)
	p.rate = p.intensity.At(p.voltage, p.variances[0]+share*(p.variances[0]-p.variances[1])).Rate
}

// endRow notes what has arrived in the row that ends at the given time.
func (p *population) endRow(time float64) {
	for _, path := range p.paths {
		path.arriving.add(path.sum / float64(p.stride))
		path.sum = 0
	}
	for _, in := range p.inputs {
		level := in.Over(time-p.spacing(), time)
		in.factors.add(level.Mean)
		in.amplitudes.add(math.Sqrt(level.Clipped))
	}
}

// filterRow advances the covariances of the voltage.
func (p *population) filterRow() {
	if p.dynamic == nil {
		return
	}
	for _, path := range p.paths {
		rates := path.arriving.latest()
		for current := range p.taus {
			dynamic, static, private := p.dynamic.inputs[current], p.static.inputs[current], path.Private[current]
			dynamic[0] += path.Dynamic[current] * rates[0] / p.spacing()
			if private > 0 {
				floats.AddScaled(static, path.Static*private/path.PrivateVariance()*rates[0], rates)
			}
			for row, weight := range path.byRows {
				if weight > 0 && path.source.dynamic != nil {
					floats.AddScaled(dynamic, weight*path.Dynamic[current], path.source.correlations[row])
					floats.AddScaled(static, weight*private, path.source.spreads[row])
				}
			}
		}
	}
	for _, in := range p.inputs {
		dynamic, factors, amplitudes := p.dynamic.inputs[in.current], in.factors.latest(), in.amplitudes.latest()
		dynamic[0] += in.white * amplitudes[0] * amplitudes[0] / p.spacing()
		for k, c := range in.coloured {
			dynamic[k] += c * amplitudes[0] * amplitudes[k]
		}
		if in.spread > 0 {
			floats.AddScaled(p.static.direct, in.spread*factors[0], factors)
		}
	}
	p.dynamic.advance()
	p.static.advance()
	p.variances = [2]float64{p.dynamic.membrane.row[0] + p.static.membrane.row[0], p.variances[0]}
}

// correlate adds the row of the intensity's covariances. Its time counts from the start of the recording.
func (p *population) correlate(time float64) {
	if p.dynamic == nil {
		return
	}
	p.moments.add(p.intensity.At(p.voltage, p.variances[0]))
	moments, correlation, spread := p.moments.latest(), recycle(p.correlations), recycle(p.spreads)
	for k, static := range p.static.membrane.row {
		spread[k] = p.intensity.Covariance(&moments[0], &moments[k], static)
		correlation[k] = p.intensity.Covariance(&moments[0], &moments[k], static+p.dynamic.membrane.row[k]) - spread[k]
	}

	// A count's variance exceeds its mean by the integral of Ĉ over both times within the window.
	spacing := p.spacing()
	first := max(0, int((time-spacing-binning.FanoWindow)/binning.FanoHop))
	for k := first; k < len(p.excess) && float64(k)*binning.FanoHop < time+spacing/2; k++ {
		since := (time - float64(k)*binning.FanoHop) / spacing // in rows
		inside := func(lag int) float64 {
			x := since - float64(lag)
			return max(0, min(x+0.5, binning.FanoWindow/spacing)-max(x-0.5, 0))
		}
		sum := -inside(0) * correlation[0]
		for lag := range min(int(since)+2, p.lags) {
			sum += 2 * inside(lag) * correlation[lag]
		}
		p.excess[k] += inside(0) * sum * spacing * spacing
	}
}

// recycle moves the last row to the front, and returns it.
func recycle(rows [][]float64) []float64 {
	last := rows[len(rows)-1]
	copy(rows[1:], rows)
	rows[0] = last
	return last
}
