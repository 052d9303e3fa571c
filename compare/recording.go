package compare

import (
	"context"
	"fmt"
	"math"
	"sort"

	"golang.org/x/sync/errgroup"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/sim/spikes"
)

const (
	maxGroups = 32     // of neurons, for the standard errors
	maxBlocks = 16     // of time, for the standard errors
	binWidth  = 0.5e-3 // the finest resolution in time, in seconds
	maxBins   = 1 << 30
)

// A clock cuts the recorded window into bins. Where spike times lie on a grid,
// a bin is a whole number of steps and its edges fall between grid points, so
// that rounding cannot move a spike and all bins hold equally many points.
type clock struct {
	duration float64
	step     float64 // 0 for continuous times
	width    float64 // of a bin
	bins     int     // whole bins in the window
	blocks   int
}

// newClock returns the clock of a recording, and the time at which bin 0 starts.
func newClock(h *spikes.Header, times []float64, neurons []uint32) (c clock, origin float64) {
	c = clock{duration: h.End - h.Start, step: h.Step}
	c.width = max(binWidth, c.duration/maxBins)
	if c.step == 0 && h.Timing != "exact" && !isPeriodic(times, neurons) {
		c.step = findStep(times)
	}
	origin = h.Start
	if c.step > 0 {
		c.width = c.step * max(1, math.Round(c.width/c.step))
		point := 0.0
		if len(times) > 0 {
			point = times[0]
		}
		origin = point + c.step*(math.Round((h.Start-point)/c.step)+0.5)
	}
	c.bins = int(c.duration/c.width + 1e-6)
	c.blocks = min(maxBlocks, max(c.bins, 1))
	return c, origin
}

// isPeriodic reports whether the first neuron to fire does so like a clock. Its
// period would pass for a grid.
func isPeriodic(times []float64, neurons []uint32) bool {
	var own []float64
	for i := 0; i < len(times) && len(own) < 20; i++ {
		if neurons[i] == neurons[0] {
			own = append(own, times[i])
		}
	}
	for i := 2; i < len(own); i++ {
		if period := own[1] - own[0]; !(math.Abs(own[i]-own[i-1]-period) < 0.01*period) {
			return false
		}
	}
	return len(own) == 20
}

// findStep returns the grid that the times lie on, or 0 if it finds none. It
// tries the smallest gap and the usual steps of simulators and amplifiers.
func findStep(times []float64) float64 {
	var gaps []float64
	smallest := math.Inf(1)
	for i := 1; i < len(times) && len(gaps) < 2000; i++ {
		if gap := times[i] - times[i-1]; gap > 1e-7 {
			gaps = append(gaps, gap)
			smallest = min(smallest, gap)
		}
	}
	if len(gaps) < 20 {
		return 0
	}
	fits := func(step float64) bool {
		for _, gap := range gaps {
			if steps := gap / step; steps < 0.5 || math.Abs(steps-math.Round(steps)) > 0.02 {
				return false
			}
		}
		return true
	}
	found := 0.0
	for _, perSecond := range []float64{100, 200, 500, 1e3, 2e3, 4e3, 5e3, 8e3, 1e4, 2e4, 25e3, 3e4, 32e3, 4e4, 5e4, 1e5} {
		if fits(1 / perSecond) {
			found = 1 / perSecond
			break
		}
	}
	if smallest > 1.1*found && smallest <= 0.05 && fits(smallest) {
		return smallest
	}
	return found
}

// blockEdge returns the first bin of a block, among the given number of bins.
func (c clock) blockEdge(block, bins int) int { return block * bins / c.blocks }

// blockTimes returns the time that each block spends in the first length
// seconds of the window.
func (c clock) blockTimes(length float64) []float64 {
	times := make([]float64, c.blocks)
	for b := range times {
		end := float64(c.blockEdge(b+1, c.bins)) * c.width
		if b == c.blocks-1 {
			end = c.duration
		}
		times[b] = max(0, min(end, length)-float64(c.blockEdge(b, c.bins))*c.width)
	}
	return times
}

// A recording holds the spikes of the window sorted by neuron. Neurons are
// numbered among the recorded ones.
type recording struct {
	clock
	bounds []int      // where each population starts, and the number of neurons
	times  []float64  // from the start of bin 0
	starts []uint32   // where each neuron starts in times, and their length
	counts [][]uint32 // by block, then neuron
}

func (r *recording) train(neuron int) []float64 {
	return r.times[r.starts[neuron]:r.starts[neuron+1]]
}

func checkHeader(t *spikes.Trains) error {
	switch {
	case len(t.Times) != len(t.Neurons):
		return fmt.Errorf("%w: %d spike times but %d neuron numbers", ErrInput, len(t.Times), len(t.Neurons))
	case len(t.Times) > math.MaxUint32:
		return fmt.Errorf("%w: more than %d spikes; record fewer neurons", ErrInput, uint32(math.MaxUint32))
	case !(t.End > t.Start) || math.IsInf(t.End-t.Start, 0):
		return fmt.Errorf("%w: the recorded window, from %g s to %g s, must have a positive, finite length", ErrInput, t.Start, t.End)
	case !(t.Step >= 0) || math.IsInf(t.Step, 0):
		return fmt.Errorf("%w: the time step is %g s", ErrInput, t.Step)
	case len(t.Populations) == 0:
		return fmt.Errorf("%w: the recording has no populations", ErrInput)
	}
	size := 0
	for _, p := range t.Populations {
		if size += p.Size; p.Size < 0 || size < 0 || size > math.MaxInt32 {
			return fmt.Errorf("%w: population %q has %d neurons", ErrInput, p.Name, p.Size)
		}
	}
	for i, neuron := range t.Recorded {
		if int(neuron) >= size || i > 0 && neuron <= t.Recorded[i-1] {
			return fmt.Errorf("%w: the recorded neurons must ascend and stay below %d; %d does not", ErrInput, size, neuron)
		}
	}
	for i, time := range t.Times {
		if time != time || i > 0 && time < t.Times[i-1] {
			return fmt.Errorf("%w: spike %d, at %g s, is out of order; sort the spikes by time", ErrInput, i, time)
		}
	}
	return nil
}

// newRecording sorts the spikes by neuron, with a counting sort whose passes
// run on the blocks of time in parallel. It scatters its writes, which is faster
// on huge pages, so the recording lives only as long as the pool.
func newRecording(ctx context.Context, t *spikes.Trains, pool *hugemem.Pool, threads int) (*recording, error) {
	if err := checkHeader(t); err != nil {
		return nil, err
	}
	// A time that was computed as steps × step may miss the window by a rounding.
	slack := 1e-12 * max(math.Abs(t.Start), math.Abs(t.End))
	first, end := sort.SearchFloat64s(t.Times, t.Start-slack), sort.SearchFloat64s(t.Times, t.End+slack)
	times, neurons := t.Times[first:end], t.Neurons[first:end]

	clock, origin := newClock(&t.Header, times, neurons)
	r := &recording{clock: clock, bounds: recordedBounds(&t.Header), counts: make([][]uint32, clock.blocks)}
	recorded := r.bounds[len(r.bounds)-1]
	cuts := make([]int, r.blocks+1)
	for b := 1; b < r.blocks; b++ {
		cuts[b] = sort.SearchFloat64s(times, origin+float64(r.blockEdge(b, r.bins))*r.width)
	}
	cuts[r.blocks] = len(times)

	rank := newRanks(t.Recorded)
	err := parallel(ctx, threads, r.blocks, func(b int) error {
		counts := make([]uint32, recorded)
		for _, neuron := range neurons[cuts[b]:cuts[b+1]] {
			i := rank.of(neuron)
			if int(i) >= len(counts) {
				return fmt.Errorf("%w: neuron %d has a spike but is not among the %d recorded neurons", ErrInput, neuron, recorded)
			}
			counts[i]++
		}
		r.counts[b] = counts
		return nil
	})
	if err != nil {
		return nil, err
	}

	r.starts = make([]uint32, recorded+1)
	next := make([]uint32, r.blocks*recorded)
	for i := range recorded {
		at := r.starts[i]
		for b, counts := range r.counts {
			next[b*recorded+i] = at
			at += counts[i]
		}
		r.starts[i+1] = at
	}
	if r.times, err = hugemem.Make[float64](pool, len(times)); err != nil {
		return nil, err
	}
	return r, parallel(ctx, threads, r.blocks, func(b int) error {
		next, sorted := next[b*recorded:][:recorded], r.times
		for k := cuts[b]; k < cuts[b+1]; k++ {
			i := rank.of(neurons[k])
			sorted[next[i]] = max(0, times[k]-origin)
			next[i]++
		}
		return nil
	})
}

// ranks gives each neuron's place among the recorded ones, counted from 1, and
// 0 for the others. It is nil if all are recorded.
type ranks []uint32

func newRanks(recorded []uint32) ranks {
	if len(recorded) == 0 {
		return nil
	}
	r := make(ranks, recorded[len(recorded)-1]+1)
	for i, neuron := range recorded {
		r[neuron] = uint32(i) + 1
	}
	return r
}

// of returns the place counted from 0, or a number beyond all places.
func (r ranks) of(neuron uint32) uint32 {
	switch {
	case r == nil:
		return neuron
	case int(neuron) < len(r):
		return r[neuron] - 1
	default:
		return math.MaxUint32
	}
}

// parallel runs the jobs 0 to n−1, and returns the error of the first that fails.
func parallel(ctx context.Context, threads, n int, job func(int) error) error {
	var group errgroup.Group
	group.SetLimit(threads)
	errs := make([]error, n)
	for i := range n {
		group.Go(func() error {
			if errs[i] = ctx.Err(); errs[i] == nil {
				errs[i] = job(i)
			}
			return nil
		})
	}
	_ = group.Wait() // the jobs report through errs, in an order that threads do not change
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}
