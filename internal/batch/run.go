package batch

import (
	"context"
	"errors"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/spikefield/spikefield/internal/progress"
)

// Missing returns those of the units that are not done.
func (j *Journal) Missing(units []int) []int {
	return slices.DeleteFunc(slices.Clone(units), func(unit int) bool { return j.Rows(unit) != nil })
}

// Run does the units in order on a number of goroutines, records each, and closes
// the journal. It stops at the first error. Calls of report do not overlap.
func (j *Journal) Run(ctx context.Context, units []int, workers int,
	do func(ctx context.Context, unit int) ([][]string, error), report progress.Func,
) error {
	var (
		mu   sync.Mutex
		done int
	)
	report.Report("", 0, float64(len(units)))
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(max(workers, 1))
	for _, unit := range units {
		if running.Err() != nil {
			break
		}
		group.Go(func() error {
			if err := running.Err(); err != nil {
				return err
			}
			rows, err := do(running, unit)
			if err != nil {
				return err
			}
			if err := j.Add(unit, rows); err != nil {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			done++
			report.Report("", float64(done), float64(len(units)))
			return nil
		})
	}
	err := group.Wait()
	if err == nil && done < len(units) {
		err = ctx.Err()
	}
	return errors.Join(err, j.Close())
}

// Split divides threads between simulations that run side by side. Small networks
// get one thread each, since they gain little from more. Large ones get several, so
// that fewer of them are in memory at once.
func Split(threads, neurons, units int) (workers, threadsEach int) {
	const neuronsPerThread = 5000
	workers = max(min(threads/(neurons/neuronsPerThread+1), units), 1)
	return workers, max(threads/workers, 1)
}
