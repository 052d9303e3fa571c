package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/internal/slurm"
	"github.com/spikefield/spikefield/sim"
)

// Shard is one of Count equal shares of a job's units.
type Shard struct{ Index, Count int }

// Whole is the shard that has all units.
var Whole = Shard{0, 1}

// Units returns the shard's share of the listed units, or of all below total if the list is nil. They are dealt out in
// turn, since neighbours cost about the same.
func (s Shard) Units(total int, listed []int) ([]int, error) {
	if s.Index < 0 || s.Index >= s.Count {
		return nil, Inputf("there is no shard %d of %d", s.Index, s.Count)
	}
	var units []int
	for i := s.Index; listed == nil && i < total; i += s.Count {
		units = append(units, i)
	}
	for i := s.Index; i < len(listed); i += s.Count {
		if listed[i] < 0 || listed[i] >= total {
			return nil, Inputf("the job has the units 0 to %d, and not %d", total-1, listed[i])
		}
		units = append(units, listed[i])
	}
	return units, nil
}

// OpenFolder opens the folder of the job with these settings, to work on a shard. With the zero Shard it is opened
// to read or merge, which any number of the job's processes may do.
func OpenFolder(dir string, command outdir.Command, settings []byte, s Shard) (*outdir.Folder, error) {
	request := outdir.Request{Command: command, Job: batch.JobName(settings)}
	if s.Count > 0 {
		request.Part = fmt.Sprintf("%d-of-%d", s.Index, s.Count)
	}
	folder, err := outdir.Open(dir, request)
	return folder, RefusalAsInput(err)
}

// RefusalAsInput makes the refusal of an output folder a [compare.ErrInput], and passes other errors through.
func RefusalAsInput(err error) error {
	if errors.Is(err, outdir.ErrRefused) {
		return inputError{err}
	}
	return err
}

// IsRefused reports whether work failed because a network is too large or cannot be simulated. The remedy is then
// other settings, so a job that has done nothing should not keep its folder from them.
func IsRefused(err error) bool {
	return errors.Is(err, sim.ErrTooLarge) || errors.Is(err, sim.ErrUnsupported)
}

// Resources are what a process, or one of its units of work, may use.
type Resources struct {
	Threads int   // 0 for those of the Slurm allocation, or else all
	Memory  int64 // bytes; 0 for what this computer has free
}

// Work does the units that the journal lacks, and records their rows. Networks with few neurons run side by side, as
// far as the memory allows.
func (r Resources) Work(ctx context.Context, journal *batch.Journal, units []int, neurons int, report progress.Func,
	do func(ctx context.Context, unit int, each Resources) ([][]string, error),
) error {
	threads := cmp.Or(max(r.Threads, 0), slurm.Threads(), runtime.GOMAXPROCS(0))
	memory := cmp.Or(r.Memory, hugemem.Available())
	for most := len(units); ; most /= 2 {
		units = journal.Missing(units)
		workers, threadsEach := batch.Split(threads, neurons, min(most, len(units)))
		each := Resources{Threads: threadsEach, Memory: memory / int64(workers)}
		err := journal.Run(ctx, units, workers, func(ctx context.Context, unit int) ([][]string, error) {
			return do(ctx, unit, each)
		}, report)
		if most = workers; workers == 1 || !errors.Is(err, sim.ErrTooLarge) {
			return err
		}
	}
}
