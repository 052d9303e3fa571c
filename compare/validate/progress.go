package validate

import (
	"fmt"
	"slices"
	"sync"

	"github.com/spikefield/spikefield/internal/progress"
)

// Rough amounts of work, for the share that is done.
const (
	networkWork    = 1.0
	monteCarloWork = 5.0

	wiringShare, runningShare = 0.15, 0.8 // of the work on a network
)

// tracker turns the stages of a validation into a share that never falls, even when the total work grows.
type tracker struct {
	tell                  progress.Func
	total, finished, told float64
}

// report tells that the given share of a stage with this much work is done.
func (t *tracker) report(stage string, work, share float64) {
	if done := (t.finished + work*min(share, 1)) / t.total; done > t.told {
		t.told = done
	}
	t.tell.Report(stage, t.told, 1)
}

func (t *tracker) finish(work float64) { t.finished += work }

// wave returns the function by which networks that run side by side report. The one that is furthest behind is shown.
func (t *tracker) wave(first, size, all int) func(member int, stage string, share float64) {
	name := fmt.Sprintf("network %d of %d: ", first+1, all)
	if size > 1 {
		name = fmt.Sprintf("networks %d–%d of %d: ", first+1, first+size, all)
	}
	var mu sync.Mutex
	shares := make([]float64, size)
	return func(member int, stage string, share float64) {
		mu.Lock()
		defer mu.Unlock()
		if shares[member] = share; share == slices.Min(shares) {
			t.report(name+stage, networkWork*float64(size), share)
		}
	}
}
