// Package ensemble simulates the neurons of the mean-field theory: neurons without synapses, whose input is
// made from the spikes of the round before. It knows nothing of their kind, and borrows their step from a [Stepper].
//
// [Open] keeps the paper's assumption that neurons are independent. [Open.Closed] and [Unguided] also give them the
// activity of their own populations, which they share.
package ensemble

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/unwired"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// Simulator runs whole models. theory.Simulator describes it.
type Simulator interface {
	Simulate(ctx context.Context, m *models.Model, round int) ([][]float64, error)
}

// Stepper is a Simulator whose neurons can be given their input step by step.
type Stepper interface {
	// Unwired returns the neurons of a model without projections.
	Unwired(ctx context.Context, m *models.Model, seed uint64, memory int64) ([]unwired.Tile, error)
	// Resources returns the seed of the prediction, and the threads and bytes that it may use. Zero means all.
	Resources() (seed uint64, threads int, memory int64)
}

// These errors are about the model, and not about the machine or the caller.
var (
	ErrTooLong = errors.New("simulating the single neurons would take too long, since the time step is so short, " +
		"the rates so high or the neurons so many")
	ErrRunaway = errors.New("the rate of the simulated neurons grows without bound, or their conductances " +
		"outgrow the time step")
)

// Ensemble holds what all rounds of one prediction share.
type Ensemble struct {
	net       *field.Network
	window    window
	links     [][]link // by target group
	channels  [][]channel
	simulator Simulator
	stepper   Stepper // nil if the simulator is none

	path    kernel.Path
	seed    uint64
	threads int
	memory  float64

	simulating  sync.Mutex // a Simulator need not be safe for concurrent use
	makingNoise sync.Mutex
	noiseBanks  []noiseBank
	pages       hugemem.Pool
	spareRows   spares[uint32]
	spareLanes  spares[float32]
}

// New prepares to simulate a network whose activities have correlations that last for about the given time, as far as
// that is known. Its recordings are so many times longer than that suggests. Call [Ensemble.Close] at the end.
func New(net *field.Network, lasting, longer float64, simulator Simulator) (*Ensemble, error) {
	e := &Ensemble{net: net, window: newWindow(net, lasting, longer), simulator: simulator}
	e.links, e.channels = newLinks(net)
	var memory int64
	if e.stepper, _ = simulator.(Stepper); e.stepper != nil {
		e.seed, e.threads, memory = e.stepper.Resources()
	}
	e.threads = cmp.Or(e.threads, runtime.GOMAXPROCS(0))
	e.memory = float64(cmp.Or(memory, hugemem.Available(), 1<<33))
	var err error
	e.path, err = kernel.Select()
	return e, err
}

// Close frees the banks.
func (e *Ensemble) Close() { e.pages.Free() }

// FeedsSpikes reports whether the neurons get their input as single spikes, and not as Gaussian noise.
func (e *Ensemble) FeedsSpikes() bool { return e.stepper != nil }

// parallel runs some tasks, as many at once as have room for so many banks each.
func (e *Ensemble) parallel(ctx context.Context, tasks, banks int, run func(context.Context, int) error) error {
	room := e.memory / 2 / e.bytes(banks)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(max(1, int(min(float64(e.threads), room))))
	for i := range tasks {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return run(ctx, i)
		})
	}
	return group.Wait()
}

// bytes returns the memory that one task needs for so many banks. Making one takes the room of two more.
func (e *Ensemble) bytes(banks int) float64 {
	return float64(banks+2) * float64(e.window.steps()) * kernel.BankRow * 4
}

// spares holds tables of one size that nobody uses, since fresh memory is slow.
type spares[T hugemem.Element] struct {
	mutex  sync.Mutex
	tables [][]T
}

// take returns a table with any content.
func (s *spares[T]) take(pages *hugemem.Pool, size int) (table []T, _ error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.tables) == 0 {
		return hugemem.Make[T](pages, size)
	}
	table, s.tables = s.tables[len(s.tables)-1], s.tables[:len(s.tables)-1]
	return table, nil
}

// put takes a table back, which may be nil.
func (s *spares[T]) put(table []T) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if table != nil {
		s.tables = append(s.tables, table)
	}
}
