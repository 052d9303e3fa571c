package grid

import (
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/samebits"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/team"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// leak returns the share of a variable with the time constant tau that decays in a step.
func leak(step, tau float64) float64 {
	if tau == 0 {
		return 1
	}
	return float64(step / tau * samebits.Exprel(-step/tau))
}

// response returns the voltage that a spike of unit weight adds, through a
// receptor, in the first step that it affects.
func response(p *cells.Population, step float64, r models.Receptor) float64 {
	if r.Tau == 0 {
		return 1
	}
	return p.Response(step, r.Tau)
}

// inflow is the state to which the spikes at one receptor are added, for a
// population or a span of it: the synaptic current, or the voltage if the
// synapses are instantaneous, as those of GLM neurons are.
type inflow struct {
	// Vector kernels add weight × gain to single, which has whole blocks.
	single []float32
	gain   float64
	// For neurons in double precision, double is the current, which lasts for one
	// step if the synapses are instantaneous. Then single holds only one step's
	// arrivals, and the gain is 1. Otherwise double is nil.
	double []float64
	// shares is nil unless this is a port that feeds several receptors. It holds one step's arrivals for them.
	shares []float32
}

// inflows holds the inflow of each receptor, or of each of the [cells.Ports].
type inflows []inflow

// newInflows returns those of a population's receptors and of its ports. A port that feeds one receptor is that one.
func (e *Engine) newInflows(p *cells.Population) (receptors, ports inflows) {
	n, inDouble := team.Span{End: p.Size}.Padded(kernel.Block), e.needsDouble(p)
	blank := func() inflow {
		in := inflow{single: hugemem.Aligned[float32](n), gain: 1}
		if inDouble {
			in.double = hugemem.Aligned[float64](n)
		}
		return in
	}
	for _, receptor := range p.Receptors {
		in := blank()
		if !inDouble && p.Neuron.Has(models.TakesInput) {
			in.gain = dynamicsOf(&p.Neuron).gain(p, e.step, receptor)
		}
		receptors = append(receptors, in)
	}
	if p.Ports == nil {
		return receptors, receptors
	}
	for _, shares := range p.Ports {
		if only := slices.Index(shares, 1); only >= 0 {
			ports = append(ports, receptors[only])
			continue
		}
		in := blank()
		for _, share := range shares {
			in.shares = append(in.shares, float32(share))
		}
		ports = append(ports, in)
	}
	return receptors, ports
}

// within returns the inflows of a span of the population.
func (in inflows) within(span team.Span) inflows {
	in = slices.Clone(in)
	for i := range in {
		in[i].single = in[i].single[span.Start:][:span.Padded(kernel.Block)]
		if in[i].double != nil {
			in[i].double = in[i].double[span.Start:span.End]
		}
	}
	return in
}

// inlet holds the inflows at which a route arrives, by the [cells.Sign] of a weight.
type inlet [2]inflow

func (in inflows) inlet(r models.Route) inlet { return inlet{in[r.Positive], in[r.Negative]} }

// common returns the inflow that takes the spikes of both signs in single precision,
// or nil if there is none. That is the usual case, and callers have a faster loop for it.
func (in *inlet) common() *inflow {
	if to := &in[0]; to.double == nil && &to.single[0] == &in[1].single[0] {
		return to
	}
	return nil
}

// add adds one spike.
func (in *inlet) add(neuron uint32, weight float64) { in[cells.Sign(weight)].add(neuron, weight) }

func (to *inflow) add(neuron uint32, weight float64) {
	if to.double != nil {
		to.double[neuron] += weight
	} else {
		to.single[neuron] += float32(weight * to.gain)
	}
}

// receive adds events.
func (in *inlet) receive(events []event) {
	if to := in.common(); to != nil {
		state, gain := to.single, to.gain
		for _, e := range events {
			state[e.neuron] += float32(e.weight * gain)
		}
		return
	}
	for _, e := range events {
		in.add(e.neuron, e.weight)
	}
}

// addRow adds a spike through each of a list's synapses from start to end.
func (in *inlet) addRow(l *wiring.List, start, end int) {
	if to := in.common(); to != nil {
		state, gain := to.single, to.gain
		for i, target := range l.Targets[start:end] {
			state[target] += float32(l.Weight.At(start+i) * gain)
		}
		return
	}
	for i, target := range l.Targets[start:end] {
		in.add(target, l.Weight.At(start+i))
	}
}

// addToAll adds a spike of one weight to each of some neurons.
func (in *inlet) addToAll(neurons []uint32, weight float64) {
	to := &in[cells.Sign(weight)]
	if state := to.double; state != nil {
		for _, neuron := range neurons {
			state[neuron] += weight
		}
		return
	}
	state, scaled := to.single, float32(weight*to.gain)
	for _, neuron := range neurons {
		state[neuron] += scaled
	}
}
