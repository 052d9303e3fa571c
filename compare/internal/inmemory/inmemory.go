// Package inmemory holds spikes in memory to be measured, from a run or from files, and refuses those that do not fit.
package inmemory

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime/debug"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

// What the spikes and their analysis need, in bytes.
const (
	keptBytes     = 12   // for each spike: its time and its neuron
	measuredBytes = 22   // for each spike while it is measured, with a copy that is sorted by neuron
	neuronBytes   = 150  // for each neuron while it is measured
	trialBytes    = 12   // for each neuron in each further trial
	baseBytes     = 80e6 // the program, the prediction and the statistics of the population that is being measured

	populationBytes = 0.4e6 // for each population: its curves in the networks that wait to be pooled, and in the report
)

// measuring returns the memory that it takes to measure so many spikes, and to keep their statistics.
func measuring(populations, neurons int, count float64) float64 {
	return baseBytes + populationBytes*float64(populations) + neuronBytes*float64(neurons) + measuredBytes*count
}

func shortage(need, available float64) string {
	return fmt.Sprintf("about %s GB of memory, and %s GB are available",
		digits.Significant(need/1e9, 3), digits.Significant(available/1e9, 3))
}

// Budget is the memory that one run of a model may use.
type Budget struct {
	model     *models.Model
	network   float64 // bytes of the simulation itself
	available float64 // 0 if unknown
	further   float64 // trials whose spikes are held beside those of the run
}

// Trials returns the budget of a run whose spikes are measured together with those of other trials, so many in all.
func (b Budget) Trials(trials int) Budget {
	b.further = float64(trials - 1)
	return b
}

// NewBudget returns the budget of a valid model. With a memory of 0 it takes what this computer has free.
func NewBudget(m *models.Model, memory int64) Budget {
	network, _ := sim.MemoryWith(m, sim.Options{Memory: memory})
	return Budget{model: m, network: float64(network), available: float64(cmp.Or(memory, hugemem.Available()))}
}

// peak returns the most memory that a run with this many spikes needs. The network is freed before they are measured.
func (b Budget) peak(count float64) float64 {
	populations, count := len(b.model.Populations), count*(1+b.further)
	running := b.network + keptBytes*count + populationBytes*float64(populations)
	return max(running, measuring(populations, b.model.Neurons(), count))
}

// Check refuses a run whose spikes would not fit at the predicted rates. Sample is the number of recorded neurons of
// each population, or 0 for all. Without a solution of the theory there is nothing to check, until [Budget.Run].
func (b Budget) Check(p *theory.Prediction, sample int) error {
	return b.check(b.predictedSpikes(p, sample), "at the predicted rates")
}

func (b Budget) predictedSpikes(p *theory.Prediction, sample int) (count float64) {
	for i, predicted := range p.Populations {
		if size := b.model.Populations[i].Size; predicted.Rate > 0 {
			count += predicted.Rate * float64(min(size, cmp.Or(sample, size))) * b.model.Run.Duration
		}
	}
	return count
}

// SideBySide returns how many runs fit in half of the memory at the predicted rates; the other half is left to the
// user's other programs. It returns 1 if none fits, or if the rates or the memory are unknown.
func (b Budget) SideBySide(p *theory.Prediction, sample int) int {
	if p.Status != theory.Converged {
		return 1
	}
	most := float64(math.MaxInt32)
	if len(b.model.Populations) > manyPopulations {
		most = 2
	}
	return int(max(min(b.available/2/b.peak(b.predictedSpikes(p, sample)), most), 1))
}

// Share returns the budget of each of several runs that go side by side.
func (b Budget) Share(runs int) Budget {
	b.available /= float64(runs)
	return b
}

func (b Budget) check(count float64, basis string) error {
	// A network that does not fit even without spikes is refused by package sim, which knows the remedy.
	if b.available == 0 || b.peak(count) <= b.available || b.network > b.available {
		return nil
	}
	remedy := "shorten the duration, or let validate record a sample"
	if b.peak(0) > b.available {
		remedy = fmt.Sprintf("its %d populations and their neurons alone are too many to measure",
			len(b.model.Populations))
	}
	return fmt.Errorf("%w: %s, a run has %.3g spikes; with them it needs %s; %s",
		sim.ErrTooLarge, basis, count, shortage(b.peak(count), b.available), remedy)
}

// Run runs a network and returns its spikes. It stops as soon as their pace shows that they will not fit.
func (b Budget) Run(ctx context.Context, network *sim.Network) (*spikes.Trains, *sim.Result, error) {
	k := &keeper{budget: b, trains: &spikes.Trains{Header: network.Header()}}
	result, err := network.Run(ctx, k)
	if err != nil {
		return nil, nil, err
	}
	return k.trains, result, nil
}

// Release returns unused memory to the system, so that the next stage does not come on top of the last one's garbage.
// It takes some milliseconds, which are not worth it for a small run.
func (b Budget) Release(spikeCount int) {
	if b.peak(float64(spikeCount)) > 1.2*baseBytes {
		debug.FreeOSMemory()
	}
}

// keeper is a sink that makes room for all spikes at once. Lists that grow by appending are copied again and again,
// and need several times the memory.
type keeper struct {
	budget Budget
	trains *spikes.Trains
}

func (k *keeper) Write(times []float64, neurons []uint32) error {
	const (
		headroom   = 1.1
		mostGrowth = 50 // so that a burst or a stimulus at the start does not pass for the pace of the whole run
	)
	t := k.trains
	if count := len(t.Times) + len(times); count > cap(t.Times) {
		share := (times[len(times)-1] - t.Start) / (t.End - t.Start)
		projected := float64(count) / min(max(share, 1e-12), 1)
		room := min(projected, mostGrowth*float64(count))
		if k.budget.check(room, "") != nil {
			// The pace is believed once the spikes so far fill a real share of the memory.
			if k.budget.check(mostGrowth/2*float64(count), "") != nil {
				return k.budget.check(projected, "at the rates so far")
			}
			room = 2 * float64(count)
		}
		capacity := int(headroom*room) + len(times)
		t.Times = append(make([]float64, 0, capacity), t.Times...)
		t.Neurons = append(make([]uint32, 0, capacity), t.Neurons...)
		k.budget.Release(count)
	}
	return t.Write(times, neurons)
}
