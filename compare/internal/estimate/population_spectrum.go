package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/internal/rhythm"

	"github.com/spikefield/spikefield/internal/special"
)

// HighestFrequency is where the population spectrum ends, in Hz.
const HighestFrequency = 5000.0

const (
	longestSegment  = 4.0     // in seconds, which resolves 0.25 Hz
	longestActivity = 70 * 60 // the seconds of a recording that the population spectrum takes

	// A band is this wide, or this share of its frequency, unless it holds a peak.
	usualBand, usualBandShare = 2.0, 0.02
	clearStructure            = 4.0 // standard deviations by which a part must differ from its band
)

// A periodogram is the spectrum of a population's summed activity, for one neuron.
type periodogram struct {
	spacing  float64   // in Hz; power[k] is at k·spacing
	power    []float32 // in Hz
	segments float64
	overlaps float64 // the share of the segments that overlap with the next
	spikes   float64

	rate float64 // of one neuron, with each time weighted as it is in power
	// excess has an entry for each segment: the variance of the mean activity up to [rhythm.Highest], less
	// that of independent Poisson trains, in Hz².
	excess []float64
}

// duration returns the time over which an unwindowed periodogram would be as precise, in a wide band.
func (p *periodogram) duration() float64 {
	return p.segments / (p.spacing * p.redundancy(math.MaxInt32))
}

// A sampler turns spikes into an evenly sampled signal whose spectrum is free of
// aliasing. Times on a grid are counted at its points, which is exact. Others
// are spread by a cubic B-spline over samples at four times the highest
// frequency, which lets 0.02% of the power at three times that frequency through.
type sampler struct {
	interval float64
	spread   bool
}

func (c clock) sampler() sampler {
	if c.step > 0.99/(4*HighestFrequency) {
		return sampler{interval: c.step}
	}
	return sampler{interval: 1 / (4 * HighestFrequency), spread: true}
}

// splineReach is the number of further samples that a spread spike reaches.
const splineReach = 3

// add adds the spikes of a train that lie before the sample end to a signal that
// starts at the sample first, and returns the rest of the train.
func (s sampler) add(signal, train []float64, first, end int) []float64 {
	perSecond := 1 / s.interval
	for k, t := range train {
		x := t * perSecond
		i := int(x)
		if i >= end {
			return train[k:]
		}
		if !s.spread {
			signal[i-first]++
			continue
		}
		u, near := x-float64(i), signal[i-first:][:splineReach+1]
		v := 1 - u
		near[0] += v * v * v * (1.0 / 6)
		near[1] += 2.0/3 - u*u*(1-u/2)
		near[2] += 2.0/3 - v*v*(1-v/2)
		near[3] += u * u * u * (1.0 / 6)
	}
	return nil
}

// gain returns the factor by which sampling lowers the power at a frequency.
func (s sampler) gain(f float64) float64 {
	if !s.spread {
		return 1
	}
	return math.Pow(special.Sinc(math.Pi*f*s.interval), 8)
}

// periodogram averages over half-overlapping segments with a Hann window
// (Welch 1967), for the neurons from lo up to hi. No segment spans two trials.
func (r *recording) periodogram(lo, hi int) periodogram {
	s := r.sampler()
	samples := int(min(r.Duration, longestActivity)/s.interval + 1e-6)
	// The length is the same for any number of trials, so that networks can be pooled.
	seconds := min(r.Duration, max(min(r.Duration/4, longestSegment), 1, 64*r.step))
	length := fastLength(min(samples, int(seconds/s.interval+1e-6)))
	if length < 16 {
		return periodogram{}
	}
	half := length / 2
	p := periodogram{spacing: 1 / (s.interval * float64(length))}
	power := make([]float64, min(half, int(HighestFrequency/p.spacing+1e-6)+1))

	window, segment := make([]float64, length), make([]float64, length)
	for i := range window {
		window[i] = special.Square(math.Sin(math.Pi * float64(i) / float64(length)))
	}
	fft, signal, trains := newPowerFFT(length), make([]float64, length+splineReach), make([][]float64, hi-lo)
	neurons, weight := float64(hi-lo), s.interval*floats.Dot(window, window)
	slow, before := power[2:max(2, min(len(power), int(rhythm.Highest/p.spacing)))], 0.0
	for _, t := range r.trials {
		if p.segments*float64(half)*s.interval > longestActivity {
			break
		}
		for i := range trains {
			trains[i] = t.train(lo + i)
		}
		clear(signal)
		for first := 0; first+length <= samples; first += half {
			for i, train := range trains {
				trains[i] = s.add(signal, train, first, first+length)
			}
			// A constant reaches only the first two frequencies, which are not used.
			floats.MulTo(segment, window, signal[:length])
			p.spikes += floats.Sum(segment)
			rate := floats.Dot(segment, window) / (weight * neurons)
			fft.addPower(power, segment)
			sum := floats.Sum(slow)
			excess := (sum-before)/(weight*neurons) - rate*float64(len(slow))
			p.rate, p.excess, before = p.rate+rate, append(p.excess, 2*p.spacing*excess/neurons), sum
			clear(signal[copy(signal, signal[half:]):])
			if p.segments++; first > 0 {
				p.overlaps++
			}
		}
	}
	p.overlaps, p.rate = p.overlaps/p.segments, p.rate/p.segments
	norm := 1 / (weight * p.segments * neurons)
	p.power = make([]float32, len(power))
	for k := range power {
		p.power[k] = float32(power[k] * norm / s.gain(float64(k)*p.spacing))
	}
	return p
}

// dof returns the degrees of freedom of the mean power of n neighbouring
// frequencies. Few spikes add the noise of their number.
func (p *periodogram) dof(n int) float64 {
	m := float64(n)
	return 2 / (p.redundancy(m)/(m*p.segments) + 0.5/max(p.spikes, 1))
}

// redundancy returns the factor by which the mean of m neighbouring frequencies varies more than that of
// independent ones. Under a Hann window they are correlated, as are overlapping segments.
func (p *periodogram) redundancy(m float64) float64 {
	neighbours := 1 + 2*(m-1)/m*4/9 + 2*max(0, m-2)/m/36
	return neighbours * (1 + p.overlaps*(0.056+0.115*(m-1)/m))
}

// periodograms returns those of the networks that have the same frequencies as the first.
func (m *Moments) periodograms() (all []*periodogram) {
	first := &m.kept[0].periodogram
	for _, network := range m.kept {
		p := &network.periodogram
		if len(p.power) == len(first.power) && !(math.Abs(p.spacing/first.spacing-1) > 1e-6) {
			all = append(all, p)
		}
	}
	return all
}

// A bandSplitter cuts the frequencies of some networks' periodograms into bands.
type bandSplitter struct {
	periodograms []*periodogram
	cumulative   [][]float64 // by network, the sum of the power below each frequency
}

// means returns each network's mean power over the frequencies from lo up to hi.
func (s *bandSplitter) means(lo, hi int) []float64 {
	means := make([]float64, len(s.cumulative))
	for network, sums := range s.cumulative {
		means[network] = (sums[hi] - sums[lo]) / float64(hi-lo)
	}
	return means
}

// mean returns the mean over the networks, and its degrees of freedom by the χ² distribution.
func (s *bandSplitter) mean(lo, hi int) (mean, dof float64) {
	n, variance := float64(len(s.cumulative)), 0.0
	for network, sums := range s.cumulative {
		mean += (sums[hi] - sums[lo]) / (n * float64(hi-lo))
		variance += 1 / s.periodograms[network].dof(hi-lo)
	}
	return mean, n * n / variance
}

// departs reports whether a half of a band, or a half of a half and so on, stands
// out from a level. The cube root of χ² is close to normal (Wilson and Hilferty 1931).
func (s *bandSplitter) departs(lo, hi int, level float64) bool {
	mean, dof := s.mean(lo, hi)
	if v := 2 / (9 * dof); math.Abs(math.Cbrt(mean/level)-1+v) > clearStructure*math.Sqrt(v) {
		return true
	}
	return hi-lo > 1 && (s.departs(lo, (lo+hi)/2, level) || s.departs((lo+hi)/2, hi, level))
}

// split halves a band until each part is flat, and returns the upper ends of the parts.
func (s *bandSplitter) split(lo, hi int) []int {
	if level, _ := s.mean(lo, hi); hi-lo == 1 || !s.departs(lo, hi, level) {
		return []int{hi}
	}
	return slices.Concat(s.split(lo, (lo+hi)/2), s.split((lo+hi)/2, hi))
}

// bias returns about how far the mean of a band lies from the spectrum at its
// centre. It comes from the curvature between the band and its neighbours, over
// the width of the band and that of the Hann window.
func (s *bandSplitter) bias(lo, hi int) float64 {
	n := hi - lo
	if lo-n < 2 || hi+n >= len(s.cumulative[0]) {
		return 0
	}
	below, _ := s.mean(lo-n, lo)
	middle, dof := s.mean(lo, hi)
	above, _ := s.mean(hi, hi+n)
	noise := 2 / dof * (below*below + 4*middle*middle + above*above)
	// At a sharp peak the curvature between bands is about half of that within the band.
	return 2 * math.Sqrt(max(0, special.Square(below-2*middle+above)-noise)) * (1.0/24 + 1/(6*float64(n*n)))
}

// PopulationSpectrum takes its band from the χ² distribution for one network,
// and from the scatter for several. Both are widened by the bias of smoothing.
func (m *Moments) PopulationSpectrum() (curve Curve) {
	s := bandSplitter{periodograms: m.periodograms()}
	first := s.periodograms[0]
	for _, p := range s.periodograms {
		sums := make([]float64, len(p.power)+1)
		for k := 2; k < len(p.power); k++ {
			sums[k+1] = sums[k] + float64(p.power[k])/m.rate.value
		}
		s.cumulative = append(s.cumulative, sums)
	}
	if len(first.power) < 4 {
		return curve
	}
	edge := func(k int) float64 { return (float64(k) - 0.5) * first.spacing }
	lo := max(2, int(math.Round(min(1, edge(len(first.power))/8)/first.spacing)))
	curve.Edges = []float64{edge(lo)}
	for lo < len(first.power) {
		width := max(1, int(math.Round(max(usualBand, usualBandShare*edge(lo))/first.spacing)))
		for _, hi := range s.split(lo, min(lo+width, len(first.power))) {
			curve.append((edge(lo)+edge(hi))/2, s.estimate(lo, hi))
			curve.Edges, lo = append(curve.Edges, edge(hi)), hi
		}
	}
	return curve
}

// chiSquaredShare returns the quantile of χ²/dof that belongs to a normal score.
func chiSquaredShare(score, dof float64) float64 {
	if dof < 20 {
		return distuv.ChiSquared{K: dof}.Quantile(distuv.UnitNormal.CDF(score)) / dof
	}
	v := 2 / (9 * dof)
	return math.Pow(1-v+score*math.Sqrt(v), 3)
}

func (s *bandSplitter) estimate(lo, hi int) Estimate {
	mean, dof := s.mean(lo, hi)
	bias := s.bias(lo, hi)
	if n := float64(len(s.cumulative)); n > 1 {
		between := stat.Variance(s.means(lo, hi), nil)
		return newEstimate(mean, variance{between / n, n - 1}.withBias(bias)).nonNegative()
	}
	return Estimate{
		Value: mean,
		Low:   max(0, mean-math.Hypot(mean*(1-1/chiSquaredShare(1.96, dof)), 1.96*bias)),
		High:  mean + math.Hypot(mean*(1/chiSquaredShare(-1.96, dof)-1), 1.96*bias),
	}
}
