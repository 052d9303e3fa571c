package validate

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/spikefield/spikefield/internal/progress"
)

// Rough amounts of work, for the share that is done.
const (
	networkWork    = 1.0
	monteCarloWork = 5.0
)

// tracker turns the stages of a validation into a share that never falls, even when the total work grows.
type tracker struct {
	tell                  progress.Func
	total, finished, told float64
	now                   func() time.Time
	measuring             time.Duration // what the last wave took after its simulations
}

// report tells that the given share of a stage with this much work is done.
func (t *tracker) report(stage string, work, share float64) {
	if done := (t.finished + work*min(share, 1)) / t.total; done > t.told {
		t.told = done
	}
	t.tell.Report(stage, t.told, 1)
}

func (t *tracker) finish(work float64) { t.finished += work }

// A wave follows networks that run side by side, and shows the one that is furthest behind. Its share is one of
// time, at the pace of the simulations so far: wiring takes anything from a hundredth of that to most of it.
type wave struct {
	*tracker
	name string

	mu        sync.Mutex
	simulated []float64 // the share of each network's runs
	// When the wave began, and when the last network was wired and was simulated.
	began, wired, ran time.Time
}

func (t *tracker) wave(first, size, all int) *wave {
	name := fmt.Sprintf("network %d of %d: ", first+1, all)
	if size > 1 {
		name = fmt.Sprintf("networks %d–%d of %d: ", first+1, first+size, all)
	}
	return &wave{tracker: t, name: name, simulated: make([]float64, size), began: t.now()}
}

// report tells a network's stage, and the share of its runs that is done.
func (w *wave) report(member int, stage string, simulated float64) {
	const measuringShare = 0.05 // of a wave, until one has been timed
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.simulated[member] = simulated; simulated > slices.Min(w.simulated) {
		return
	}
	now, share := w.now(), 0.0
	if simulated == 0 {
		w.wired = now
	} else {
		whole := w.wired.Sub(w.began).Seconds() + now.Sub(w.wired).Seconds()/simulated
		w.ran, whole = now, whole+cmp.Or(w.measuring.Seconds(), measuringShare*whole, 1)
		share = now.Sub(w.began).Seconds() / whole
	}
	w.tracker.report(w.name+stage, networkWork*float64(len(w.simulated)), share)
}

// finish ends a wave whose networks are all measured.
func (w *wave) finish() {
	w.measuring = w.now().Sub(w.ran)
	w.tracker.finish(networkWork * float64(len(w.simulated)))
}
