package batch

import (
	"context"
	"errors"
	"sync"

	"golang.org/x/sync/errgroup"
)

// Pending lists the units below total that are not done and belong to one of
// count shards. Units are dealt out in turn, since neighbours cost about the same.
func (j *Journal) Pending(total, shard, count int) []int {
	count = max(count, 1)
	var units []int
	for unit := shard % count; unit < total; unit += count {
		if j.Rows(unit) == nil {
			units = append(units, unit)
		}
	}
	return units
}

// Run does the units in order on a number of goroutines, records each, and closes
// the journal. It stops at the first error. Calls of progress do not overlap.
func (j *Journal) Run(ctx context.Context, units []int, workers int,
	do func(ctx context.Context, unit int) ([][]string, error), progress func(done, total int),
) error {
	var (
		mu   sync.Mutex
		done int
	)
	if progress == nil {
		progress = func(int, int) {}
	}
	progress(0, len(units))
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
			progress(done, len(units))
			return nil
		})
	}
	err := group.Wait()
	if err == nil && done < len(units) {
		err = ctx.Err()
	}
	return errors.Join(err, j.Close())
}

// Split divides threads between simulations that run side by side. A small
// network gains little from a second thread, and a large one needs the memory.
func Split(threads, neurons, units int) (workers, threadsEach int) {
	const neuronsPerThread = 5000
	workers = max(min(threads/(neurons/neuronsPerThread+1), units), 1)
	return workers, max(threads/workers, 1)
}
