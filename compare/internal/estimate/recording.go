package estimate

import (
	"cmp"
	"context"
	"errors"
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

// A clock cuts the window of a trial into bins. Where spike times lie on a grid,
// a bin is a whole number of steps and its edges fall between grid points, so
// that rounding cannot move a spike and all bins hold equally many points.
type clock struct {
	stamps
	Duration float64
	width    float64 // of a bin
	bins     int     // whole bins in the window
	pieces   int     // blocks of time that the window is cut into
}

func newClock(s stamps, duration float64, trials int) clock {
	c := clock{stamps: s, Duration: duration, width: max(binWidth, duration/maxBins), pieces: maxBlocks}
	if c.step > 0 {
		c.width = c.step * max(1, math.Round(c.width/c.step))
	}
	c.bins = int(c.Duration/c.width + 1e-6)
	for c.pieces > 1 && (c.pieces*trials > maxBlocks || c.pieces > c.bins) {
		c.pieces /= 2
	}
	return c
}

// origin returns the time at which bin 0 of a trial starts.
func (c clock) origin(t *spikes.Trains) float64 {
	if c.step == 0 {
		return t.Start
	}
	point, half := c.point, 0.5
	if c.uneven {
		half = 0.499 // a finer time that lies midway between two steps always goes to the later one
	} else if len(t.Times) > 0 {
		point = t.Times[0]
	}
	return point + c.step*(math.Round((t.Start-point)/c.step)+half)
}

// pieceEdge returns the first bin of a piece, among the given number of bins.
func (c clock) pieceEdge(piece, bins int) int { return piece * bins / c.pieces }

// pieceTimes returns the time that each piece spends in the first length
// seconds of the window.
func (c clock) pieceTimes(length float64) []float64 {
	times := make([]float64, c.pieces)
	for p := range times {
		end := float64(c.pieceEdge(p+1, c.bins)) * c.width
		if p == c.pieces-1 {
			end = c.Duration
		}
		times[p] = max(0, min(end, length)-float64(c.pieceEdge(p, c.bins))*c.width)
	}
	return times
}

// A recording holds the spikes of one network, in one or more trials. Neurons
// are numbered among the recorded ones.
//
// For the standard errors, time is cut into up to 16 blocks. With few trials a
// block is a piece of one trial, and with many it is several whole trials.
type recording struct {
	clock
	trials  []*trial
	blocks  int
	bounds  []int    // where each population starts, and the number of neurons
	numbers []uint32 // of the neurons in the spike file; nil if all were recorded
	start   float64  // of the first trial's window
	options Options
}

// A trial holds the spikes of one window, sorted by neuron.
type trial struct {
	firstBlock int
	times      []float64  // from the start of bin 0
	starts     []uint32   // where each neuron starts in times, and their length
	counts     [][]uint32 // by piece, then neuron
}

func (t *trial) train(neuron int) []float64 { return t.times[t.starts[neuron]:t.starts[neuron+1]] }

// overBlocks adds up, for each block, what each piece of a trial has.
func (r *recording) overBlocks(ofPiece []float64) []float64 {
	sums := make([]float64, r.blocks)
	for _, t := range r.trials {
		for p, x := range ofPiece {
			sums[t.firstBlock+p] += x
		}
	}
	return sums
}

// blockTimes returns the time in each block, counting the first length seconds of each trial.
func (r *recording) blockTimes(length float64) []float64 { return r.overBlocks(r.pieceTimes(length)) }

// blockCounts returns a neuron's spikes in each block.
func (r *recording) blockCounts(neuron int) (sums [maxBlocks]float64) {
	for _, t := range r.trials {
		for p, counts := range t.counts {
			sums[t.firstBlock+p] += float64(counts[neuron])
		}
	}
	return sums
}

// RecordedBounds returns where each population starts among the recorded
// neurons, and then their number.
func RecordedBounds(h *spikes.Header) []int {
	bounds := make([]int, len(h.Populations)+1)
	end := 0
	for p, population := range h.Populations {
		end += population.Size
		bounds[p+1] = end
		if h.Recorded != nil {
			bounds[p+1] = sort.Search(len(h.Recorded), func(i int) bool { return int(h.Recorded[i]) >= end })
		}
	}
	return bounds
}

// ErrInput marks the errors that come from what the caller passed.
var ErrInput = errors.New("invalid input")

// CheckTrains returns an error unless a recording is sound.
func CheckTrains(t *spikes.Trains) error {
	switch {
	case t == nil:
		return fmt.Errorf("%w: there is no recording", ErrInput)
	case len(t.Times) != len(t.Neurons):
		return fmt.Errorf("%w: %d spike times but %d neuron numbers", ErrInput, len(t.Times), len(t.Neurons))
	case len(t.Times) > math.MaxUint32:
		return fmt.Errorf("%w: more than %d spikes; record fewer neurons", ErrInput, uint32(math.MaxUint32))
	case !(t.End > t.Start) || math.IsInf(t.End-t.Start, 0):
		return fmt.Errorf("%w: the recorded window, from %g s to %g s, must have a positive, finite length",
			ErrInput, t.Start, t.End)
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
			return fmt.Errorf("%w: the recorded neurons must ascend and stay below %d; %d does not",
				ErrInput, size, neuron)
		}
	}
	for i, time := range t.Times {
		if time != time || i > 0 && time < t.Times[i-1] {
			return fmt.Errorf("%w: spike %d, at %g s, is out of order; sort the spikes by time", ErrInput, i, time)
		}
	}
	return nil
}

// inWindow returns the spikes of the first seconds of a window, without copying them.
func inWindow(t *spikes.Trains, duration float64) *spikes.Trains {
	// A time that was computed as steps × step may miss the window by a rounding.
	slack := 1e-12 * max(math.Abs(t.Start), math.Abs(t.End))
	first, end := sort.SearchFloat64s(t.Times, t.Start-slack), sort.SearchFloat64s(t.Times, t.Start+duration+slack)
	return &spikes.Trains{Header: t.Header, Times: t.Times[first:end], Neurons: t.Neurons[first:end]}
}

// newRecording takes trials of the same neurons, and cuts them to the shortest.
// Sorting scatters its writes, which is faster on huge pages, so the recording
// lives only as long as the pool.
func newRecording(ctx context.Context, all []*spikes.Trains, pool *hugemem.Pool, threads int) (*recording, error) {
	duration, total := math.Inf(1), 0
	for _, t := range all {
		duration = min(duration, t.End-t.Start)
	}
	windows := make([]*spikes.Trains, len(all))
	for k, t := range all {
		windows[k] = inWindow(t, duration)
		total += len(windows[k].Times)
	}
	first := &all[0].Header
	r := &recording{
		clock:  newClock(findStamps(windows), duration, len(all)),
		bounds: RecordedBounds(first), numbers: first.Recorded, start: first.Start,
	}
	runs := min(len(all), maxBlocks) // of trials that share their blocks
	r.blocks = runs * r.pieces
	sorted, err := hugemem.Make[float64](pool, total)
	if err != nil {
		return nil, err
	}
	rank := newRanks(first.Recorded)
	for k, w := range windows {
		t := &trial{firstBlock: k * runs / len(all) * r.pieces, times: sorted[:len(w.Times)]}
		if err := r.sortByNeuron(ctx, t, w, rank, threads); err != nil {
			return nil, err
		}
		r.trials, sorted = append(r.trials, t), sorted[len(w.Times):]
	}
	return r, nil
}

// sortByNeuron fills a trial, with a counting sort whose passes run on the
// pieces in parallel.
func (r *recording) sortByNeuron(ctx context.Context, t *trial, from *spikes.Trains, rank ranks, threads int) error {
	times, neurons, origin := from.Times, from.Neurons, r.origin(from)
	recorded := r.bounds[len(r.bounds)-1]
	cuts := make([]int, r.pieces+1)
	for p := 1; p < r.pieces; p++ {
		cuts[p] = sort.SearchFloat64s(times, origin+float64(r.pieceEdge(p, r.bins))*r.width)
	}
	cuts[r.pieces] = len(times)

	t.counts = make([][]uint32, r.pieces)
	err := parallel(ctx, threads, r.pieces, func(p int) error {
		counts := make([]uint32, recorded)
		for _, neuron := range neurons[cuts[p]:cuts[p+1]] {
			i := rank.of(neuron)
			if int(i) >= len(counts) {
				return fmt.Errorf("%w: neuron %d has a spike but is not among the %d recorded neurons",
					ErrInput, neuron, recorded)
			}
			counts[i]++
		}
		t.counts[p] = counts
		return nil
	})
	if err != nil {
		return err
	}

	t.starts = make([]uint32, recorded+1)
	next := make([]uint32, r.pieces*recorded)
	for i := range recorded {
		at := t.starts[i]
		for p, counts := range t.counts {
			next[p*recorded+i] = at
			at += counts[i]
		}
		t.starts[i+1] = at
	}
	err = parallel(ctx, threads, r.pieces, func(p int) error {
		next, sorted := next[p*recorded:][:recorded], t.times
		for k := cuts[p]; k < cuts[p+1]; k++ {
			i := rank.of(neurons[k])
			sorted[next[i]] = max(0, times[k]-origin)
			next[i]++
		}
		return nil
	})
	if r.uneven {
		for k, time := range t.times {
			t.times[k] = (math.Floor(time/r.step) + 0.5) * r.step
		}
	}
	return err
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
	return cmp.Or(errs...)
}
