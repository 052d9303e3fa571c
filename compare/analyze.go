package compare

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/sim/spikes"
)

// ErrInput marks the errors that come from what the caller passed.
var ErrInput = errors.New("invalid input")

// moments are the measurements of a population that average over networks.
// Every statistic is derived from them.
type moments struct {
	clock
	design
	recorded int

	rate              quantity
	rateVariance      quantity
	covariance        []quantity // at each lag, about each neuron's measured rate
	intervals         []quantity // their rate in each bin
	meanCV, squaredCV fraction

	counts       []uint32      // by network, then neuron
	periodograms []periodogram // by network
}

// exposure returns the seconds recorded, summed over neurons and networks.
func (m *moments) exposure() float64 { return float64(len(m.counts)) * m.duration }

// Analyze measures a recording on the given number of threads, or on all for 0.
// The result does not depend on that number. Spikes outside the recorded window
// are left out. The time taken grows linearly with spikes and duration, and the
// memory is about 8 bytes a spike beside the recording.
func Analyze(ctx context.Context, t *spikes.Trains, threads int) (*Statistics, error) {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	var pool hugemem.Pool
	defer pool.Free()
	r, err := newRecording(ctx, t, &pool, threads)
	if err != nil {
		return nil, err
	}
	s := &Statistics{Duration: r.duration, Networks: 1, Populations: make([]Population, len(t.Populations))}
	for i, p := range t.Populations {
		m, err := r.measure(ctx, r.bounds[i], r.bounds[i+1], threads)
		if err != nil {
			return nil, err
		}
		s.Populations[i] = describe(p.Name, p.Size, m)
	}
	return s, nil
}

// measure returns the moments of the neurons from lo up to hi, or nil if there
// are none. Each group of neurons is one job, so threads change no sum.
func (r *recording) measure(ctx context.Context, lo, hi, threads int) (*moments, error) {
	if lo == hi {
		return nil, nil
	}
	d := design{groups: min(maxGroups, hi-lo), blocks: r.blocks, networks: 1, merge: 1}
	m := &moments{clock: r.clock, design: d, recorded: hi - lo, counts: make([]uint32, hi-lo)}

	lags, _ := r.lags()
	products := make([][]float64, len(lags))
	for k := range products {
		products[k] = make([]float64, d.cells())
	}
	counts := make([]float64, d.cells())
	intervals := &intervalSums{
		histogram:    make([]float64, d.cells()*(len(r.intervalEdges())-1)),
		variations:   make([]variation, hi-lo),
		cvShift:      make([]float64, d.cells()),
		squaredShift: make([]float64, d.cells()),
	}
	err := parallel(ctx, threads, d.groups+1, func(job int) error {
		if job == 0 {
			m.periodograms = []periodogram{r.periodogram(lo, hi)}
			return nil
		}
		group := job - 1
		firstCell, correlator := group*d.blocks, newCorrelator(r.clock)
		for i := lo + group; i < hi; i += d.groups {
			m.counts[i-lo] = uint32(len(r.train(i)))
			for b := range d.blocks {
				counts[firstCell+b] += float64(r.counts[b][i])
			}
			correlator.add(r.train(i))
			intervals.variations[i-lo] = intervals.add(r, i, firstCell)
		}
		correlator.store(products, firstCell)
		return nil
	})
	if err != nil {
		return nil, err
	}

	sizes := groupSizes(hi-lo, d.groups)
	m.rate = d.mean(counts, sizes, r.blockTimes(r.duration))
	m.covariance = r.covariances(d, products, sizes)
	m.intervals = intervals.rates(r.clock, d, sizes)
	m.meanCV, m.squaredCV = intervals.meanCV(d), intervals.squaredCV(d)

	reach := newCorrelation(m).reach
	m.rateVariance = r.rateVariance(d, lo, hi, reach)
	for m.merge < 4 && d.blocks == maxBlocks && reach > r.duration*float64(m.merge)/maxBlocks {
		m.merge *= 2
	}
	return m, nil
}

// details are what the verdicts need beyond the exported fields of a Population.
type details struct {
	*moments
	truncated     bool       // correlations outlast the lags
	spectrum      []Estimate // at the frequencies of Population.Spectrum
	isiCumulative []Estimate // at the upper edges of all bins of intervals
}

// describe derives the statistics from the moments.
func describe(name string, size int, m *moments) Population {
	none := undefined()
	p := Population{
		Name: name, Size: size, RawRateSD: math.NaN(),
		Rate: none, NetworkRate: none, RateSD: none, TauC: none, S0OverRate: none, MeanCV: none, CV: none,
	}
	if m == nil {
		p.Notes = []string{"no neuron was recorded"}
		return p
	}
	p.details.moments, p.Recorded = m, m.recorded
	for _, count := range m.counts {
		p.Rates = append(p.Rates, float64(count)/m.duration)
		p.Spikes += int64(count)
		if count == 0 {
			p.Silent++
		}
	}
	p.RateDensity = m.rateDensity()
	p.Rate = m.estimateWith(m.rate, m.atLeastOneSpike(m.variance(m.rate))).nonNegative()
	if p.NetworkRate = p.Rate; m.networks == 1 {
		p.NetworkRate = m.networkRate(size)
	}
	p.RateSD = m.rateSD()
	if m.recorded > 1 {
		p.RawRateSD = 0
		for rates := range slices.Chunk(p.Rates, m.recorded) {
			p.RawRateSD += stat.Variance(rates, nil) / float64(m.networks)
		}
		p.RawRateSD = math.Sqrt(p.RawRateSD)
	}
	if p.Spikes == 0 {
		p.Notes = []string{"no recorded neuron fired"}
		return p
	}

	p.MeanCV = m.estimate(m.meanCV.sum.over(m.meanCV.weight))
	p.CV = m.estimate(m.squaredCV.sum.over(m.squaredCV.weight)).root()
	p.ISIDensity, p.details.isiCumulative = m.isi()
	p.PopulationSpectrum = m.populationSpectrum()
	if math.IsNaN(p.MeanCV.Value) {
		p.Notes = append(p.Notes, fmt.Sprintf("the mean CV is undefined: no neuron has %d intervals", fewestIntervals))
	}
	p.describeCorrelation(m)
	return p
}

// fewestPairs is how many pairs of spikes, each within one neuron, a statistic
// of second order needs before its error means anything.
const fewestPairs = 100

func (p *Population) describeCorrelation(m *moments) {
	pairs := 0.0
	for _, count := range m.counts {
		pairs += float64(count) * (float64(count) - 1) / 2
	}
	if len(m.covariance) == 0 || pairs < fewestPairs {
		p.Notes = append(p.Notes, "the recording is too short, or has too few spikes, for an autocorrelation")
		return
	}
	c := newCorrelation(m)
	p.Autocorrelation = c.autocorrelation()
	for _, f := range frequencies(min(0.1, 0.01/m.width), 0.25/m.width) {
		e := c.spectrumAt(f)
		p.details.spectrum = append(p.details.spectrum, e)
		p.Spectrum.append(f, e)
	}
	p.S0OverRate, p.TauC = p.details.spectrum[0], c.tauC()
	if math.IsNaN(p.TauC.Value) {
		p.Notes = append(p.Notes, "τc is undefined: the autocorrelation at lag 0 cannot be told from its plateau")
	} else if p.CV.Value < 0.14 {
		p.Notes = append(p.Notes, "the trains are so regular that they ring beyond the lags that resolve it, so τc may be too low")
	}
	if p.details.truncated = c.truncated; c.truncated {
		p.Notes = append(p.Notes, fmt.Sprintf(
			"the autocorrelation has not died out by %.3g s, the longest lag measured, so τc, S(0)/ν and the rate spread may be off; "+
				"the window is too short, or the activity is periodic or not stationary", c.lags[len(c.lags)-1]))
	}
}

// unseenEvents is the SD of a count of 0: its 95% interval reaches the 3.7
// events that could still be expected.
const unseenEvents = 3.69 / 1.96

// atLeastOneSpike keeps the error of a rate from vanishing with the spikes.
func (m *moments) atLeastOneSpike(v variance) variance {
	if m.rate.value == 0 {
		return known(unseenEvents / m.exposure())
	}
	return v.atLeast(1 / m.exposure())
}

// rateSD and spectrumAt rest on pairs of spikes, and allow for the few pairs
// that a sparse recording may lack by chance.
func (m *moments) rateSD() Estimate {
	perPair := 2 / (m.exposure() * m.duration)
	return m.estimateWith(m.rateVariance, m.variance(m.rateVariance).atLeast(unseenEvents*perPair)).root()
}

func (c *correlation) spectrumAt(f float64) Estimate {
	q, perPair := c.spectrum(f), 2/(c.exposure()*c.rate.value)
	return c.estimateWith(q, c.variance(q).atLeast(unseenEvents*perPair)).nonNegative()
}
