// Package exact is the engine for spike times in continuous time.
//
// Time is cut into slices. They only group the work: spikes fall anywhere in them.
// If a neuron does not fire, its state at the end of a slice is a weighted sum of
// the arrivals. The weights depend on the arrivals' times and not on their targets,
// so all neurons advance by vector sums. The sum of the excitatory arrivals also
// bounds the voltage within the slice. Only a neuron whose bound says that it might
// fire has its arrivals replayed one by one.
package exact

import (
	"cmp"
	"slices"
	"sort"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// Engine is a [cells.Engine].
type Engine struct {
	schedule
	path        kernel.Path
	step, end   float64
	populations []*cells.Population
	decays      [][]*decay // for each population and receptor
	wiring      *wiring.Wiring
	tracer      *cells.Tracer

	done     int       // slices
	backlogs []backlog // for each population
	parts    []*part
	merged   []spike // scratch for Collect
}

type spike struct {
	time       float64
	neuron     uint32
	population int32
}

func byTimeThenNeuron(a, b spike) int {
	switch {
	case a.time < b.time:
		return -1
	case a.time > b.time:
		return 1
	default:
		return cmp.Compare(a.neuron, b.neuron)
	}
}

// backlog is the spikes of a population that may not have been delivered yet.
type backlog struct {
	times   []float64
	sources []uint32 // within the population
	dropped int      // the number of earlier spikes that have been dropped
	keep    float64  // how long a spike must stay, in seconds
}

// New returns an engine that will run until the given time.
func New(
	path kernel.Path, m *models.Model, end float64, populations []*cells.Population, w *wiring.Wiring,
	tracer *cells.Tracer,
) *Engine {
	sampled := slices.ContainsFunc(populations, func(p *cells.Population) bool { return p.Noises != nil }) ||
		slices.ContainsFunc(m.Inputs, func(in models.Input) bool { return in.Modulation != nil })
	e := &Engine{
		schedule: newSchedule(m.Run.Step, m.Populations, sampled, w), path: path, step: m.Run.Step, end: end,
		populations: populations, wiring: w, tracer: tracer, backlogs: make([]backlog, len(populations)),
	}
	for _, p := range populations {
		e.decays = append(e.decays, newDecays(p, e.slice))
	}
	for _, p := range w.Projections {
		e.backlogs[p.From].keep = max(e.backlogs[p.From].keep, p.MaxDelay+2*e.start(e.window))
	}
	tracer.Reserve(e.stepsBefore(e.window) + 2)
	for i := range w.Parts {
		e.parts = append(e.parts, e.newPart(i))
	}
	return e
}

// stepsBefore returns the number of steps that have ended when a slice begins.
func (e *Engine) stepsBefore(slice int) int { return int(e.start(slice)/e.step + 1e-6) }

// Advance implements [cells.Engine].
func (e *Engine) Advance(part int) { e.parts[part].advance() }

// Collect implements [cells.Engine].
func (e *Engine) Collect(out *cells.Spikes) (float64, error) {
	for _, p := range e.parts {
		if p.runaway != nil {
			return e.start(e.done), p.runaway.Runaway()
		}
	}
	e.merge()
	for i := range e.backlogs {
		e.backlogs[i].forget(e.start(e.done))
	}
	for _, s := range e.merged {
		if b := &e.backlogs[s.population]; b.keep > 0 {
			b.times = append(b.times, s.time)
			b.sources = append(b.sources, s.neuron-e.populations[s.population].First)
		}
		if s.time <= e.end {
			out.Times, out.Neurons = append(out.Times, s.time), append(out.Neurons, s.neuron)
		}
	}
	first := e.stepsBefore(e.done) + 1
	e.done += e.window
	for step := first; len(e.tracer.Neurons) > 0 && step <= e.stepsBefore(e.done); step++ {
		if time := cells.StepTime(step, e.step); time <= e.end {
			if err := e.tracer.Flush(step-first, time); err != nil {
				return time, err
			}
		}
	}
	return min(e.start(e.done), e.end), nil
}

// merge joins the parts' sorted spikes, from the back so that it needs no second buffer.
func (e *Engine) merge() {
	merged := e.merged[:0]
	for _, p := range e.parts {
		i, j := len(merged)-1, len(p.fired)-1
		merged = slices.Grow(merged, len(p.fired))[:len(merged)+len(p.fired)]
		for k := len(merged) - 1; j >= 0; k-- {
			if i >= 0 && byTimeThenNeuron(merged[i], p.fired[j]) > 0 {
				merged[k], i = merged[i], i-1
			} else {
				merged[k], j = p.fired[j], j-1
			}
		}
	}
	e.merged = merged
}

// forget drops the spikes that have been delivered. To copy little, it waits until they are more than half.
func (b *backlog) forget(now float64) {
	if old := sort.SearchFloat64s(b.times, now-b.keep); 2*old > len(b.times) {
		b.times, b.sources = slices.Delete(b.times, 0, old), slices.Delete(b.sources, 0, old)
		b.dropped += old
	}
}
