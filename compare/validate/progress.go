package validate

import "github.com/spikefield/spikefield/internal/progress"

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
