package field

import (
	"math"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// FilteredNoise returns the covariance of y in τ y′ = −y + u, where u is the
// sum of the noises without their white parts. The Ornstein–Uhlenbeck noise is that of
// eq:GLM_ext_corrfct, and the gamma spectrum that of eq:spectrum_gamma.
func FilteredNoise(g *lag.Grid, noises []*models.Noise, tau float64) []float64 {
	curve := g.NewCurve()
	for _, n := range noises {
		if n.Kind == models.OrnsteinUhlenbeck {
			for k, t := range g.Lags {
				curve[k] += lag.FilteredOU(n.SD, n.Tau, tau, t)
			}
			continue
		}
		frequencies, density := tabulate(n, tau)
		for k, t := range g.Lags {
			curve[k] += lag.PolylineTransform(frequencies, density, t)
		}
	}
	return curve
}

// NoiseMemory returns the time in which a noise's correlation falls by about
// a factor of e, erring on the long side.
func NoiseMemory(n *models.Noise) float64 {
	const longest = 30 // s; the solver extends its horizon if that is too short
	switch n.Kind {
	case models.OrnsteinUhlenbeck:
		return n.Tau
	case models.GammaTrains:
		if n.Rate == 0 || n.CV == 1 {
			return 0
		}
		// Bursts last CV²/ν; the phase of a regular train diffuses in 1/(2π² ν CV²).
		return min(longest, max(n.CV*n.CV, 1/(2*math.Pi*math.Pi*n.CV*n.CV))/n.Rate)
	case models.Tabulated:
		// The steepest flank of the table, as a width at the table's full height.
		steepest := 0.0
		for i := 1; i < len(n.Frequencies); i++ {
			steepest = max(steepest, math.Abs(n.Density[i]-n.Density[i-1])/(n.Frequencies[i]-n.Frequencies[i-1]))
		}
		if steepest > 0 {
			return min(longest, steepest/slices.Max(n.Density)/4)
		}
	case models.White:
	}
	return 0
}

// tabulate returns a polyline that follows the coloured part of a noise's
// spectrum behind a low-pass filter. Segments are halved until the area
// between the line and the spectrum is negligible.
func tabulate(n *models.Noise, tau float64) (frequencies, density []float64) {
	white := n.Spectrum(math.Inf(1))
	lowPass := func(f float64) float64 { return 1 / (1 + 4*math.Pi*math.Pi*f*f*tau*tau) }
	spectrum := func(f float64) float64 { return (n.Spectrum(f) - white) * lowPass(f) }

	knots := []float64{0}
	for f := 1e-3; f < 1e4/tau; f *= 1.2 {
		knots = append(knots, f)
	}
	if n.Kind == models.GammaTrains {
		for harmonic := 1.0; harmonic*n.CV < 1 && harmonic < 1000; harmonic++ {
			knots = append(knots, harmonic*n.Rate) // the peaks of a regular train
		}
	}
	knots = append(knots, n.Frequencies...)
	slices.Sort(knots)
	knots = slices.Compact(knots)

	variance := 0.0
	for i := 1; i < len(knots); i++ {
		middle := (knots[i-1] + knots[i]) / 2
		variance += (knots[i] - knots[i-1]) * n.Spectrum(middle) * lowPass(middle)
	}
	var extend func(to, value float64, depth int)
	extend = func(to, value float64, depth int) {
		from, start := frequencies[len(frequencies)-1], density[len(density)-1]
		middle := (from + to) / 2
		if centre := spectrum(middle); depth < 12 && math.Abs(centre-(start+value)/2)*(to-from) > 1e-8*variance {
			extend(middle, centre, depth+1)
			extend(to, value, depth+1)
			return
		}
		frequencies, density = append(frequencies, to), append(density, value)
	}
	frequencies, density = []float64{0}, []float64{spectrum(0)}
	for _, f := range knots[1:] {
		extend(f, spectrum(f), 0)
	}
	return append(frequencies, 2*knots[len(knots)-1]), append(density, 0)
}
