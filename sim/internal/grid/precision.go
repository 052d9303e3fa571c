package grid

import (
	"fmt"
	"math"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

const (
	// Under this share of τ_m, a step changes the voltage by too little for single precision.
	fineStep = 1. / 4000
	// Under this share of its time constant, a step takes too little off a slow variable for single precision.
	fineDecay = 0.99e-5
	// roundingTolerance is the error of the voltage that single precision may
	// cause at worst, as a share of the kind's voltageScale.
	roundingTolerance = 1e-3
)

// needsDouble reports whether a population runs in double precision, if its kind has the choice. Neurons
// that fire at a threshold do if their inputs were listed one by one, since their spikes may be
// compared one by one. So do all neurons whose statistics rounding could move.
func (e *Engine) needsDouble(p *cells.Population) bool {
	n, d := &p.Neuron, dynamicsOf(&p.Neuron)
	if d.single == nil || d.double == nil {
		return d.single == nil
	}
	scale := d.voltageScale(n)
	return n.Has(models.FiresAtThreshold) && p.Listed && p.Noises == nil ||
		e.step < fineStep*n.TauM || e.roundingError(p, scale) > roundingTolerance*scale
}

// roundingError bounds the error of the voltage in single precision. An addition
// errs by up to 2⁻²⁴ of the sum. Equal weights round alike each time, so the
// errors are assumed to add up, for as long as the state takes to decay.
func (e *Engine) roundingError(p *cells.Population, voltageScale float64) float64 {
	n := &p.Neuron
	if !n.Has(models.Plain) {
		return e.roundingErrorOfParts(p, voltageScale)
	}
	_, slowest := p.Receptors.TimeRange()
	// The size of the state where it matters, near threshold, and of its parts.
	size := math.Abs(n.Threshold-p.Centre()) + (p.GreatestMean - p.LeastMean) + min(voltageScale, math.MaxFloat32)
	additions, drive := e.arrivals(p)
	additions, drive = additions+float64(len(p.Swings)), drive+p.GreatestSwing
	inflowSteps := max(slowest/e.step, 1) // how long an inflow keeps an error
	if p.Receptors.Instantaneous() {
		inflowSteps = n.TauM / e.step
	}
	inflowSize := size*inflowSteps + drive // excitation and inhibition cancel in each step
	if len(p.Receptors) > 1 {
		inflowSize = (size + drive) * inflowSteps // in separate currents they do not cancel
	}
	return 0x1p-24 * (size*n.TauM/e.step + additions*inflowSize)
}

// roundingErrorOfParts is the same bound for a neuron that is put together from parts. Their times may lie
// far apart, so it counts each by itself.
func (e *Engine) roundingErrorOfParts(p *cells.Population, voltageScale float64) float64 {
	n := &p.Neuron
	size := math.Abs(n.Threshold) + min(voltageScale, math.MaxFloat32)
	sum := (size + max(p.GreatestMean, -p.LeastMean, p.GreatestSwing)*e.step/n.TauM) * n.TauM / e.step
	additions, drives := make([]float64, len(p.Receptors)), make([]float64, len(p.Receptors))
	add := func(port int, rate, weight, mostAdditions float64) {
		for i := range drives {
			if p.Ports == nil && i == port || p.Ports != nil && p.Ports[port][i] > 0 {
				share := 1.0
				if p.Ports != nil {
					share = p.Ports[port][i]
				}
				additions[i] += min(rate*e.step, mostAdditions)
				drives[i] += float64(share * rate * math.Abs(weight) * n.TauM)
			}
		}
	}
	for _, train := range p.Poisson {
		add(train.Port, train.PeakRate, train.Weight, min(poissonDraws(train.PeakRate*e.step), maxDraws))
	}
	for _, projection := range e.wiring.Projections {
		if projection.To != p.Index {
			continue
		}
		rate, most := cells.LikelyRate(&e.populations[projection.From].Neuron), 1.0
		if projection.Storage == wiring.AsList {
			most = math.Inf(1)
		}
		rate *= projection.Synapses / float64(p.Size)
		add(projection.Route.Of(projection.Weight.Mean), rate, projection.TypicalWeight(), most)
	}
	for i, r := range p.Receptors {
		if r.Conductance {
			drives[i] *= math.Abs(r.Reversal - n.Threshold)
		}
		sum += float64(drives[i] * additions[i] * max(r.Tau, r.Rise, e.step) / e.step)
	}
	_, slowest := p.Receptors.TimeRange()
	for _, a := range n.Adaptation {
		slowest = max(slowest, a.Tau)
	}
	if e.step < fineDecay*slowest {
		return math.Inf(1)
	}
	return 0x1p-24 * sum
}

// arrivals estimates how many additions are made to a neuron's inflow in a step,
// and the mean voltage that its spiking inputs would give if none cancelled.
func (e *Engine) arrivals(p *cells.Population) (additions, drive float64) {
	additions = 2 // the decay, and the packed synapses or the constant input
	for _, train := range p.Poisson {
		additions += min(poissonDraws(train.PeakRate*e.step), maxDraws)
		drive += train.PeakRate * math.Abs(train.Weight) * p.Neuron.TauM
	}
	for _, projection := range e.wiring.Projections {
		if projection.To != p.Index {
			continue
		}
		rate := cells.LikelyRate(&e.populations[projection.From].Neuron)
		indegree := projection.Synapses / float64(p.Size)
		drive += indegree * rate * projection.TypicalWeight() * p.Neuron.TauM
		switch projection.Storage {
		case wiring.AsList:
			additions += indegree * rate * e.step
		case wiring.AsMatrix:
			additions++
		case wiring.AsPacked: // summed as integers
		}
	}
	return additions, drive
}

// checkSums stops a run in which sums of packed levels could overflow. They have
// room for one spike through each synapse in a step, but GLM neurons and Poisson
// sources can fire several.
func (e *Engine) checkSums(spikes *stepSpikes) error {
	grown := false
	for i, p := range e.populations {
		if n := float64(len(spikes.of(i))); n > e.repeats[i]*float64(p.Size) {
			e.repeats[i], grown = n/float64(p.Size), true
		}
	}
	if !grown {
		return nil
	}
	arrivals := make([]float64, len(e.populations))
	for _, p := range e.wiring.Projections {
		if p.Storage != wiring.AsPacked {
			continue
		}
		if arrivals[p.To] += e.repeats[p.From] * p.Synapses / float64(p.Targets); arrivals[p.To] > wiring.MaxArrivals {
			return fmt.Errorf("%w: the neurons of population %q get more than %d spikes in a step",
				cells.ErrRunaway, e.populations[p.To].Name, wiring.MaxArrivals)
		}
	}
	return nil
}
