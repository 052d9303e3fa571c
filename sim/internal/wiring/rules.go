package wiring

import (
	"context"
	"math"
	"runtime"
	"unsafe"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// A rule appends the targets of a source, in ascending order. It may be called from several goroutines.
type rule func(dst []uint32, source int) []uint32

// excluded returns how many partners each neuron must leave out: itself or none.
func (p *Projection) excluded() int {
	if p.NoAutapses && p.From == p.To {
		return 1
	}
	return 0
}

// skipSelf moves partners that were drawn among all neurons but self to their numbers.
func (p *Projection) skipSelf(partners []uint32, self int) {
	if p.excluded() == 0 {
		return
	}
	for i, partner := range partners {
		if partner >= uint32(self) {
			partners[i]++
		}
	}
}

func (p *Projection) bernoulli() rule {
	trials := random.NewBernoulli(p.Probability, p.Synapses)
	return func(dst []uint32, source int) []uint32 {
		start := len(dst)
		dst = trials.Successes(dst, random.New(p.seed, random.Targets, p.index, source), p.Targets-p.excluded())
		p.skipSelf(dst[start:], source)
		return dst
	}
}

// shareTotal shares the total among the sources. Poisson counts are
// multinomial given their sum, so it draws a few too few that way and deals
// out the rest one by one.
func (p *Projection) shareTotal(degrees []uint32) {
	stream, total := random.New(p.seed, random.OutDegrees, p.index, 0), float64(p.Total)
	counts := random.NewPoisson(max(total-float64(3*math.Sqrt(total)), 0) / float64(p.Sources))
	left := -1
	for left < 0 {
		left = int(p.Total)
		for i := range degrees {
			degrees[i] = uint32(counts.Draw(&stream))
			left -= int(degrees[i])
		}
	}
	for range left {
		degrees[stream.Below(p.Sources)]++
	}
}

// maxTransposers limits the threads of fixedIndegree, since each needs a counter for every source.
const maxTransposers = 8

// fixedIndegree draws each target's sources twice: once to size the rows and
// once to fill them.
func (p *Projection) fixedIndegree(ctx context.Context, threads int, scratch *hugemem.Pool) (rule, error) {
	targets, err := hugemem.Make[uint32](scratch, p.Indegree*p.Targets)
	if err != nil {
		return nil, err
	}
	threads = min(threads, runtime.GOMAXPROCS(0), maxTransposers)
	share := (p.Targets + threads - 1) / threads
	cursors := make([][]int, threads)
	for i := range cursors {
		cursors[i] = make([]int, p.Sources)
	}
	pass := func(fill bool) error {
		return team.Batches(ctx, threads, p.Targets, share, func() func(start, end int) {
			var sources []uint32
			taken := make([]uint64, p.Sources/64+1)
			return func(start, end int) {
				cursor := cursors[start/share]
				for target := start; target < end && ctx.Err() == nil; target++ {
					stream := random.New(p.seed, random.Targets, p.index, target)
					sources = p.drawSources(sources[:0], &stream, taken)
					p.skipSelf(sources, target)
					for _, source := range sources {
						if fill {
							targets[cursor[source]] = uint32(target)
						}
						cursor[source]++
					}
				}
			}
		})
	}
	if err := pass(false); err != nil {
		return nil, err
	}
	starts := make([]int, p.Sources+1)
	for source := range p.Sources {
		next := starts[source]
		for _, cursor := range cursors {
			cursor[source], next = next, next+cursor[source]
		}
		starts[source+1] = next
	}
	return func(dst []uint32, source int) []uint32 {
		return append(dst, targets[starts[source]:starts[source+1]]...)
	}, pass(true)
}

// drawSources appends the sources of one target under a fixed indegree.
func (p *Projection) drawSources(sources []uint32, stream *random.Stream, taken []uint64) []uint32 {
	if !p.Multapses {
		return stream.Distinct(sources, p.Indegree, p.Sources-p.excluded(), taken)
	}
	for range p.Indegree {
		sources = append(sources, uint32(stream.Below(p.Sources-p.excluded())))
	}
	return sources
}

// ruleBytes returns the memory that the projection's rule holds.
func (p *Projection) ruleBytes() float64 {
	switch p.Rule {
	case models.FixedIndegree:
		return 4*p.Synapses + 8*(maxTransposers+1)*float64(p.Sources)
	case models.FixedTotal:
		return 4 * float64(p.Sources)
	case models.Bernoulli:
		return float64(unsafe.Sizeof(random.Bernoulli{}))
	case models.EdgeList:
	}
	return 0
}
