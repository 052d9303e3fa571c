// Package noise makes Gaussian noise of any spectrum, independent for each of
// many neurons.
//
// The spectrum is split into octaves. Each is made by a short filter on white
// noise at a rate of its own, half that of the one above, and interpolated up.
// So the noise never repeats, costs about twice its top level, and needs memory
// that grows only with the logarithm of its longest correlation time.
package noise

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

const (
	// points is the number of frequency intervals up to a level's Nyquist frequency.
	points = 2048
	// A level hands what lies below this share of its rate to the next, and
	// takes over gradually from there up.
	crossoverStart, crossoverEnd = 0.02, 0.18
	// Filters reach this far to each side, and twice as far until they fit.
	shortReach, longReach = 12, 768
	// tolerance is the share of a level's power that may be misplaced.
	tolerance = 0.003
	// slowestRate, in hertz, ends the cascade.
	slowestRate = 0.01
)

// Filter describes noise with a given spectrum.
type Filter struct {
	levels [][]float32 // the taps of each level, fastest first
	// Misfit is the largest share of any level's power that lies at the wrong
	// frequency. Only features narrower than a hundredth of their frequency, or
	// steps in the spectrum, leave more than a few thousandths.
	Misfit float64
}

// Design returns the filter for samples a step apart with the given two-sided
// spectrum, or nil if that is zero.
func Design(step float64, spectrum func(f float64) float64) *Filter {
	filter, fft := new(Filter), fourier.NewFFT(2*points)
	made := make([]float64, points+1) // by the faster levels
	for rate := 1 / step; ; rate /= 2 {
		l := level{fft: fft, rate: rate, top: len(filter.levels) == 0}
		for i, density := range made {
			l.wanted[i] = spectrum(rate * share(i))
			if l.top || share(i) < 2*crossoverEnd {
				l.missing[i] = max(l.wanted[i]-density, 0)
			}
		}
		for _, reach := range []int{0, shortReach} {
			taps, power := l.fit(reach, func(float64) float64 { return 1 })
			if l.misfit(power, 0) < tolerance && l.isFlatNearZero(spectrum) || reach > 0 && rate < slowestRate {
				filter.levels = append(filter.levels, taps)
				if !slices.ContainsFunc(filter.levels, func(taps []float32) bool { return taps[len(taps)/2] != 0 }) {
					return nil
				}
				return filter
			}
		}
		taps, power := l.fit(shortReach, crossover)
		for reach := 2 * shortReach; reach <= longReach && l.misfit(power, crossoverEnd) > tolerance; reach *= 2 {
			taps, power = l.fit(reach, crossover)
		}
		filter.levels = append(filter.levels, taps)
		filter.Misfit = max(filter.Misfit, l.misfit(power, crossoverEnd))
		floats.Add(power, made)
		for i := range made {
			made[i] = (power[i/2] + power[(i+1)/2]) / 2
		}
	}
}

// share returns the i-th frequency as a share of the level's rate.
func share(i int) float64 { return float64(i) / (2 * points) }

// crossover is the amplitude that a level takes on at a share of its rate.
func crossover(share float64) float64 {
	x := min(max((share-crossoverStart)/(crossoverEnd-crossoverStart), 0), 1)
	return (1 - math.Cos(math.Pi*x)) / 2
}

// level is one rate of the cascade while it is being designed.
type level struct {
	fft             *fourier.FFT
	rate            float64
	top             bool
	wanted, missing [points + 1]float64
}

// fit returns the symmetric filter whose amplitude is nearest to weight times
// the root of the missing spectrum, and the spectrum that it makes.
func (l *level) fit(reach int, weight func(share float64) float64) (taps []float32, power []float64) {
	amplitudes := make([]complex128, points+1)
	for i, density := range l.missing {
		amplitudes[i] = complex(weight(share(i))*math.Sqrt(density*l.rate)/(2*points), 0)
	}
	response := l.fft.Sequence(nil, amplitudes)
	clear(response[reach+1 : len(response)-reach])
	// Rounding to a common unit hides that the transform's last bits differ between processors.
	_, exponent := math.Frexp(response[0])
	taps = make([]float32, 2*reach+1)
	for k, tap := range response[:reach+1] {
		taps[reach+k] = float32(math.Ldexp(math.Round(math.Ldexp(tap, 20-exponent)), exponent-20))
		taps[reach-k] = taps[reach+k]
	}
	for _, amplitude := range l.fft.Coefficients(amplitudes, response) {
		power = append(power, real(amplitude)*real(amplitude)/l.rate)
	}
	return taps, power
}

// misfit returns the share of misplaced power. A lack below the given share of
// the rate does not count: the next level makes it up.
func (l *level) misfit(power []float64, deferred float64) float64 {
	var wrong, total, worst float64
	for i, density := range power {
		excess := density - l.missing[i]
		if share(i) >= deferred || excess > 0 {
			wrong += math.Abs(excess)
		}
		if deferred == 0 && share(i) < crossoverStart {
			// No later level can mend the slowest frequencies, few as they are.
			worst = max(worst, math.Abs(excess)/(3*l.wanted[i]+math.SmallestNonzeroFloat64))
		}
		if share(i) >= deferred*crossoverStart/crossoverEnd {
			total += l.wanted[i]
		}
	}
	return max(worst, wrong/(total+math.SmallestNonzeroFloat64))
}

// isFlatNearZero reports whether the spectrum hides nothing between the
// level's lowest frequencies.
func (l *level) isFlatNearZero(spectrum func(float64) float64) bool {
	for f := l.rate * crossoverStart / 8; f > slowestRate/8; f /= 1.02 {
		if math.Abs(spectrum(f)-l.wanted[0]) > 3*tolerance*l.wanted[0] {
			return false
		}
	}
	return true
}
