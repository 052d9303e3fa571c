package batch

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/gob"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/spikefield/spikefield/internal/progress"
)

// Missing returns those of the units that are not done.
func (j *Journal) Missing(units []int) []int {
	return slices.DeleteFunc(slices.Clone(units), j.isDone)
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
	err := Each(ctx, len(units), workers, func(ctx context.Context, i int) error {
		rows, err := do(ctx, units[i])
		if err != nil {
			return err
		}
		if err := j.Add(units[i], rows); err != nil {
			return err
		}
		mu.Lock()
		defer mu.Unlock()
		done++
		report.Report("", float64(done), float64(len(units)))
		return nil
	})
	return errors.Join(err, j.Close())
}

// Each calls do for 0, 1, …, n−1 on a number of goroutines, up to the first error.
func Each(ctx context.Context, n, workers int, do func(ctx context.Context, i int) error) error {
	group, running := errgroup.WithContext(ctx)
	var next atomic.Int64
	for range min(max(workers, 1), n) {
		group.Go(func() (err error) {
			for i := int(next.Add(1) - 1); i < n && err == nil; i = int(next.Add(1) - 1) {
				if err = running.Err(); err == nil {
					err = do(running, i)
				}
			}
			return err
		})
	}
	return group.Wait()
}

// Once returns what compute returned for the same settings, in this process or an earlier one. It is a job of one
// unit, whose journal in dir holds the value.
func Once[T any](dir string, settings []byte, compute func() (T, error)) (value T, err error) {
	j, err := Open(dir, settings)
	if err != nil {
		return value, err
	}
	if rows := j.Rows(0); len(rows) == 1 && len(rows[0]) == 1 {
		if gob.NewDecoder(base64.NewDecoder(base64.StdEncoding, strings.NewReader(rows[0][0]))).Decode(&value) == nil {
			return value, nil
		}
	}
	if value, err = compute(); err != nil {
		return value, err
	}
	var encoded bytes.Buffer // not as JSON, which has no NaN
	if err := gob.NewEncoder(&encoded).Encode(value); err != nil {
		return value, err
	}
	return value, errors.Join(j.Add(0, [][]string{{base64.StdEncoding.EncodeToString(encoded.Bytes())}}), j.Close())
}

// Split divides threads between simulations that run side by side. Small networks
// get one thread each, since they gain little from more. Large ones get several, so
// that fewer of them are in memory at once.
func Split(threads, neurons, units int) (workers, threadsEach int) {
	const neuronsPerThread = 5000
	workers = max(min(threads/(neurons/neuronsPerThread+1), units), 1)
	return workers, max(threads/workers, 1)
}
