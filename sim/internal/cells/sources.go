package cells

import (
	"iter"
	"math"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// Sources draws the spikes of a span of Poisson sources. The spikes of a block
// form one Poisson train, and each belongs to a random source of the block.
// Their times are real numbers, the same under both timings; the grid moves each
// to the end of its step.
type Sources struct {
	population *Population
	trains     []train // one for each block
}

type train struct {
	stream      random.Stream
	first, size int     // of the block, in the network
	next        float64 // the time of its next spike
}

// NewSources starts the sources of a span.
func (p *Population) NewSources(span team.Span) *Sources {
	s := &Sources{population: p}
	for i, stream := range p.Streams(random.Firing, p.Index, span) {
		start := span.Start + i*kernel.Block
		size := min(kernel.Block, span.End-start)
		s.trains = append(s.trains, train{stream, int(p.First) + start, size, p.Active.Start})
		s.drawNext(&s.trains[i])
	}
	return s
}

func (s *Sources) drawNext(t *train) {
	t.next += t.stream.Exponential() / (s.population.Neuron.Rate * float64(t.size))
	if !s.population.Active.Holds(t.next) {
		t.next = math.Inf(1)
	}
}

// Before yields the times and the neurons of the spikes that come before a time
// and have not been yielded yet, block by block.
func (s *Sources) Before(end float64) iter.Seq2[float64, uint32] {
	return func(yield func(float64, uint32) bool) {
		for i := range s.trains {
			for t := &s.trains[i]; t.next < end; {
				time, neuron := t.next, uint32(t.first+t.stream.Below(t.size))
				if s.drawNext(t); !yield(time, neuron) {
					return
				}
			}
		}
	}
}

// Rate returns the rate of each source at a time.
func (s *Sources) Rate(time float64) float64 {
	if s.population.Active.Holds(time) {
		return s.population.Neuron.Rate
	}
	return 0
}
