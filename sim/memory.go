package sim

import (
	"cmp"
	"fmt"
	"math"
	"runtime"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/exact"
	"github.com/spikefield/spikefield/sim/internal/grid"
	"github.com/spikefield/spikefield/sim/internal/team"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// What a run needs beside its synapses, in bytes.
const (
	programBytes = 22e6 // the code and the runtime, as measured on a network of ten neurons
	writerBytes  = 7e6  // the batches on their way to a file
	exactBytes   = 24   // added for each neuron under exact timing
	volleyBytes  = 240  // added for each neuron if all fire at once: the buffers that its spike passes through
	portBytes    = 4    // added for each neuron and each way in which input is shared among its receptors
	queueBytes   = 40   // an empty queue
	eventBytes   = 16   // a spike on its way through a queued synapse
	briefBytes   = 8    // the same for a packed one under exact timing
	groupBytes   = 8    // a spike on its way through a group of packed synapses
	sumBytes     = 4    // a sum of packed synapses
	spikeBytes   = 8    // a spike that is remembered until its longest delay has passed
)

// busyNeurons is the size from which a network's spikes fill all of writerBytes. A smaller one uses a share.
const busyNeurons = 4000

// Memory estimates the bytes that a simulation of a valid model needs at its
// peak, on this machine's cores and in the memory that is free. Spikes that a sink keeps in memory come on top.
// It returns 0 for a model that is not valid, or whose kinds of neuron cannot be run.
func Memory(m *models.Model) int64 {
	bytes, _ := MemoryWith(m, Options{})
	return bytes
}

// MemoryWith is [Memory] for the threads and the memory of some options. It also reports whether synapses
// would be drawn anew for each spike.
func MemoryWith(m *models.Model, o Options) (bytes int64, redrawn bool) {
	if m == nil || m.Validate() != nil || checkKinds(m, nil) != nil {
		return 0, false
	}
	o.Threads = cmp.Or(max(o.Threads, 0), runtime.GOMAXPROCS(0))
	w, need := plan(m, o, cells.DesignNoises(m))
	return int64(min(need.peak(), math.MaxInt64/2)), w.Range > 0
}

// available returns the bytes that a network may take, or +Inf if that is unknown.
func (o *Options) available() float64 {
	return cmp.Or(float64(cmp.Or(o.Memory, hugemem.Available())), math.Inf(1))
}

// memoryNeed is what a simulation needs, in bytes.
type memoryNeed struct {
	building float64 // the peak while the synapses are drawn
	synapses float64 // the synapses once they are drawn
	neurons  float64 // the neurons, and their spikes on the way to the sink
	delays   float64 // the spikes on their way, and the queues for them
	transit  float64 // the events of redrawn synapses
	ifStored float64 // the peak with all synapses stored
}

func (n memoryNeed) running() float64 { return n.neurons + n.delays }

func (n memoryNeed) peak() float64 {
	return programBytes + max(n.building, n.synapses+n.transit+n.running())
}

func estimateMemory(m *models.Model, w *wiring.Wiring, noises [][]cells.Noise) (need memoryNeed) {
	need.building, need.synapses = w.Bytes()
	for i, ports := range cells.PortsOf(m) {
		whole := team.Whole(m, i)
		bytes := grid.NeuronBytes(&m.Populations[i].Neuron) + portBytes*float64(len(ports))
		need.neurons += bytes*float64(whole.Padded(kernel.Block)) +
			cells.NoiseBytes(noises[i])*float64(whole.Padded(kernel.Word))
		if startsWithVolley(m, i) {
			need.neurons += volleyBytes * float64(whole.Len())
		}
	}
	need.neurons += writerBytes * min(float64(m.Neurons())/busyNeurons, 1)
	window, ring := grid.Extent(m.Run.Step, w)
	if m.Run.Timing == models.Exact {
		var slice float64
		slice, window, ring = exact.Extent(m, w)
		need.neurons += exactBytes*float64(m.Neurons()) + exactDriveBytes(m, slice)*float64(len(w.Parts))
	}
	need.delays = delayBytes(m, w, window, ring)
	return need
}

// exactDriveBytes returns the memory for the Poisson spikes that one tile gets in one slice. Each is
// held twice: in the tile's list, and in that of its target if the target may fire.
func exactDriveBytes(m *models.Model, slice float64) float64 {
	rates, most := make([]float64, len(m.Populations)), 0.0
	for _, input := range m.Inputs {
		if input.Kind == models.Poisson {
			peak := cells.Peak(input.Modulation, m.Run.Warmup+m.Run.Duration)
			rates[input.To] += float64(input.Sources) * input.Rate * peak
			most = max(most, rates[input.To]*float64(min(m.Populations[input.To].Size, kernel.SweepSize)))
		}
	}
	return 2 * eventBytes * most * slice
}

// delayBytes returns the memory for the spikes that are sent but not yet due. The engine fills its
// queues one window ahead. A ring has one queue for each step or slice of the longest delay.
func delayBytes(m *models.Model, w *wiring.Wiring, window, ring float64) float64 {
	bytes, rings := 0.0, 1.0
	queued, longest := make([]bool, len(m.Populations)), make([]float64, len(m.Populations))
	for _, p := range w.Projections {
		rate, volley := cells.LikelyRate(&m.Populations[p.From].Neuron), startsWithVolley(m, p.From)
		longest[p.From] = max(longest[p.From], p.MaxDelay)
		if w.Queued(p) {
			share := rate * (window + w.MeanWait(p))
			if queued[p.To] = true; volley {
				share = max(share, w.ShareQueued(p, window))
			}
			each := float64(eventBytes)
			if p.Storage == wiring.AsPacked {
				each = briefBytes
			}
			bytes += each * share * p.Synapses
		}
		if p.Storage == wiring.AsPacked && !p.Redrawn {
			bytes += groupBytes * rate * p.MeanDelay() * w.Groups(p)
		}
	}
	lanes := 1
	if w.Packed != nil && w.Packed.Timed {
		_, scales := w.Packed.Lanes(len(m.Populations))
		lanes = len(scales)
	}
	for i, p := range m.Populations {
		bytes += spikeBytes * float64(p.Size) * cells.LikelyRate(&p.Neuron) * (longest[i] + window)
		if queued[i] {
			rings += float64(lanes*team.Whole(m, i).Blocks()) / 2
		}
	}
	if p := w.Packed; p != nil {
		if rings += float64(len(w.Parts) * len(p.Shards[0])); !p.Timed {
			bytes += float64(len(w.Parts)) * hugemem.Footprint(sumBytes*float64(grid.Sums(p)))
		}
	}
	return bytes + queueBytes*rings*ring
}

// startsWithVolley reports whether all neurons of a population may fire their
// first spike at once: they start alike, and no input tells them apart.
func startsWithVolley(m *models.Model, population int) bool {
	n, mean := &m.Populations[population].Neuron, 0.0
	if !n.Has(models.FiresAtThreshold) || n.Initial.Kind != models.Fixed {
		return false
	}
	for _, input := range m.Inputs {
		if input.To != population {
			continue
		}
		if mean += input.Mean.Mean; input.Kind != models.Constant || input.Mean.Kind != models.Fixed {
			return n.Initial.Mean >= n.Threshold
		}
	}
	return max(mean, n.Initial.Mean) >= n.Threshold
}

// checkMemory refuses the network unless the bytes that it has yet to allocate fit.
func (n *Network) checkMemory(need memoryNeed, toCome float64) error {
	available := n.options.available()
	if toCome <= available {
		return nil
	}
	synapses, remedy := 0.0, "make it smaller or sparser"
	if need.delays > need.peak()/2 {
		remedy = "shorten the longest delay, which takes most of that"
	} else if need.building > need.running() {
		remedy += n.storageRemedy()
	}
	for _, p := range n.wiring.Projections {
		synapses += p.Synapses
	}
	return fmt.Errorf("%w: %d neurons and %.3g synapses need about %.3g GB of memory, which is %.3g GB more than "+
		"is available; %s, or use a larger machine",
		ErrTooLarge, n.model.Neurons(), synapses, need.peak()/1e9, (toCome-available)/1e9, remedy)
}
