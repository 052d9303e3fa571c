package sim

import (
	"fmt"
	"sort"
	"sync/atomic"

	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/spikes"
)

const (
	// A batch is handed over when it has this many spikes.
	batchSpikes = 1 << 14
	// batches is how far the engine may be ahead of a slow sink.
	batches = 4
	// A table with the population of every neuron would not fit the cache.
	populationEvery = 64

	// A population that gets recurrent input has run away if its mean rate
	// exceeds runawayRate, in hertz, over runawaySpan, in seconds. A GLM
	// population may reach twice its c₁, if that is more.
	runawayRate = 5000
	runawaySpan = 0.01
)

// recorder counts spikes and passes the recorded ones to a sink, beside the
// engine, on a goroutine of its own.
type recorder struct {
	network      *Network
	sink         spikes.Sink
	open         *cells.Spikes // the batch that the engine is filling
	full, unused chan *cells.Spikes
	done         chan struct{}
	failed       atomic.Bool

	// These belong to the goroutine until done is closed.
	err        error
	population []uint16 // of the first neuron in each run of populationEvery
	ends       []uint32 // of each population
	wanted     []bool   // nil for all neurons
	counts     []int64  // in the recorded window, for each population
	recorded   int64
	limits     []float64 // for each population, the most spikes in a runawaySpan; 0 for no limit
	inSpan     []float64 // its spikes in the span that ends at spanEnd
	spanEnd    float64
}

func (n *Network) newRecorder(sink spikes.Sink) *recorder {
	populations := len(n.populations)
	r := &recorder{
		network: n, sink: sink, open: new(cells.Spikes), done: make(chan struct{}),
		full: make(chan *cells.Spikes, batches), unused: make(chan *cells.Spikes, batches),
		counts: make([]int64, populations),
		limits: make([]float64, populations), inSpan: make([]float64, populations),
	}
	for range batches - 1 {
		r.unused <- new(cells.Spikes)
	}
	for i, p := range n.populations {
		r.ends = append(r.ends, p.First+uint32(p.Size))
		for len(r.population)*populationEvery < int(r.ends[i]) {
			r.population = append(r.population, uint16(i))
		}
	}
	for _, p := range n.wiring.Projections {
		target := n.populations[p.To]
		r.limits[p.To] = max(runawayRate, 2*target.Neuron.C1) * runawaySpan * float64(target.Size)
	}
	if n.options.Record != nil {
		r.wanted = make([]bool, n.model.Neurons())
		for _, neuron := range n.options.Record {
			r.wanted[neuron] = true
		}
	}
	go func() {
		defer close(r.done)
		for batch := range r.full {
			if r.err == nil {
				r.err = r.take(batch.Times, batch.Neurons)
				r.failed.Store(r.err != nil)
			}
			batch.Times, batch.Neurons = batch.Times[:0], batch.Neurons[:0]
			r.unused <- batch
		}
	}()
	return r
}

// handOver passes the open batch on if it is full.
func (r *recorder) handOver() {
	if len(r.open.Times) >= batchSpikes {
		r.full <- r.open
		r.open = <-r.unused
	}
}

// close waits until the sink has all spikes.
func (r *recorder) close() error {
	r.full <- r.open
	close(r.full)
	<-r.done
	return r.err
}

func (r *recorder) take(times []float64, neurons []uint32) error {
	// A spike at the very start of the simulation has no earlier window to belong to.
	warm := sort.Search(len(times), func(i int) bool { return times[i] > r.network.start || r.network.start == 0 })
	for i, neuron := range neurons {
		if times[i] > r.spanEnd {
			clear(r.inSpan)
			r.spanEnd = times[i] + runawaySpan
		}
		population := r.population[neuron/populationEvery]
		for neuron >= r.ends[population] {
			population++
		}
		if r.inSpan[population]++; r.limits[population] > 0 && r.inSpan[population] > r.limits[population] {
			p := r.network.populations[population]
			rate := r.limits[population] / runawaySpan / float64(p.Size)
			finding := fmt.Errorf("%w: population %q fires at more than %.0f Hz", ErrRunaway, p.Name, rate)
			return runaway(finding, times[i])
		}
		if i >= warm {
			r.counts[population]++
		}
	}
	times, neurons = times[warm:], neurons[warm:]
	if r.wanted != nil {
		kept := 0
		for i, neuron := range neurons {
			if r.wanted[neuron] {
				times[kept], neurons[kept] = times[i], neuron
				kept++
			}
		}
		times, neurons = times[:kept], neurons[:kept]
	}
	if r.recorded += int64(len(times)); len(times) == 0 {
		return nil
	}
	return r.sink.Write(times, neurons)
}

// runaway adds the time and a remedy to the finding.
func runaway(finding error, time float64) error {
	return fmt.Errorf("%w after %s, so the run was stopped; the network needs more inhibition or less excitation",
		finding, milliseconds(time))
}
