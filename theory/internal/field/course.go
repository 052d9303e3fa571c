package field

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/spikefield/spikefield/models"
)

// Course tells how an input or a source varies in time. One that acts from time 0 is taken to have acted before.
type Course struct {
	models.Span
	Modulation *models.Modulation
}

// CourseOf returns the course of an input.
func CourseOf(in *models.Input) Course { return Course{in.Active, in.Modulation} }

// SourceCourse returns the course of a population of Poisson sources.
func SourceCourse(n *models.Neuron) Course { return Course{n.Active, n.Modulation} }

// Level is a factor on an input. Clipped is that on a rate, a variance or a conductance, which stop at zero.
type Level struct{ Mean, Clipped float64 }

// Over returns the mean level from one time up to a later one.
func (c Course) Over(from, to float64) Level {
	first, last := from, min(to, c.End())
	if c.Start > 0 {
		first = max(from, c.Start)
	}
	if last <= first {
		return Level{}
	}
	share := (last - first) / (to - from)
	return Level{share * c.Modulation.Mean(first, last), share * c.Modulation.ClippedMean(first, last)}
}

// Is reports whether the course has a modulation of the given kind.
func (c Course) Is(kind models.ModulationKind) bool {
	return c.Modulation != nil && c.Modulation.Kind == kind
}

// held returns the level of a stationary state at a time: a table's factor there, or the mean of a sine or a signal.
func (c Course) held(time float64) Level {
	end := time
	if c.Is(models.Sine) {
		end += 1 / c.Modulation.Frequency
	}
	return Level{c.Modulation.Mean(time, end), c.Modulation.ClippedMean(time, end)}
}

// instant, in seconds, is far shorter than any time step.
const instant = 1e-7

// Before returns the level of the stationary state that lasts until a time, which is no later than the onset.
func (c Course) Before(time float64) Level {
	if c.Start > max(0, time-instant) {
		return Level{}
	}
	return c.held(time - instant)
}

// onset returns the time of the first change that is neither periodic nor random, or +Inf.
func (c Course) onset() float64 {
	if c.Start > 0 {
		return c.Start
	}
	if m := c.Modulation; c.Is(models.Table) {
		if row := slices.IndexFunc(m.Factors, func(f float64) bool { return f != m.Factors[0] }); row > 0 {
			return min(c.End(), m.Times[row-1])
		}
	}
	return c.End()
}

// courses returns those of all inputs and sources.
func courses(m *models.Model) (all []Course) {
	for i := range m.Inputs {
		all = append(all, CourseOf(&m.Inputs[i]))
	}
	for i := range m.Populations {
		all = append(all, SourceCourse(&m.Populations[i].Neuron))
	}
	return all
}

// HasModulation reports whether an input or a source of m has one of the given kind.
func HasModulation(m *models.Model, kind models.ModulationKind) bool {
	return slices.ContainsFunc(courses(m), func(c Course) bool { return c.Is(kind) })
}

// Onset returns the time up to which m is in a stationary or periodic state. It is no later than the recording's start.
func Onset(m *models.Model) float64 {
	onset := m.Run.Warmup
	for _, c := range courses(m) {
		onset = min(onset, c.onset())
	}
	for _, p := range m.Populations {
		if s := p.Neuron.Spikes; s != nil && len(s.Times) > 0 {
			onset = min(onset, s.Times[0])
		}
	}
	return max(0, onset)
}

// BeforeOnset returns the stationary model that holds until the [Onset].
func BeforeOnset(m *models.Model) *models.Model {
	onset := Onset(m)
	return Steady(m, onset-instant, onset-instant/2)
}

// Steady returns the stationary part of m between two times. It has what acts throughout them, at the level of the
// first. Replayed spikes become Poisson trains of their mean rate. Only random modulations remain.
func Steady(m *models.Model, from, to float64) *models.Model {
	steady := *m
	steady.Inputs, steady.Populations = nil, slices.Clone(m.Populations)
	acts := func(c Course) bool { return c.Covers(max(from, 0), max(to, 0)) }
	for _, in := range m.Inputs {
		if c := CourseOf(&in); acts(c) {
			if in.Active = (models.Span{}); !c.Is(models.Random) {
				in = Held(m, in, from)
			}
			steady.Inputs = append(steady.Inputs, in)
		}
	}
	for i := range steady.Populations {
		p := &steady.Populations[i]
		n, c := &p.Neuron, SourceCourse(&p.Neuron)
		if n.Active = (models.Span{}); n.Spikes != nil {
			count := sort.SearchFloat64s(n.Spikes.Times, to) - sort.SearchFloat64s(n.Spikes.Times, from)
			*n = models.Neuron{Kind: models.PoissonSource, Rate: float64(count) / float64(p.Size) / (to - from)}
		} else if !acts(c) {
			n.Rate, n.Modulation = 0, nil
		} else if !c.Is(models.Random) {
			n.Rate, n.Modulation = n.Rate*c.held(from).Clipped, nil
		}
	}
	return &steady
}

// Held returns an input of m without its modulation, at the level that a stationary state has at the given time.
func Held(m *models.Model, in models.Input, time float64) models.Input {
	if in.Modulation == nil {
		return in
	}
	level := CourseOf(&in).held(time)
	if in.Modulation = nil; in.Conducts(&m.Populations[in.To].Neuron) {
		level.Mean = level.Clipped
	}
	in.Mean, in.Rate = scaledValue(in.Mean, level.Mean), level.Clipped*in.Rate
	in.Noise.SD, in.Noise.Gain = math.Sqrt(level.Clipped)*in.Noise.SD, level.Clipped*in.Noise.Gain
	in.Noise.Density = scaledList(in.Noise.Density, level.Clipped)
	return in
}

func scaledValue(v models.Value, factor float64) models.Value {
	if factor == 0 {
		return models.Value{}
	}
	v.Mean, v.SD, v.Shift = factor*v.Mean, math.Abs(factor)*v.SD, factor*v.Shift
	v.Min, v.Max = min(factor*v.Min, factor*v.Max), max(factor*v.Min, factor*v.Max)
	v.Values = scaledList(v.Values, factor)
	return v
}

func scaledList(values []float64, factor float64) (scaled []float64) {
	for _, x := range values {
		scaled = append(scaled, factor*x)
	}
	return scaled
}

// Shifted returns m on a clock that starts at the given time of its own, which may be negative.
func Shifted(m *models.Model, origin float64) *models.Model {
	// It returns false for what has stopped by then.
	shift := func(span *models.Span, modulation **models.Modulation) bool {
		if span.End() <= origin {
			return false
		}
		if span.Start > 0 {
			span.Start = max(0, span.Start-origin)
		}
		if span.Stop > 0 {
			span.Stop -= origin
		}
		if *modulation != nil {
			moved := **modulation
			moved.Phase, moved.Times = moved.Phase+2*math.Pi*moved.Frequency*origin, nil
			for _, time := range (*modulation).Times {
				moved.Times = append(moved.Times, time-origin)
			}
			*modulation = &moved
		}
		return true
	}
	shifted := *m
	shifted.Inputs, shifted.Populations = nil, slices.Clone(m.Populations)
	for _, in := range m.Inputs {
		if shift(&in.Active, &in.Modulation) {
			shifted.Inputs = append(shifted.Inputs, in)
		}
	}
	for i := range shifted.Populations {
		n := &shifted.Populations[i].Neuron
		if !shift(&n.Active, &n.Modulation) {
			n.Rate, n.Active = 0, models.Span{}
		}
		if s := n.Spikes; s != nil {
			first := sort.SearchFloat64s(s.Times, origin)
			n.Spikes = &models.ReplayedSpikes{Neurons: s.Neurons[first:]}
			for _, time := range s.Times[first:] {
				n.Spikes.Times = append(n.Spikes.Times, time-origin)
			}
		}
	}
	return &shifted
}

// Varies reports whether a population consists of sources whose rate is not constant.
func Varies(n *models.Neuron) bool { return n.Spikes != nil || SourceCourse(n) != Course{} }

// warnOfTimedInputs tells, once for each population, what the stationary state leaves out.
func (net *Network) warnOfTimedInputs() {
	m := net.Timed
	from, to := m.Run.Warmup, m.Run.Warmup+m.Run.Duration
	describe := func(c Course, changes bool, what string) string {
		switch {
		case c.Covers(from, to) && changes:
			return "the course in time of " + what
		case c.Covers(from, to):
			return ""
		case c.Stop > 0:
			return fmt.Sprintf("%s, active from %g s to %g s", what, c.Start, c.Stop)
		}
		return fmt.Sprintf("%s, active from %g s on", what, c.Start)
	}
	leftOut := make([][]string, len(m.Populations))
	for i := range m.Inputs {
		in := &m.Inputs[i]
		what := fmt.Sprintf("the %s input to %s", in.Kind, m.Populations[in.To].Name)
		leftOut[in.To] = append(leftOut[in.To], describe(CourseOf(in), in.ChangesIn(from, to), what))
	}
	for i := range m.Populations {
		p := &m.Populations[i]
		own := describe(SourceCourse(&p.Neuron), p.Neuron.ChangesIn(from, to), "the sources "+p.Name)
		all := slices.DeleteFunc(append(leftOut[i], own), func(text string) bool { return text == "" })
		if len(all) == 0 {
			continue
		} else if len(all) > 1 {
			all[0] += fmt.Sprintf(", and %d more of its inputs", len(all)-1)
		}
		net.Warn(TimedInput, p.Name, "The stationary state leaves out %s, since it holds only what is steady "+
			"throughout the recording (%g s to %.9g s).", all[0], from, to)
	}
}
