package figures

import (
	"context"
	"fmt"
	"sync"

	"github.com/spikefield/spikefield"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/internal/progress"
)

// size holds all that differs between the full and the quick figures.
type size struct {
	glmSeconds, lifSeconds, drivenSeconds, microcircuitSeconds float64

	// Points along each side of a grid.
	glmPoints, lifPoints, drivenPoints int
}

var (
	// The paper states the first three durations, and 5,000 points for a GLM scan.
	fullSize = size{
		glmSeconds: 60, lifSeconds: 150, drivenSeconds: 50, microcircuitSeconds: 60,
		glmPoints: 71, lifPoints: 28, drivenPoints: 11,
	}
	quickSize = size{
		glmSeconds: 4, lifSeconds: 20, drivenSeconds: 10, microcircuitSeconds: 4,
		glmPoints: 29, lifPoints: 10, drivenPoints: 6,
	}
)

// maker holds what the figures of one call of [Make] share.
type maker struct {
	ctx context.Context
	Options
	size
	folder *outdir.Folder
	cache  string // the folder of the cache
	meter  progressMeter
}

// each calls do for 0, 1, …, n−1 on the maker's threads, up to the first error.
func (s *maker) each(n int, do func(i int) error) error {
	return batch.Each(s.ctx, n, s.Threads, func(_ context.Context, i int) error { return do(i) })
}

// cached returns what compute returned for the same key, in this run or an earlier one of a program with the same
// source code. The key must hold all else that the result depends on.
func cached[T any](dir string, key []any, compute func() (T, error)) (T, error) {
	return batch.Once(dir, fmt.Appendf(nil, "%s %T %#v", spikefield.SourceSHA256(), compute, key), compute)
}

// progressMeter turns the progress within the steps of a figure into that of the whole job.
type progressMeter struct {
	report progress.Func
	total  float64 // the cost of all figures

	mu           sync.Mutex
	figure       string
	before, cost float64 // of the finished figures, and of this one
	steps        int
	done         float64 // steps, with the part of the current one
}

func (m *progressMeter) begin(figure string, cost float64, steps int) {
	m.figure, m.cost, m.steps, m.done = figure, cost, max(steps, 1), 0
	m.advance("starting", 0)
}

// advance adds a share of one step.
func (m *progressMeter) advance(activity string, share float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.done += share
	m.report.Part(m.before, m.before+m.cost, m.total).Report(m.figure+": "+activity, m.done, float64(m.steps))
}

func (m *progressMeter) end() {
	m.advance("done", float64(m.steps))
	m.before += m.cost
}
