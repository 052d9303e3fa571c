package exact

import (
	"math"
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

	course *cells.Course // nil without a modulation
	mean   float64       // of the counts, at the factor 1
}

func (t *tile) connectPoisson(train cells.Poisson, slice float64) {
	course := t.population.NewCourse(train.Modulation)
	for i, stream := range t.population.Streams(random.PoissonDrive, train.Input, t.span) {
		first, end := uint64(i*kernel.Block), uint64(min((i+1)*kernel.Block, t.span.Len()))
		p := poissonInput{stream: stream, end: end, active: train.Active}
		p.Shower = kernel.Shower{First: first, Mask: 1<<bits.Len64(end-first-1) - 1, Weight: train.Weight}
		p.Seed(p.stream.Uint64)
		p.mean, p.course = train.Rate*slice*float64(p.Mask+1), course
		if course == nil {
			p.counts = random.NewPoisson(p.mean)
		}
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
		if t.drawn = p.draw(e.path, t.drawn, t.middle()); p.active.Start > t.start || p.active.End < t.end {
			outside := func(event kernel.Event) bool { return !p.active.Holds(t.start + offsetOf(event, e.slice)) }
			kept := slices.DeleteFunc(t.drawn[n:], outside)
			t.drawn = t.drawn[:n+len(kept)]
		}
	}
}

// draw appends a slice's spikes.
func (p *poissonInput) draw(path kernel.Path, events []kernel.Event, now float64) []kernel.Event {
	n, count := len(events), 0
	if p.course == nil {
		count = p.counts.Draw(&p.stream)
	} else {
		count = p.stream.Poisson(float64(p.mean * max(p.course.At(now), 0)))
	}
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
	for to := t.noiseTarget; len(to) >= 4; to, impulses = to[4:], impulses[4:] { // it has whole words
		x, y := (*[4]float64)(to), (*[4]float32)(impulses)
		x[0], x[1], x[2], x[3] = x[0]+float64(y[0]), x[1]+float64(y[1]), x[2]+float64(y[2]), x[3]+float64(y[3])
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
		mean := t.population.MeanFrom(time, t.span)
		for _, s := range t.swings {
			for i, swing := range s.means {
				mean[i] += float64(s.excess * swing)
			}
		}
		t.changes = append(t.changes, meanChange{e.clamp(time - t.start), mean})
	}
}

// swingInput is what a modulation adds to a constant input: each neuron's mean, times the factor less 1.
type swingInput struct {
	active cells.Interval
	course *cells.Course
	means  []float64
	excess float64 // the factor less 1, as the tile's mean holds it
}

func (t *tile) connectSwing(swing cells.Tonic) {
	s := swingInput{active: swing.Active, course: t.population.NewCourse(swing.Modulation)}
	for i := t.span.Start; i < t.span.End; i++ {
		s.means = append(s.means, cells.At(swing.Mean, i))
	}
	t.swings, t.mean = append(t.swings, s), slices.Clone(t.mean)
}

// modulate gives the constant input its value for the step that begins with this slice. A change between
// two slices, unlike one within a slice, needs no neuron to be replayed.
func (t *tile) modulate(e *Engine) {
	changed := false
	for k := range t.swings {
		s, excess := &t.swings[k], 0.0
		if s.active.Holds(t.middle()) {
			excess = s.course.At(t.middle()) - 1
		}
		if change := excess - s.excess; change != 0 {
			means, voltages := t.mean[:len(s.means)], t.voltage[:len(s.means)]
			for i, swing := range s.means {
				rise := float64(change * swing)
				means[i], voltages[i] = means[i]+rise, voltages[i]-rise
			}
			s.excess, changed = excess, true
		}
	}
	if changed {
		t.neurons.changeMean(e)
	}
}

// sourceSpan is sources that a part owns.
type sourceSpan struct {
	cells.Sources
	spikes     cells.Spikes // of a window
	population int32
	probes     []cells.Probe
}

// advance appends the spikes of the window, and reads the probes.
func (s *sourceSpan) advance(e *Engine, fired []spike) []spike {
	end := e.start(e.done + e.window)
	if end == e.end { // no window follows for a replayed spike at the very end
		end = math.Nextafter(end, math.Inf(1))
	}
	s.Before(end, &s.spikes)
	for i, time := range s.spikes.Times {
		fired = append(fired, spike{time, s.spikes.Neurons[i], s.population})
	}
	first := e.stepsBefore(e.done) + 1
	for step := first; s.probes != nil && step <= e.stepsBefore(e.done+e.window); step++ {
		for _, probe := range s.probes {
			e.tracer.Note(step-first, probe, 0, s.Rate(float64((float64(step)-0.5)*e.step)))
		}
	}
	return fired
}
