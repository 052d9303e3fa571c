// Package estimate measures the statistics of spike trains, with their errors. It knows no model and no theory.
//
// [Measure] reduces each population of a recording to its [Moments], and [Join] averages those of several networks.
// Each statistic is a method of Moments or, if it needs the autocorrelation, of [Correlation]. Times are in seconds
// and rates in hertz, and a number that is undefined is NaN.
package estimate

import (
	"context"
	"fmt"
	"runtime"
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/sim/spikes"
)

// Moments are the measurements of a population that average over networks.
// Every statistic is derived from them.
type Moments struct {
	clock
	design
	depth    int // of the finest tier of lags
	Recorded int
	Trials   int // summed over networks, as the next three are
	Silent   int
	Spikes   int64
	pairs    float64 // of spikes, each within one neuron and one trial

	rate, squaredRate       quantity
	rateVariance            quantity
	covariance              []quantity // at each lag, about each neuron's measured rate
	intervals               []quantity // their rate in each bin
	meanCV, squaredCV, fano fraction
	short                   shortIntervals
	course                  rateCourse
	meanLV                  fraction
	pairCounts              pairMoments

	kept []*networkData // of the first networks, up to mostKept

	shelved *ticket // nil unless the bulk of these moments is on a [Shelf]
}

// networkData is what is kept of each network, and not averaged.
type networkData struct {
	counts      [][]uint32 // by trial, then neuron
	neurons     []Neuron   // nil beyond mostListed
	periodogram periodogram
}

// A Neuron holds what one neuron's own spikes show.
type Neuron struct {
	Number int // as in the spike file
	Rate   float64
	TauFit Estimate
	Drifts bool
}

// Neurons returns the listed neurons of each network.
func (m *Moments) Neurons() (byNetwork [][]Neuron) {
	for _, network := range m.kept {
		byNetwork = append(byNetwork, network.neurons)
	}
	return byNetwork
}

// totals returns each neuron's spikes in the first trials.
func (n *networkData) totals(trials int) []uint32 {
	sums := make([]uint32, len(n.counts[0]))
	for _, counts := range n.counts[:trials] {
		for i, count := range counts {
			sums[i] += count
		}
	}
	return sums
}

// Exposure returns the seconds recorded, summed over neurons, trials and networks.
func (m *Moments) Exposure() float64 { return float64(m.Recorded) * float64(m.Trials) * m.Duration }

// A Measurement is what one network's recording shows.
type Measurement struct {
	Duration    float64    // of the shortest trial
	Step        float64    // of the spike times; 0 if they lie on no grid
	Populations []*Moments // as from [Shelf.Put]; nil for one of which no neuron was recorded
	Notes       []string   // for the user
}

// Options are the settings of [Measure]. What they leave out changes no other result.
type Options struct {
	Threads       int  // 0 for all
	NoNeuronFits  bool // leave out the timescales of single neurons
	NoPeriodogram bool // leave out the spectrum of the summed activity, and with it the rhythm
}

// Measure takes trials of the same neurons, each of which has passed [CheckTrains], and cuts them to the shortest.
func Measure(ctx context.Context, trials []*spikes.Trains, o Options) (*Measurement, error) {
	threads := o.Threads
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	var pool hugemem.Pool
	defer pool.Free()
	r, err := newRecording(ctx, trials, &pool, threads)
	if err != nil {
		return nil, err
	}
	r.options = o
	all := &Measurement{Duration: r.Duration, Step: r.step, Notes: r.notes(trials[0].Step)}
	if slices.ContainsFunc(trials, func(t *spikes.Trains) bool { return t.End-t.Start > (1+1e-6)*r.Duration }) {
		all.Notes = append(all.Notes, fmt.Sprintf(
			"The trials differ in length, so only the first %.6g s of each are measured.", r.Duration))
	}
	shelf := Shelf{Populations: len(trials[0].Populations)}
	for i := range shelf.Populations {
		m, err := r.measurePopulation(ctx, r.bounds[i], r.bounds[i+1], threads)
		if err == nil {
			m, err = shelf.Put(m)
		}
		if err != nil {
			return nil, err
		}
		all.Populations = append(all.Populations, m)
	}
	return all, nil
}

// measurePopulation returns the moments of the neurons from lo up to hi, or nil if there are none.
// Their summed activity takes one thread, and is measured beside the single neurons.
func (r *recording) measurePopulation(ctx context.Context, lo, hi, threads int) (m *Moments, err error) {
	if lo == hi {
		return nil, nil
	}
	var power periodogram
	var course rateCourse
	err = parallel(ctx, threads, 2, func(job int) (err error) {
		if job == 0 {
			if course = r.rateCourse(lo, hi); !r.options.NoPeriodogram {
				power = r.periodogram(lo, hi)
			}
		} else {
			m, err = r.measureNeurons(ctx, lo, hi, threads)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	m.kept[0].periodogram, m.course = power, course
	return m, nil
}

// measureNeurons returns those moments that are means over single neurons.
// Each group of neurons is one job, so the number of threads changes no sum.
func (r *recording) measureNeurons(ctx context.Context, lo, hi, threads int) (*Moments, error) {
	d := design{groups: min(maxGroups, hi-lo), blocks: r.blocks, Networks: 1, merge: 1}
	m := &Moments{clock: r.clock, design: d, Recorded: hi - lo, Trials: len(r.trials)}
	network := r.count(m, lo, hi)
	m.kept = []*networkData{network}
	m.rate, m.squaredRate = r.rateMoments(d, lo, hi)
	m.fano = r.fanoAcrossTrials(d, network.counts)
	m.meanLV, m.pairCounts = r.localVariation(d, lo, hi), r.pairMoments(d, lo, hi)

	intervals := newIntervalSums(r.clock, d, hi-lo)
	err := parallel(ctx, threads, d.groups, func(group int) error {
		for i := lo + group; i < hi; i += d.groups {
			intervals.add(r, i, i-lo)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	m.intervals = intervals.rates(r, d, groupSizes(hi-lo, d.groups))
	m.meanCV, m.squaredCV = intervals.meanCV(d), intervals.squaredCV(d)
	for i := range intervals.short {
		m.short.merge(&intervals.short[i])
	}

	c, err := r.correlate(ctx, m, lo, hi, threads)
	if err != nil {
		return nil, err
	}
	m.rateVariance = r.rateVariance(d, lo, hi, c.reach)
	m.merge = r.blocksToMerge(m, c.reach)
	return m, nil
}

// count returns the neurons' spike counts and rates, and puts their totals into m.
func (r *recording) count(m *Moments, lo, hi int) *networkData {
	network := &networkData{neurons: make([]Neuron, hi-lo)}
	for _, t := range r.trials {
		counts := make([]uint32, hi-lo)
		for i := range counts {
			counts[i] = uint32(len(t.train(lo + i)))
			m.pairs += float64(counts[i]) * (float64(counts[i]) - 1) / 2
		}
		network.counts = append(network.counts, counts)
	}
	drift := newDriftTest(r.blockTimes(r.Duration))
	for i, count := range network.totals(len(r.trials)) {
		n := &network.neurons[i]
		*n = Neuron{Number: lo + i, Rate: float64(count) / (float64(len(r.trials)) * r.Duration), TauFit: Undefined()}
		if r.numbers != nil {
			n.Number = int(r.numbers[lo+i])
		}
		n.Drifts = drift.finds(r.blockCounts(lo + i))
		if m.Spikes += int64(count); count == 0 {
			m.Silent++
		}
	}
	return network
}

// correlate measures the covariances and each neuron's timescale. While it finds
// a rhythm that the bins are too wide for, it deepens the finest tier.
func (r *recording) correlate(ctx context.Context, m *Moments, lo, hi, threads int) (*Correlation, error) {
	tiers := r.tiers(0)
	fitter := newNeuronFitter(r, tiers, m.abruptDeadTime())
	for {
		fresh, err := r.covariances(ctx, m, tiers, lo, hi, threads, fitter)
		if err != nil {
			return nil, err
		}
		coarse := len(newLagGrid(r.tiers(m.depth)).lags) - len(fresh)
		m.covariance = append(fresh, m.covariance[len(m.covariance)-coarse:]...)
		c := newCorrelation(m)
		depth := c.depthNeeded()
		for depth > m.depth && !m.affords(depth) {
			depth--
		}
		if depth <= m.depth {
			return c, nil
		}
		m.depth, tiers, fitter = depth, r.tiers(depth)[:1], nil
	}
}

// affords reports whether the pairs of spikes that a depth takes can be counted
// in about a second, or else in about the time of the rest of the analysis.
func (m *Moments) affords(depth int) bool {
	finest := m.tiers(depth)[0]
	pairs := m.Exposure() * min(m.squaredRate.value, 1/special.Square(m.width)) * float64(finest.end) * finest.width
	return pairs < max(1e9, 50*float64(m.Spikes))
}

// covariances returns the mean of (x(t) − r)(x(t+τ) − r) at each lag of the
// tiers, where r is each neuron's measured rate in the trial. The fitter may be nil.
func (r *recording) covariances(
	ctx context.Context, m *Moments, tiers []tier, lo, hi, threads int, fitter *neuronFitter,
) ([]quantity, error) {
	times := r.pairTimes(tiers)
	products := make([][]float64, len(times))
	for k := range products {
		products[k] = make([]float64, m.cells())
	}
	err := parallel(ctx, threads, m.groups, func(group int) error {
		c := newCorrelator(r, tiers)
		var scratch neuronPairs
		for i := lo + group; i < hi; i += m.groups {
			if neuron := &m.kept[0].neurons[i-lo]; fitter.suits(neuron) {
				neuron.TauFit = fitter.addAndFit(c, i, &scratch)
			} else {
				c.add(i)
			}
		}
		c.store(products, group*m.blocks)
		return nil
	})
	means, sizes := make([]quantity, len(times)), groupSizes(hi-lo, m.groups)
	for k := range means {
		means[k], products[k] = m.mean(products[k], sizes, times[k]), nil
	}
	return means, err
}

// blocksToMerge returns how many blocks count as one in the errors. From four
// trials on, each trial does. Fewer give too rough an error, so their pieces
// count, unless the rate differs between the trials by more than within them.
func (r *recording) blocksToMerge(m *Moments, reach float64) int {
	if len(r.trials) >= 4 || len(r.trials) > 1 && r.trialsDiffer(m) {
		return r.pieces
	}
	merge := 1
	for merge < r.pieces && r.blocks/merge >= 8 && reach > r.Duration*float64(merge)/float64(r.pieces) {
		merge *= 2
	}
	return merge
}
