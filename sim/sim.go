// Package sim wires a model and runs it.
//
// [Simulate] does both and returns the spikes. For a long run, [Build] a
// [Network] and let it stream its spikes to a file or to any [spikes.Sink]:
// memory then does not grow with the duration.
//
// A seed decides the wiring and the static inputs. Together with the number of
// the trial, it decides the initial voltages and all noise. It gives the same
// spikes on any number of threads and on any processor, and the same wiring
// under both timings.
package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"runtime"
	"slices"
	"time"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/notes"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/internal/version"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/grid"
	"github.com/spikefield/spikefield/sim/internal/wiring"
	"github.com/spikefield/spikefield/sim/spikes"
)

var (
	// ErrTooLarge marks a network that does not fit in the available memory.
	ErrTooLarge = errors.New("the network is too large")
	// ErrUnsupported marks options, or a valid model, that cannot be run.
	ErrUnsupported = errors.New("cannot simulate")
	// ErrRunaway marks a run that was stopped because its rate grew without bound.
	ErrRunaway = cells.ErrRunaway
)

// Options are the choices of a run that are not part of the model.
type Options struct {
	Seed    uint64
	Threads int      // 0 uses all cores
	Record  []uint32 // the neurons whose spikes are kept, ascending; nil for all

	// Trial repeats a network. Each trial has the seed's wiring and static inputs,
	// but initial states and noise of its own. Trials count from 1; 0 means 1.
	Trial int
	// Memory is the number of bytes to assume in place of the memory that is
	// found to be available; 0 finds it. Synapses that do not fit are drawn anew for each spike,
	// where the wiring rule allows that. It takes longer, and gives the same spikes.
	Memory int64

	// OnTrace gets the state of the Trace neurons at the end of each step after
	// the warm-up: the voltage in mV above rest, and the intensity in Hz (0 for a
	// LIF neuron). A source has the voltage 0, and as its intensity its rate, or 0 if it replays.
	// The slices are valid during the call only. An error ends the run.
	Trace   []uint32
	OnTrace func(time float64, voltage, intensity []float64) error
	// OnVariables, unless it is nil, is called before each OnTrace. It gets the values of each
	// Trace neuron's [Variables].
	OnVariables func(time float64, variables [][]float64) error

	// Progress is told now and then how many model seconds are done, warm-up included.
	Progress func(done, total float64)
}

// Variables names what a trace shows of a neuron besides its voltage and intensity: the signal of each receptor,
// the sum of the adaptation currents, and a threshold that moves or is drawn. Each name ends with
// its unit, as in conductance_ampa_nS. A neuron that is [models.Plain] has none.
func Variables(n *models.Neuron) []string { return cells.Variables(n) }

// Result sums up a run.
type Result struct {
	Neurons  int
	Synapses int64
	Spikes   int64  // recorded
	Kernel   string // "avx512", "avx2", "neon" or "portable"
	Threads  int    // fewer than asked for if the network is too small to share

	BuildSeconds float64
	// WallPerModelSecond is the wall time from the end of the warm-up until the
	// last spike is stored, over the recorded time.
	WallPerModelSecond float64

	End   float64   // of the recorded window
	Rates []float64 // of each population in Hz, over all its neurons, recorded or not
	Notes []string  // what the user should know, such as delays that were rounded
}

// Network is a wired model, ready for one run. [Build] makes one; the zero
// Network has no neurons and cannot run.
type Network struct {
	model       *models.Model
	options     Options
	path        kernel.Path
	populations []*cells.Population
	wiring      *wiring.Wiring
	start, end  float64 // the recorded window
	notes       notes.List

	buildTime   time.Duration
	ran, closed bool
}

// Simulate builds a network, runs it and returns its spikes.
func Simulate(ctx context.Context, m *models.Model, o Options) (*spikes.Trains, *Result, error) {
	n, err := Build(ctx, m, o)
	if err != nil {
		return nil, nil, err
	}
	defer n.Close()
	trains := &spikes.Trains{Header: n.Header()}
	result, err := n.Run(ctx, trains)
	if err != nil {
		return nil, nil, err
	}
	return trains, result, nil
}

// Build wires a model, which must not change while the network is in use. The
// wiring lies outside the garbage collector's reach: call [Network.Close].
func Build(ctx context.Context, m *models.Model, o Options) (*Network, error) {
	return build(ctx, m, o, plan)
}

func build(ctx context.Context, m *models.Model, o Options, plan planner) (*Network, error) {
	began := time.Now()
	if m == nil {
		return nil, fmt.Errorf("%w: the model is nil", ErrUnsupported)
	}
	if err := m.Validate(); err != nil {
		return nil, err
	}
	path, err := kernel.Select()
	if err == nil {
		err = cmp.Or(o.check(m), checkKinds(m, o.Trace))
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnsupported, err)
	}
	if o.Threads == 0 {
		o.Threads = runtime.GOMAXPROCS(0)
	}
	n := &Network{model: m, options: o, path: path}
	noises := cells.DesignNoises(m)
	var need memoryNeed
	n.wiring, need = plan(m, o, noises)
	if err := cmp.Or(n.checkDrive(), n.checkTimes(), n.checkModulations()); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnsupported, err)
	}
	if err := n.wire(ctx, need); err != nil {
		n.Close()
		return nil, err
	}
	n.populations = cells.Prepare(m, noises, o.Seed, o.Trial)
	for _, p := range n.populations {
		if err := grid.CheckStep(p, m.Run.Step); err != nil {
			n.Close()
			return nil, fmt.Errorf("%w: %w", ErrUnsupported, err)
		}
	}
	n.noteNoise()
	n.buildTime = time.Since(began)
	return n, nil
}

// NextTrial readies the network for one more run, which gives what a network built for the next [Options.Trial]
// would. That saves the wiring.
func (n *Network) NextTrial() {
	if n.populations != nil {
		n.options.Trial, n.ran = max(n.options.Trial, 1)+1, false
		n.populations = cells.Prepare(n.model, cells.DesignNoises(n.model), n.options.Seed, n.options.Trial)
	}
}

// wire draws the synapses, if the memory suffices for them and for the run.
func (n *Network) wire(ctx context.Context, need memoryNeed) error {
	if err := cmp.Or(n.checkMemory(need, need.peak()), n.checkRedrawing(need)); err != nil {
		return err
	}
	err := n.wiring.Build(ctx, n.path)
	if err == nil && n.wiring.Range > 0 {
		err = n.prepareRedrawing(need)
	}
	if errors.Is(err, hugemem.ErrNoMemory) {
		return fmt.Errorf("%w: %w; make it smaller or sparser, or use a larger machine", ErrTooLarge, err)
	} else if err != nil {
		return err
	}
	// The tables reserve more addresses than they use, and ulimit -v counts those too. So check again for the run.
	return n.checkMemory(need, need.running())
}

// Close frees the wiring. It may be called more than once.
func (n *Network) Close() {
	if n.wiring != nil {
		n.wiring.Free()
	}
	n.closed = true
}

// Header describes the spikes that a run of the network gives.
func (n *Network) Header() spikes.Header {
	if n.model == nil {
		return spikes.Header{}
	}
	h := spikes.Header{
		Recorded: n.options.Record, Start: n.start, End: n.end, Timing: string(n.model.Run.Timing),
		Seed: n.options.Seed, Model: n.model.Text(), Program: version.Program,
	}
	if n.options.Trial > 1 {
		h.Trial = n.options.Trial
	}
	if n.model.Run.Timing == models.Grid {
		h.Step = n.model.Run.Step
	}
	for _, p := range n.model.Populations {
		h.Populations = append(h.Populations, spikes.Population{Name: p.Name, Size: p.Size})
	}
	for _, file := range n.model.SideFiles() {
		h.SideFiles = append(h.SideFiles, spikes.SideFile{Name: file.Name, SHA256: file.SHA256})
	}
	return h
}

// SumInputs sets sums[i] to the sum of J·rates[j] over the synapses from any
// neuron j to neuron i, whatever their receptors. Neurons beyond the end of rates count as silent, and
// those beyond the end of sums are left out. The network must not be closed.
func (n *Network) SumInputs(rates, sums []float64) {
	if clear(sums); !n.isWired() {
		return
	}
	allRates, allSums := make([]float64, n.model.Neurons()), make([]float64, n.model.Neurons())
	copy(allRates, rates)
	n.wiring.SumInputs(allRates, allSums)
	copy(sums, allSums)
}

// Edges yields the synapses of one of the model's projections, by source and
// then by target. On the grid, the delays are those before rounding to the step.
func (n *Network) Edges(projection int) iter.Seq[models.Edge] {
	return func(yield func(models.Edge) bool) {
		if n.isWired() {
			n.wiring.Edges(projection)(yield)
		}
	}
}

// isWired is false for the zero Network. It panics if the synapses have been freed.
func (n *Network) isWired() bool {
	if n.closed && n.wiring != nil {
		panic("sim: the network is closed")
	}
	return n.wiring != nil
}

// Sample picks at random the given number of neurons from each population, or
// all of a smaller one, for [Options].Record.
func Sample(m *models.Model, perPopulation int, seed uint64) []uint32 {
	sample, first := []uint32{}, uint32(0)
	if m == nil {
		return sample
	}
	for i, p := range m.Populations {
		p.Size = max(p.Size, 0)
		stream := random.New(seed, random.Recording, i, 0)
		picks := stream.Distinct(nil, min(perPopulation, p.Size), p.Size, make([]uint64, p.Size/64+1))
		slices.Sort(picks)
		for _, pick := range picks {
			sample = append(sample, first+pick)
		}
		first += uint32(p.Size)
	}
	return sample
}
