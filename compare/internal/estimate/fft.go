package estimate

import "github.com/spikefield/spikefield/internal/fft"

// A powerFFT gives the squared Fourier coefficients of real signals.
type powerFFT struct {
	*fft.Real
	modes []complex128
}

func fastLength(n int) int { return fft.FastLength(n) }

// newPowerFFT takes a length that fastLength returned.
func newPowerFFT(length int) *powerFFT {
	return &powerFFT{fft.New(length), make([]complex128, length/2)}
}

// addPower adds the squared size of coefficient k to power[k], for 0 < k < len(power) ≤ length/2.
func (f *powerFFT) addPower(power, signal []float64) {
	f.Coefficients(f.modes[:len(power)], signal)
	for k := 1; k < len(power); k++ {
		power[k] += real(f.modes[k])*real(f.modes[k]) + imag(f.modes[k])*imag(f.modes[k])
	}
}
