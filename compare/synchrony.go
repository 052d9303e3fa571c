package compare

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/theory"
)

// The check of synchrony allows the population spectrum, in each band, the sum of three parts.
const (
	// The first is this multiple of what independent neurons give.
	independentFactor = 3.0
	// The second is this multiple of what the predicted correlations add. Near an instability their size
	// is very sensitive to the neurons' response. They count from a band that is wider by frequencySlack
	// on both sides, since a predicted peak may lie a little off.
	sharedFactor, frequencySlack = 10.0, 1.25
	// The third is the power of a fluctuation of the population's rate that is too shallow to matter:
	// its SD is this share of the mean rate. In a large population even that makes a high peak.
	harmlessDepth = 0.1
	// A deep rhythm is no sine. If the rate is the exponential of a fluctuation with the SD d, its harmonics
	// have the variance d⁴/2, which linear response lacks. This multiple of d⁴ counts as harmless too.
	harmonicFactor = 2.0

	// oscillationDepth is the SD, over the mean rate, from which a marginal mode that grows is an oscillation.
	oscillationDepth = 0.5

	highestChecked = 1000.0 // where the last band starts, in Hz
	// searchScore is the normal score of the interval's lower end. It allows for the search through all
	// bands, which are worth about 200 independent looks.
	searchScore = 3.7
)

// A synchronyBand is a range of frequencies with the mean height of the population spectrum in it.
type synchronyBand struct {
	from, to           float64 // in Hz
	measured, dof      float64 // with the degrees of freedom of its χ² distribution
	low, high          float64 // the interval of measured
	independent        float64 // the height for independent neurons
	predicted, allowed float64
}

// synchrony checks that the population's summed spikes fluctuate no more than the theory allows. Where
// the asynchronous state is unstable nothing is predicted, and the spikes are set against independent neurons.
func (p *pairing) synchrony(stability *theory.Stability) Check {
	bands := p.synchronyBands()
	if len(bands) == 0 {
		nan := math.NaN()
		check := p.checkOfBand(synchronyBand{measured: nan, low: nan, high: nan, predicted: nan, allowed: nan})
		check.decide(gap{}, p.moments.Networks, p.moments.Duration) // says that the spikes are too few
		return check
	}
	b := mostTelling(bands)
	check, unstable := p.checkOfBand(b), stability != nil && stability.State == theory.Unstable
	if check.Verdict == Agrees && stability != nil && stability.State == theory.Marginal && stability.Growth > 0 {
		// The peak of a mode that grows, however slowly, is no prediction of its final height.
		if rhythm, ok := p.oscillationNear(stability.Frequency, bands); ok {
			check = p.checkOfBand(rhythm)
			check.Verdict = Inconclusive
			check.Note = "the asynchronous state lies just past the edge of stability, and " + p.fluctuation(rhythm)
			return check
		}
	}
	switch {
	case check.Verdict == Agrees && unstable:
		check.Verdict = Inconclusive
		check.Note = "the theory finds the asynchronous state unstable, but these spikes show no oscillation"
	case check.Verdict == Agrees && b.high < b.predicted/independentFactor:
		check.Note = "the spikes show less synchrony than predicted; only an excess counts against the theory"
	case check.Verdict == Differs && unstable:
		check.Note = "the asynchronous state is unstable, and " + p.fluctuation(b)
	case check.Verdict == Differs && p.summed == nil:
		check.Verdict = Inconclusive
		check.Note = p.fluctuation(b) + ", and the theory has no spectrum to set against that"
	case check.Verdict == Differs:
		check.Note = p.fluctuation(b) + ", far more than predicted"
	case check.Verdict == Inconclusive:
		check.Note = "the synchrony lies near its limit; record more neurons, or for longer"
	}
	return check
}

// mostTelling returns the band that exceeds its allowance most surely, or comes closest to that. If even that
// one lies within its allowance, the spectrum's peak tells more.
func mostTelling(bands []synchronyBand) synchronyBand {
	b := slices.MaxFunc(bands, func(a, b synchronyBand) int { return cmp.Compare(a.low/a.allowed, b.low/b.allowed) })
	if b.high > b.allowed {
		return b
	}
	for _, other := range bands {
		if other.low > b.low && other.high <= other.allowed {
			b = other
		}
	}
	return b
}

// oscillationNear returns the band around a frequency whose fluctuation is most surely deep, and whether that
// is deep enough to be called an oscillation.
func (p *pairing) oscillationNear(frequency float64, bands []synchronyBand) (deepest synchronyBand, ok bool) {
	for _, b := range bands {
		isNear := b.from >= frequency/frequencySlack && b.to <= frequency*frequencySlack
		if isNear && p.depth(b, b.low) > p.depth(deepest, deepest.low) {
			deepest = b
		}
	}
	return deepest, p.depth(deepest, deepest.measured) > oscillationDepth
}

func (p *pairing) checkOfBand(b synchronyBand) Check {
	check := Check{
		Population: p.Name, Statistic: Synchrony, Theory: b.predicted, Simulation: b.measured,
		StdErr: b.measured * math.Sqrt(2/b.dof), Difference: b.measured - b.predicted,
		Low: b.low - b.predicted, High: b.high - b.predicted, Tolerance: b.allowed - b.predicted,
	}
	check.Verdict = verdict(check.Low, check.High, check.Tolerance)
	return check
}

func (p *pairing) fluctuation(b synchronyBand) string {
	return fmt.Sprintf("the population's rate fluctuates by %.0f%% of its mean between %s and %s Hz",
		100*p.depth(b, b.measured), digits.Significant(b.from, 3), digits.Significant(b.to, 3))
}

// depth returns the SD of the fluctuation that the neurons share, over their mean rate, if a band has this height.
func (p *pairing) depth(b synchronyBand, height float64) float64 {
	return math.Sqrt(max(0, height-b.independent) * (b.to - b.from) / p.powerOfDepth(1))
}

// powerOfDepth returns the area that a shared fluctuation of some depth adds to the population spectrum.
func (p *pairing) powerOfDepth(depth float64) float64 {
	return depth * depth * float64(p.Recorded) * p.Rate.Value / 2
}

// synchronyBands returns all runs of the measured spectrum's bands that span up to about an octave, or
// none if the spikes are too few.
func (p *pairing) synchronyBands() (bands []synchronyBand) {
	curve := p.PopulationSpectrum
	if len(curve.Y) == 0 || p.Spikes < fewestForSynchrony {
		return nil
	}
	independent := p.independentSpectrum()
	slower := p.slowerVariances(independent)
	for first, from := range curve.Edges[:len(curve.Y)] {
		var power, squares float64
		for k := first; k < len(curve.Y) && from < highestChecked && (k == first || curve.Edges[k+1] <= 2*from+4); k++ {
			width := curve.Edges[k+1] - curve.Edges[k]
			power, squares = power+width*curve.Y[k], squares+width*square(curve.Y[k])
			b := p.band(from, curve.Edges[k+1], independent, slower[first])
			b.measured = power / (b.to - b.from)
			// A spectrum with a peak has as much noise as a flat one over fewer frequencies.
			if b.dof = p.moments.SpectrumDOF(power * power / squares); b.dof > 0 {
				b.low = b.measured / estimate.ChiSquaredShare(searchScore, b.dof)
				b.high = b.measured / estimate.ChiSquaredShare(-1.96, b.dof)
				bands = append(bands, b)
			}
		}
	}
	return bands
}

// fewestForSynchrony is the number of spikes below which their spectrum is too far from a χ² distribution.
const fewestForSynchrony = 50

// independentSpectrum returns the population spectrum that the recorded neurons would have if they were
// independent. That is the measured spectrum of single neurons, or that of Poisson trains if there is none.
func (p *pairing) independentSpectrum() *sampledSpectrum {
	if len(p.Spectrum.X) < 2 {
		return newSampledSpectrum([]float64{0, highestChecked}, []float64{1, 1})
	}
	return newSampledSpectrum(p.Spectrum.X, p.Spectrum.Y)
}

// slowerVariances returns, for each band of the measured spectrum, the variance of the shared fluctuations that
// are slow enough to have their harmonics from there on, over the squared rate.
func (p *pairing) slowerVariances(independent *sampledSpectrum) []float64 {
	curve, power, k := p.PopulationSpectrum, 0.0, 0
	variances := make([]float64, len(curve.Y))
	for i := range variances {
		for ; curve.Edges[k+1] <= 0.7*curve.Edges[i]; k++ {
			from, to := curve.Edges[k], curve.Edges[k+1]
			power += curve.Y[k]*(to-from) - independent.power(from, to)
		}
		variances[i] = max(0, power) / p.powerOfDepth(1)
	}
	return variances
}

// band returns what is predicted and allowed between two frequencies.
func (p *pairing) band(from, to float64, independent *sampledSpectrum, slowerVariance float64) synchronyBand {
	width := to - from
	b := synchronyBand{from: from, to: to, independent: max(0, independent.power(from, to)/width)}
	b.predicted = max(1, b.independent)
	shared := 0.0
	if p.summed != nil {
		b.predicted = p.summed.power(from, to) / width
		lower, upper := from/frequencySlack, to*frequencySlack
		shared = max(0, p.summed.power(lower, upper)-independent.power(lower, upper)) / width
	}
	harmless := p.powerOfDepth(harmlessDepth) + harmonicFactor*p.powerOfDepth(slowerVariance)
	// Clock-like neurons make spectral lines, whose power depends on their chance phases however long
	// the recording is. It is exponentially distributed around the rate, and rarely exceeds 10 times that.
	if !(p.CV.Value > 0.3) {
		harmless += 10 * p.Rate.Value
	}
	b.allowed = independentFactor*max(1, b.independent, b.predicted) + sharedFactor*shared + harmless/width
	return b
}
