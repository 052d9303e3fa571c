package theory

import (
	"context"
	"math"

	"github.com/spikefield/spikefield/theory/internal/field"
)

// muchColour is the share of the input's spectrum that a classical closure may get wrong.
const muchColour = 0.1

// colouredDrive compares the spectrum of a classical group's input with the flat one that stands for it, which
// gives the membrane the same variance. High frequencies make the threshold crossings, and low ones make S(0).
func colouredDrive(_ context.Context, s *subject) (string, error) {
	if !s.group.Classical || len(s.group.Drive.Noises) == 0 {
		return "", nil
	}
	tau, high, low := s.group.Neuron.TauM, 0.0, 0.0
	for _, noise := range s.sol.Inputs[s.index].Noise {
		high, low = high+noise.White, low+noise.White
	}
	for _, noise := range s.group.Drive.Noises {
		low += noise.Spectrum(0) - noise.Spectrum(math.Inf(1))
	}
	flat := high + 2*tau*field.FilteredNoise(s.sol.Lags, s.group.Drive.Noises, tau)[0]
	return warnIf(max(math.Abs(high-flat), math.Abs(low-flat)) > muchColour*flat,
		"The closure takes the coloured noise of %s as white. The true spectrum of the input is %.2g times the "+
			"closure's at low frequencies, and %.2g times at high ones, so the rate and the timescales are off.",
		s.label, low/flat, high/flat)
}
