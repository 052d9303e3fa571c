package compare

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"
)

// details are what the verdicts need beyond the exported fields of a Population.
type details struct {
	*moments
	truncated     bool       // correlations outlast the lags
	spectrum      []Estimate // at the frequencies of Population.Spectrum
	isiCumulative []Estimate // at the upper edges of all bins of intervals
	curveLengths  [3]int     // as they were measured
}

// curveLengths returns the lengths of the curves whose points the verdicts match with the details.
func (p *Population) curveLengths() [3]int {
	return [3]int{len(p.Spectrum.X), len(p.RateDensity.Edges), len(p.PopulationSpectrum.Edges)}
}

// describe derives the statistics from the moments.
func describe(name string, size int, m *moments) (p Population) {
	defer func() { p.details.curveLengths = p.curveLengths() }()
	none, nan := undefined(), math.NaN()
	p = Population{
		Name: name, Size: size, RawRateSD: nan, DeadTime: nan, TauFitFrom: nan, TauFitTo: nan,
		Rate: none, NetworkRate: none, RateSD: none, TauC: none, TauFit: none, S0OverRate: none,
		MeanCV: none, CV: none, FanoAcrossTrials: none,
	}
	if m == nil {
		p.note("no neuron was recorded")
		return p
	}
	p.details.moments, p.Recorded, p.Spikes, p.Silent = m, m.recorded, m.spikes, m.silent
	p.describeRates(m)
	if p.Spikes == 0 {
		p.note("no recorded neuron fired")
		return p
	}

	p.MeanCV, p.CV = m.estimate(m.meanCV.ratio()), m.estimate(m.squaredCV.ratio()).root()
	p.ISIDensity, p.details.isiCumulative = m.isi()
	p.PopulationSpectrum = m.populationSpectrum()
	if math.IsNaN(p.MeanCV.Value) {
		p.note("the mean CV is undefined: no neuron has %d intervals", fewestIntervals)
	}
	p.describeCorrelation(m)
	p.describeTrials(m)
	p.noteDrift()
	return p
}

func (p *Population) note(format string, args ...any) {
	p.Notes = append(p.Notes, fmt.Sprintf(format, args...))
}

func (p *Population) describeRates(m *moments) {
	p.Rate = m.estimateWith(m.rate, m.atLeastOneSpike(m.variance(m.rate))).nonNegative()
	if p.NetworkRate = p.Rate; m.networks == 1 {
		p.NetworkRate = m.networkRate(p.Size)
	}
	p.RateSD, p.RateDensity = m.rateSD(), m.rateDensity()
	rawVariance := 0.0
	p.Rates = make([]float64, 0, len(m.kept)*m.recorded)
	for k, network := range m.kept {
		for _, neuron := range network.neurons {
			neuron.Network = k
			p.Neurons = append(p.Neurons, neuron)
		}
		for _, count := range network.totals(len(network.counts)) {
			p.Rates = append(p.Rates, float64(count)/(float64(len(network.counts))*m.duration))
		}
		rawVariance += stat.Variance(p.Rates[k*m.recorded:], nil) / float64(len(m.kept))
	}
	p.RawRateSD = math.Sqrt(rawVariance)
}

// fewestPairs is how many pairs of spikes, each within one neuron, a statistic
// of second order needs before its error means anything.
const fewestPairs = 100

func (p *Population) describeCorrelation(m *moments) {
	if len(m.covariance) == 0 || m.pairs < fewestPairs {
		p.note("the recording is too short, or has too few spikes, for an autocorrelation")
		return
	}
	c := newCorrelation(m)
	p.Autocorrelation = c.autocorrelation()
	frequencies, estimates := c.spectrum()
	for i, f := range frequencies {
		e := estimates[i]
		p.details.spectrum = append(p.details.spectrum, e)
		p.Spectrum.append(f, e)
	}
	p.S0OverRate = p.details.spectrum[0]

	var caveat string
	if p.TauC, caveat = c.tauC(); caveat != "" {
		p.note("%s", caveat)
	}
	if d := m.deadTime(); d > 0 {
		p.DeadTime = d
	}
	p.TauFit, p.TauFitFrom, p.TauFitTo, caveat = c.tauFit()
	if caveat != "" {
		p.note("%s", caveat)
	}
	p.TauFitDensity = tauFitDensity(p.Neurons)
	p.noteShortLags(c)
	if r, ok := c.unresolvedRhythm(); ok {
		p.note("a rhythm of %.3g Hz outlasts the lags that resolve it, "+
			"so τc and its peak in the spectrum may be too low", r.frequency)
	}
	if p.details.truncated = c.truncated; c.truncated {
		p.note("the autocorrelation has not died out by %.3g s, the longest lag measured, "+
			"so τc, S(0)/ν and the rate spread may be off; "+
			"the window is too short, or the activity is periodic or not stationary", c.lags[len(c.lags)-1])
	}
}

// noteShortLags says what recorded spikes do at the shortest intervals. In our
// own simulations the cause is known.
func (p *Population) noteShortLags(c *correlation) {
	switch {
	case c.dip.kind == oneSpikeAStep:
		p.note("no neuron has two spikes in one step of %s, as in binned data; τc takes that for no refractory period",
			milliseconds(c.step))
	case p.DeadTime > 0 && c.rounded:
		p.note("no interval is shorter than %s, which may be a refractory period or a spike sorter's dead time; "+
			"τc depends on it, and τfit starts beyond it", milliseconds(p.DeadTime))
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

// rateSD rests on pairs of spikes, and allows for the few pairs that a sparse
// recording may lack by chance.
func (m *moments) rateSD() Estimate {
	perPair := 2 / (m.exposure() * m.countedTime())
	return m.estimateWith(m.rateVariance, m.variance(m.rateVariance).atLeast(unseenEvents*perPair)).root()
}
