package compare

import (
	"fmt"
	"math"
	"reflect"

	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/internal/statistic"
)

// details are what the verdicts need beyond the exported fields of a Population.
type details struct {
	moments       *estimate.Moments   // nil if no neuron was recorded
	truncated     bool                // correlations outlast the lags
	sustained     bool                // the population has a sustained rhythm
	peakDepth     float64             // of the strongest peak in the shared spectrum, clear or not
	spectrum      []estimate.Estimate // at the frequencies of Population.Spectrum
	isiCumulative []estimate.Estimate // at the upper edges of all bins of intervals
	further       map[string]Estimate // by key, the statistics that have no field in Population
	curveLengths  [3]int              // as they were measured
}

// curveLengths returns the lengths of the curves whose points the verdicts match with the details.
func (p *Population) curveLengths() [3]int {
	return [3]int{len(p.Spectrum.X), len(p.RateDensity.Edges), len(p.PopulationSpectrum.Edges)}
}

// describe derives the statistics from the moments.
func describe(name string, size int, m *estimate.Moments) (p Population) {
	defer func() { p.details.curveLengths = p.curveLengths() }()
	none, nan := public(estimate.Undefined()), math.NaN()
	p = Population{
		Name: name, Size: size, RawRateSD: nan, DeadTime: nan, TauFitFrom: nan, TauFitTo: nan,
		Rate: none, NetworkRate: none, RateSD: none, TauC: none, TauFit: none, S0OverRate: none,
		MeanCV: none, CV: none, FanoAcrossTrials: none, Depth: none, RhythmFrequency: none,
	}
	if m == nil {
		p.note("no neuron was recorded")
		return p
	}
	p.details.moments, p.Recorded, p.Spikes, p.Silent = m, m.Recorded, m.Spikes, m.Silent
	p.Rate, p.NetworkRate, p.RateSD = public(m.Rate()), public(m.NetworkRate(size)), public(m.RateSD())
	p.Rates, p.RawRateSD = m.Rates()
	p.RateDensity = Curve(m.RateDensity())
	for network, neurons := range m.Neurons() {
		for _, n := range neurons {
			p.Neurons = append(p.Neurons, Neuron{network, n.Number, n.Rate, public(n.TauFit), n.Drifts})
		}
	}
	if p.Spikes == 0 {
		p.note("no recorded neuron fired")
		return p
	}

	isi, cumulative := m.ISI()
	p.ISIDensity, p.details.isiCumulative = Curve(isi), cumulative
	p.MeanCV, p.CV, p.PopulationSpectrum = public(m.MeanCV()), public(m.CV()), Curve(m.PopulationSpectrum())
	if math.IsNaN(p.MeanCV.Value) {
		p.note(fmt.Sprintf("the mean CV is undefined: no neuron has %d intervals", estimate.FewestIntervals))
	}
	if c := m.Correlation(); c != nil {
		p.describeCorrelation(c)
	} else {
		p.note("the recording is too short, or has too few spikes, for an autocorrelation")
	}
	r := m.Rhythm(estimate.Curve(p.PopulationSpectrum), estimate.Curve(p.Spectrum))
	p.Depth, p.RhythmFrequency = public(r.Depth), public(r.Frequency)
	if p.details.sustained, p.details.peakDepth = r.Sustained, r.PeakDepth; r.Sustained {
		p.note("there is a sustained rhythm, which can lengthen τc: " + p.fluctuation())
	}
	trialRate, stimulus := m.TrialRate()
	p.FanoAcrossTrials, p.TrialRate = public(m.FanoAcrossTrials()), Curve(trialRate)
	p.note(stimulus, m.StationarityNote(), m.DriftNote())
	p.measureFurther(m)
	return p
}

func (p *Population) describeCorrelation(c *estimate.Correlation) {
	spectrum, points := c.Spectrum()
	p.Autocorrelation, p.Spectrum, p.details.spectrum = Curve(c.Autocorrelation()), Curve(spectrum), points
	tauC, ofTauC := c.TauC()
	tauFit, from, to, ofTauFit := c.TauFit()
	p.S0OverRate, p.TauC, p.TauFit = public(points[0]), public(tauC), public(tauFit)
	p.TauFitFrom, p.TauFitTo, p.TauFitDensity = from, to, Curve(c.TauFitDensity())
	if d := c.DeadTime(); d > 0 {
		p.DeadTime = d
	}
	p.details.truncated = c.Truncated
	p.note(ofTauC, ofTauFit)
	p.note(c.Notes()...)
}

// measureFurther runs the estimators of those statistics that have no field.
func (p *Population) measureFurther(m *estimate.Moments) {
	p.details.further = map[string]Estimate{}
	for _, row := range statistic.Where(statistic.Row.IsMeasured) {
		if _, isField := statistic.Field[Estimate](p, row.Measured); !isField {
			estimator := reflect.ValueOf(m).MethodByName(row.Measured).Interface().(func() estimate.Estimate)
			p.details.further[row.Key] = public(estimator())
		}
	}
}

// note adds those notes that are not empty.
func (p *Population) note(notes ...string) {
	for _, note := range notes {
		if note != "" {
			p.Notes = append(p.Notes, note)
		}
	}
}
