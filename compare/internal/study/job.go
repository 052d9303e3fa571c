package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"

	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/internal/slurm"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

// shareOf returns one shard's share of the listed units, or of all below total if the list is nil. They are dealt out
// in turn, since neighbours cost about the same.
func shareOf(shard, shards, total int, listed []int) (units []int, err error) {
	if shard < 0 || shard >= shards {
		return nil, Inputf("there is no shard %d of %d", shard, shards)
	}
	for i := shard; listed == nil && i < total; i += shards {
		units = append(units, i)
	}
	for i := shard; i < len(listed); i += shards {
		if listed[i] < 0 || listed[i] >= total {
			return nil, Inputf("the job has the units 0 to %d, and not %d", total-1, listed[i])
		}
		units = append(units, listed[i])
	}
	return units, nil
}

// RefusalAsInput makes the refusal of an output folder a [compare.ErrInput], and passes other errors through.
func RefusalAsInput(err error) error {
	if errors.Is(err, outdir.ErrRefused) {
		return inputError{err}
	}
	return err
}

// Resources are what a process, or one of its units of work, may use.
type Resources struct {
	Threads int   // 0 for those of the Slurm allocation, or else all
	Memory  int64 // bytes; 0 for what this computer has free

	shared bool // whether other units have memory that this one could get instead
}

// CheckShare refuses a network that needs more than a share of the memory to store its synapses. [Job.Work] then runs
// fewer at a time, which is much faster than redrawing the synapses.
func (r Resources) CheckShare(m *models.Model) error {
	if !r.shared {
		return nil
	}
	if _, redrawn := sim.MemoryWith(m, sim.Options{Threads: r.Threads, Memory: r.Memory}); redrawn {
		return fmt.Errorf("%w for its share of the memory", sim.ErrTooLarge)
	}
	return nil
}

// Job is the work of a sweep or a dataset: numbered units that each give rows of one table. Any number of processes
// may open it, work on a shard each, and merge the rows. After a crash, only the missing units are done.
type Job struct {
	Command    outdir.Command
	Name, Noun string // for messages: the result's path, and the word for the units
	Units      int
	Fields     []batch.Field // of a row
	Neurons    int           // that a unit simulates at most, to share out the threads

	Dir          string // the folder that the job takes
	JournalDir   string
	SettingsPath string // while this file exists, the folder belongs to the job whose settings it holds

	// Prepare is called before the folder is claimed. It refuses a folder that holds something else, and reports
	// whether the job is finished and needs no claim.
	Prepare func() (finished bool, err error)
	// Conflict returns the error for a folder that belongs to a job with other settings.
	Conflict func(difference string) error
	// Force replaces what would be refused. A job with other settings is then given up by Discard, which removes its
	// work and, last, the file at SettingsPath.
	Force   bool
	Discard func(*outdir.Folder) error
	// IsEmpty reports whether nothing of the job is stored.
	IsEmpty func() bool
	// IsIntact, if set, reports whether the files that a unit's rows describe are still there.
	IsIntact func(rows [][]string) bool

	Settings []byte // set by Open, as is the journal
	Journal  *batch.Journal
}

// Open claims the job's folder for these settings, which are all that the rows depend on, and reads what is done.
// It then calls resume, if that is not nil, while it still holds the folder.
func (j *Job) Open(settings any, resume func() error) (err error) {
	if j.Settings, err = batch.Encode(settings); err != nil {
		return err
	}
	folder, err := j.openFolder("")
	if err != nil {
		return err
	}
	defer folder.Close()
	if err := j.claim(folder); err != nil {
		return err
	}
	if j.Journal, err = batch.Open(j.JournalDir, j.Settings); err != nil || resume == nil {
		return err
	}
	return resume()
}

// openFolder opens the folder to work on a shard. With no shard it is opened to read or merge, which any number
// of the job's processes may do.
func (j *Job) openFolder(shard string) (*outdir.Folder, error) {
	if j.Settings == nil {
		return nil, Inputf("a sweep or a dataset must come from Open")
	}
	folder, err := outdir.Open(j.Dir, outdir.Request{
		Command: j.Command, Job: batch.JobName(j.Settings), Part: shard, Force: j.Force,
	})
	return folder, RefusalAsInput(err)
}

func (j *Job) claim(folder *outdir.Folder) error {
	if finished, err := j.Prepare(); finished || err != nil {
		return err
	}
	difference, err := batch.Claim(j.SettingsPath, folder.Staging(), j.Settings)
	if difference != "" && j.Force && folder.Alone() { // or a shard that has just begun would lose its work
		if err := j.Discard(folder); err != nil {
			return err
		}
		difference, err = batch.Claim(j.SettingsPath, folder.Staging(), j.Settings)
	}
	if difference != "" {
		return j.Conflict(difference)
	}
	return err
}

// Missing returns the units that are not done.
func (j *Job) Missing() []int {
	all, _ := shareOf(0, 1, j.Units, nil) // which is a valid shard
	return j.pending(all)
}

func (j *Job) pending(units []int) []int {
	for _, unit := range units {
		if j.IsIntact == nil {
			break
		} else if rows := j.Journal.Rows(unit); rows != nil && !j.IsIntact(rows) {
			j.Journal.Forget(unit)
		}
	}
	return j.Journal.Missing(units)
}

// Work does the missing units of a shard of the listed ones, and records their rows. A unit may write files into the
// staging folder. Networks with few neurons run side by side, as far as the memory allows.
func (j *Job) Work(ctx context.Context, shard, shards int, listed []int, all Resources, report func(done, total int),
	do func(ctx context.Context, unit int, staging string, each Resources) ([][]string, error),
) error {
	units, err := shareOf(shard, shards, j.Units, listed)
	if err != nil {
		return err
	}
	folder, err := j.openFolder(fmt.Sprintf("%d-of-%d", shard, shards))
	if err != nil {
		return err
	}
	defer folder.Close()
	if err := j.claim(folder); err != nil { // an earlier call may have given the folder up
		return err
	}
	threads := cmp.Or(max(all.Threads, 0), slurm.Threads(), runtime.GOMAXPROCS(0))
	memory := cmp.Or(all.Memory, hugemem.Available())
	units = j.pending(units)
	for most := len(units); ; units = j.Journal.Missing(units) {
		workers, threadsEach := batch.Split(threads, j.Neurons, min(most, len(units)))
		each := Resources{Threads: threadsEach, Memory: memory / int64(workers), shared: workers > 1}
		err = j.Journal.Run(ctx, units, workers, func(ctx context.Context, unit int) ([][]string, error) {
			rows, err := do(ctx, unit, folder.Staging(), each)
			if err != nil {
				return nil, cmp.Or(ctx.Err(), err)
			}
			return rows, nil
		}, progress.FromAmounts(report))
		if most = workers / 2; workers == 1 || !errors.Is(err, sim.ErrTooLarge) {
			break
		}
	}
	// A network that is too large or cannot be simulated needs other settings, and an empty job must not block those.
	if refused := errors.Is(err, sim.ErrTooLarge) || errors.Is(err, sim.ErrUnsupported); refused && shards == 1 &&
		folder.Alone() && j.IsEmpty() {
		_ = os.Remove(j.SettingsPath) // if it stays, the next job says what to do
	}
	return err
}

// Merge joins the rows of all units, which must be done, and hands the table to finish.
func (j *Job) Merge(finish func(*outdir.Folder, table.Table) error) error {
	return j.Finish(func(folder *outdir.Folder) error {
		t, err := j.Journal.Table(j.Fields, j.Units)
		if err != nil {
			return err
		}
		return finish(folder, t)
	})
}

// Finish is Merge for a caller that reads the journal itself.
func (j *Job) Finish(finish func(*outdir.Folder) error) error {
	folder, err := j.openFolder("")
	if err != nil {
		return err
	}
	defer folder.Close()
	if missing := len(j.Missing()); missing > 0 {
		return fmt.Errorf("%d of the %d %s of %s are not done", missing, j.Units, j.Noun, j.Name)
	}
	return RefusalAsInput(finish(folder))
}
