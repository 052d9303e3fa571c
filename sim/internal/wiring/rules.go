package wiring

import (
	"context"
	"math"
	"runtime"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// A rule writes the targets of a source into the row, in ascending order. It
// may be called from several goroutines, each with a row of its own.
type rule func(r *row, source int)

// rule returns the projection's rule, which is valid until scratch is freed.
// An edge list has none.
func (p *Projection) rule(ctx context.Context, threads int, scratch *hugemem.Pool) (rule, error) {
	switch p.Rule {
	case models.Bernoulli:
		return p.bernoulli(), nil
	case models.FixedTotal:
		return p.fixedTotal(), nil
	case models.FixedIndegree:
		return p.fixedIndegree(ctx, threads, scratch)
	case models.EdgeList:
	}
	return nil, nil
}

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
	return func(r *row, source int) {
		stream := random.New(p.seed, random.Targets, p.index, source)
		r.targets = trials.Successes(r.targets[:0], stream, p.Targets-p.excluded())
		p.skipSelf(r.targets, source)
	}
}

func (p *Projection) fixedTotal() rule {
	degrees, n := p.outDegrees(), p.Targets-p.excluded()
	return func(r *row, source int) {
		// Partial sums of exponential gaps, over their total, are sorted uniform draws.
		stream := random.New(p.seed, random.Targets, p.index, source)
		r.targets, r.sums = r.targets[:0], r.sums[:0]
		sum := stream.Exponential()
		for range degrees[source] {
			r.sums = append(r.sums, sum)
			sum += stream.Exponential()
		}
		scale := float64(n) / sum
		for _, position := range r.sums {
			r.targets = append(r.targets, uint32(min(int(position*scale), n-1)))
		}
		p.skipSelf(r.targets, source)
	}
}

// outDegrees shares the total among the sources. Poisson counts are
// multinomial given their sum, so it draws a few too few that way and deals
// out the rest one by one.
func (p *Projection) outDegrees() []int {
	stream := random.New(p.seed, random.OutDegrees, p.index, 0)
	degrees, total := make([]int, p.Sources), float64(p.Total)
	counts := random.NewPoisson(max(total-float64(3*math.Sqrt(total)), 0) / float64(p.Sources))
	left := -1
	for left < 0 {
		left = int(p.Total)
		for i := range degrees {
			degrees[i] = counts.Draw(&stream)
			left -= degrees[i]
		}
	}
	for range left {
		degrees[stream.Below(p.Sources)]++
	}
	return degrees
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
	return func(r *row, source int) {
		r.targets = append(r.targets[:0], targets[starts[source]:starts[source+1]]...)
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
		return 8 * float64(p.Sources)
	case models.Bernoulli, models.EdgeList:
	}
	return 0
}
