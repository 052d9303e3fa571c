package exact

import (
	"math/bits"
	"slices"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// poissonInput is the merged trains of one block. It draws for a number of neurons
// that is a power of two, and drops the spikes of those that the block lacks.
type poissonInput struct {
	kernel.Shower
	stream random.Stream
	counts random.Poisson // in a slice
	end    uint64         // of the block, within the tile
	active cells.Interval
}

func (t *tile) connectPoisson(train cells.Poisson, slice float64) {
	for i, stream := range t.population.Streams(random.PoissonDrive, train.Input, t.span) {
		first, end := uint64(i*kernel.Block), uint64(min((i+1)*kernel.Block, t.span.Len()))
		p := poissonInput{stream: stream, end: end, active: train.Active}
		p.Shower = kernel.Shower{First: first, Mask: 1<<bits.Len64(end-first-1) - 1, Weight: train.Weight}
		p.Seed(p.stream.Uint64)
		p.counts = random.NewPoisson(train.Rate * slice * float64(p.Mask+1))
		t.poisson = append(t.poisson, p)
	}
}

// drawPoisson adds the Poisson input of the slice to the events.
func (t *tile) drawPoisson(e *Engine) {
	for i := range t.poisson {
		p := &t.poisson[i]
		if p.active.Start >= t.end || p.active.End <= t.start {
			continue
		}
		n := len(t.drawn)
		if t.drawn = p.draw(e.path, t.drawn); p.active.Start > t.start || p.active.End < t.end {
			outside := func(event kernel.Event) bool { return !p.active.Holds(t.start + offsetOf(event, e.slice)) }
			kept := slices.DeleteFunc(t.drawn[n:], outside)
			t.drawn = t.drawn[:n+len(kept)]
		}
	}
}

// draw appends a slice's spikes.
func (p *poissonInput) draw(path kernel.Path, events []kernel.Event) []kernel.Event {
	n, count := len(events), p.counts.Draw(&p.stream)
	if count == 0 {
		return events
	}
	batches := (count + kernel.EventBatch - 1) / kernel.EventBatch * kernel.EventBatch
	events = slices.Grow(events, batches)[:n+batches]
	if path.DrawEvents(events[n:], &p.Shower); p.First+p.Mask < p.end {
		return events[:n+count]
	}
	for _, event := range events[n:][:count] {
		events[n] = event
		n += int((event.Neuron() - p.end) >> 63) // a branch would often be mispredicted
	}
	return events[:n]
}

// drawNoise gives each neuron the Gaussian input of the step that begins with
// this slice, as one impulse. If that can make it fire at once, the impulse is an
// event, to be summed with whatever else arrives at that instant.
func (t *tile) drawNoise(step float64) {
	impulses := t.impulses[:len(t.voltage)]
	clear(impulses)
	t.noise.Add(t.start+float64(step/2), impulses)
	if t.noiseTarget == nil {
		for i, impulse := range impulses[:t.span.Len()] {
			t.drawn = append(t.drawn, kernel.Event{Place: kernel.PlaceOf(-0.5, uint64(i)), Weight: float64(impulse)})
		}
	}
	for i := range t.noiseTarget {
		t.noiseTarget[i] += float64(impulses[i])
	}
}

// meanChange is a change of the constant input within a slice.
type meanChange struct {
	offset float64
	mean   []float64 // of each neuron of the tile, from then on
}

// findChanges lists the changes of the constant input in the slice.
func (t *tile) findChanges(e *Engine) {
	t.changes = t.changes[:0]
	for ; len(t.switches) > 0 && t.switches[0] < t.end; t.switches = t.switches[1:] {
		time := t.switches[0]
		t.changes = append(t.changes, meanChange{e.clamp(time - t.start), t.population.MeanFrom(time, t.span)})
	}
}

// sourceSpan is Poisson sources that a part owns.
type sourceSpan struct {
	*cells.Sources
	population int32
	probes     []cells.Probe
}

// advance appends the spikes of the window, and reads the probes.
func (s *sourceSpan) advance(e *Engine, fired []spike) []spike {
	for time, neuron := range s.Before(e.start(e.done + e.window)) {
		fired = append(fired, spike{time, neuron, s.population})
	}
	first := e.stepsBefore(e.done) + 1
	for _, probe := range s.probes {
		for step := first; step <= e.stepsBefore(e.done+e.window); step++ {
			e.tracer.Note(step-first, probe, 0, s.Rate(float64((float64(step)-0.5)*e.step)))
		}
	}
	return fired
}
