package estimate

import (
	"math"

	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/internal/rhythm"
	"github.com/spikefield/spikefield/internal/special"
)

// clearLine is the multiple of its chance power that a line must have. That power is exponentially distributed.
const clearLine = 10

// A Rhythm is a [rhythm.Rhythm] with errors.
type Rhythm struct {
	Depth, Frequency Estimate
	PeakDepth        float64
	Sustained        bool
}

// Rhythm describes the fluctuations that the neurons share. It takes the population spectrum, and that of
// single neurons, which may be empty.
func (m *Moments) Rhythm(summed, single Curve) Rhythm {
	if m.Recorded < 2 || len(summed.Y) == 0 {
		return Rhythm{Depth: Undefined(), Frequency: Undefined()}
	}
	s := m.sharedSpectrum(summed, single)
	r, squared, ofLine := rhythm.Find(s), s.Variance(), m.chanceLine()
	depth := newEstimate(squared, m.depthVariance(s, ofLine).withBias(m.unmeasuredOwn(s, single))).root()
	depth.NoiseShare = 1
	// A few regular neurons make lines by their chance phases alone.
	if special.Square(r.PeakDepth) <= clearLine*ofLine(1) {
		return Rhythm{Depth: depth, Frequency: Undefined(), PeakDepth: r.PeakDepth}
	}
	frequency := newEstimate(r.Frequency, known(r.FrequencyStdErr))
	frequency.NoiseShare = 1
	return Rhythm{depth, frequency, r.PeakDepth, r.Sustained && depth.Low > 0}
}

// sharedSpectrum takes each neuron's own spectrum out of that of their sum. Where the former is not
// measured, it is that of a Poisson train.
func (m *Moments) sharedSpectrum(summed, single Curve) rhythm.Spectrum {
	own := func(float64) float64 { return 1 }
	if last := len(single.X) - 1; last > 0 {
		var line interp.PiecewiseLinear
		_ = line.Fit(single.X, single.Y) // it returns no error
		own = func(f float64) float64 {
			if f > single.X[last] {
				return 1
			}
			return line.Predict(f)
		}
	}
	s, n := rhythm.Spectrum{Edges: summed.Edges}, float64(m.Recorded)
	periodograms := m.periodograms()
	for _, p := range periodograms {
		s.Rate += p.rate / float64(len(periodograms))
		s.Duration += p.duration()
	}
	for k, y := range summed.Y {
		const points = 8 // since a band may be wider than a peak of the single neurons
		floor := 0.0
		for i := range points {
			floor += s.Rate / points * own(s.Edges[k]+(float64(i)+0.5)/points*(s.Edges[k+1]-s.Edges[k]))
		}
		s.Shared, s.Floor = append(s.Shared, (y*m.rate.value-floor)/(n-1)), append(s.Floor, floor/(n-1))
	}
	return s
}

// unmeasuredOwn returns how much of the squared depth may be the neurons' own, above the frequencies at which
// their spectrum is measured. Its departure from a flat one falls as 1/f, so to half that of its last octave.
func (m *Moments) unmeasuredOwn(s rhythm.Spectrum, single Curve) float64 {
	if len(single.X) < 2 {
		return 0
	}
	var squares, n float64
	last := single.X[len(single.X)-1]
	for k, f := range single.X {
		if f >= last/2 {
			squares, n = squares+special.Square(single.Y[k]-1), n+1
		}
	}
	width := max(0, min(rhythm.Highest, s.Edges[len(s.Shared)])-last)
	return math.Sqrt(squares/n) * width / (float64(m.Recorded-1) * s.Rate)
}

// chanceLine returns the SD that independent neurons give the squared depth at a harmonic of their rate. With
// phases that stay, it is 2/N. Those of a renewal train diffuse, and the harmonic k decays at a rate of 2π²k²CV²ν.
func (m *Moments) chanceLine() func(harmonic float64) float64 {
	decays := 0.0
	if cv := m.CV().Low; cv > 0 {
		decays = 2 * special.Square(math.Pi*cv) * m.rate.value * m.Duration
	}
	return func(k float64) float64 {
		return 2 / float64(m.Recorded) / math.Sqrt((1+k*k*decays)*float64(m.Networks))
	}
}

// depthVariance returns that of the squared depth. It is the largest of three: that of counting chance
// coincidences, the scatter between segments, and that between networks. Each adds its excess over the one before.
func (m *Moments) depthVariance(s rhythm.Spectrum, ofLine func(float64) float64) variance {
	var counting, gaussian, phases float64
	for k, floor := range s.Floor {
		if width := min(rhythm.Highest, s.Edges[k+1]) - s.Edges[k]; width > 0 {
			weight := 4 * width / (s.Duration * special.Square(special.Square(s.Rate)))
			counting, gaussian = counting+weight*floor*floor, gaussian+weight*special.Square(floor+s.Shared[k])
		}
	}
	counting *= 1 + max(0, s.Variance()) // coincidences are that much more frequent than by chance
	for k := 1.0; k*s.Rate <= rhythm.Highest && k <= 1e4; k++ {
		phases += special.Square(ofLine(k))
	}

	var within variance
	var means []float64
	periodograms := m.periodograms()
	networks := float64(len(periodograms))
	for _, p := range periodograms {
		unit := special.Square(max(p.rate, s.Rate/10)) // a network that is all but silent has no depth to speak of
		means = append(means, stat.Mean(p.excess, nil)/unit)
		if n := float64(len(p.excess)); n > 1 { // segments that overlap are correlated
			scatter := (1 + p.overlaps/3) * stat.Variance(p.excess, nil) / (n * special.Square(unit*networks))
			within = within.plus(variance{scatter, n - 1})
		}
	}
	v := known(math.Sqrt(counting))
	if within.value > v.value {
		v = v.plus(variance{within.value - v.value, within.dof})
	}
	if networks == 1 && within.value == 0 {
		// A steady oscillation varies less than Gaussian noise of its spectrum, so this errs on the safe side.
		v = known(math.Sqrt(max(counting, gaussian)))
	} else if between := stat.Variance(means, nil) / networks; between > v.value {
		v = v.plus(variance{between - v.value, networks - 1})
	}
	return v.plus(known(math.Sqrt(phases)))
}
