package cells

import (
	"math"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// Sources is a span of neurons that fire on their own. The times of their spikes are real
// numbers, the same under both timings; the grid moves each to the end of its step.
type Sources interface {
	// Before sets out to the spikes that come before a time and have not been given yet, in no particular order.
	Before(end float64, out *Spikes)
	// Rate returns the rate of each source at a time, if it has one. The times of the calls must not go back.
	Rate(time float64) float64
}

// poissonSources is a span of Poisson sources. The spikes of a block form one
// Poisson train, and each belongs to a random source of the block.
//
// Under a modulation, the trains are drawn on a clock whose speed is the factor.
type poissonSources struct {
	population *Population
	trains     []train // one for each block

	course, traced *Course // for the spikes and for Rate; nil without a modulation
	done           int     // steps
	clock          float64 // at their end
}

type train struct {
	stream      random.Stream
	first, size int     // of the block, in the network
	next        float64 // the time of its next spike
}

// NewSources starts the Poisson sources of a span.
func (p *Population) NewSources(span team.Span) Sources {
	m := p.Neuron.Modulation
	s := &poissonSources{population: p, course: p.NewCourse(m), traced: p.NewCourse(m)}
	for i, stream := range p.Streams(random.Firing, p.Index, span) {
		start := span.Start + i*kernel.Block
		size := min(kernel.Block, span.End-start)
		if s.trains = append(s.trains, train{stream: stream, first: int(p.First) + start, size: size}); m == nil {
			s.trains[i].next = p.Active.Start
		}
		s.drawNext(&s.trains[i])
	}
	return s
}

func (s *poissonSources) drawNext(t *train) {
	t.next += t.stream.Exponential() / (s.population.Neuron.Rate * float64(t.size))
	if s.course == nil && !s.population.Active.Holds(t.next) {
		t.next = math.Inf(1)
	}
}

func (s *poissonSources) Before(end float64, out *Spikes) {
	if out.reset(); s.course == nil {
		s.fire(0, 1, end, out)
		return
	}
	for p := s.population; ; s.done++ {
		start, stop := StepTime(s.done, p.step), StepTime(s.done+1, p.step)
		if start >= end {
			return
		}
		speed := s.course.At((start + stop) / 2)
		if speed <= 0 || start >= p.Active.End || stop <= p.Active.Start {
			continue
		}
		if s.fire(start, speed, min(stop, end), out); stop > end {
			return
		}
		s.clock += float64(speed * (stop - start))
	}
}

// fire adds the spikes before end, for a clock that shows s.clock at start and has a steady speed.
func (s *poissonSources) fire(start, speed, end float64, out *Spikes) {
	for i := range s.trains {
		for t := &s.trains[i]; ; {
			time := start + max(t.next-s.clock, 0)/speed
			if !(time < end) {
				break
			}
			neuron := uint32(t.first + t.stream.Below(t.size))
			if s.drawNext(t); s.population.Active.Holds(time) {
				out.add(time, neuron)
			}
		}
	}
}

func (s *poissonSources) Rate(time float64) float64 {
	switch p := s.population; {
	case !p.Active.Holds(time):
		return 0
	case s.traced != nil:
		return p.Neuron.Rate * max(s.traced.At(time), 0)
	default:
		return p.Neuron.Rate
	}
}
