package course

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/internal/binning"
)

// fewestUnits is the number from which on their scatter tells the noise better than the theory does.
const fewestUnits = 4

// Distance is a course against its prediction.
type Distance struct {
	Rate estimate.Curve // measured, in the bins of the prediction
	// Squared is the mean squared difference in Hz², less the noise of both sides, so it may be negative.
	Squared, Low, High float64
	StdErr             float64
	Offset             float64 // the difference of the means, in Hz
	// Scattered says that the noise is the measured one, and not the predicted.
	Scattered bool
}

// Compare measures the distance in the given bins.
func (c *Course) Compare(e Expected, b *Binned) Distance {
	var units [][]float64
	mean := make([]float64, len(b.Rate))
	for _, u := range c.rates {
		units = append(units, binning.Coarsen(u.mean(), b.Together))
		floats.AddScaled(mean, 1/float64(len(c.rates)), units[len(units)-1])
	}
	d := Distance{Offset: stat.Mean(mean, nil) - b.Mean, Scattered: len(units) >= fewestUnits}
	raw, theoryArm, theoryError := meanSquare(mean, b.Rate)-b.noise, 0.0, 0.0
	if b.repeats != nil {
		theoryError = jackknife(b.repeats, b.Rate, mean)
		theoryArm = estimate.StudentT(0.975, float64(len(b.repeats)-1)) * theoryError
	}
	n, quantile := float64(len(units)), 1.96
	var noise, ownError, doubt float64
	if d.Scattered {
		noise, ownError, quantile = noiseOfMean(units, mean), jackknife(units, mean, b.Rate),
			estimate.StudentT(0.975, n-1)
	} else { // the predicted noise may be off by a factor of two
		noise = e.trialNoise(b) / float64(c.Trials)
		independent := float64(len(mean)) / e.correlatedBins(b)
		ownError, doubt = math.Sqrt((4*max(0, raw-noise)*noise+2*noise*noise)/independent), noise
	}
	arm := math.Hypot(quantile*ownError, theoryArm)
	d.Squared, d.StdErr = raw-noise, math.Hypot(ownError, theoryError)
	d.Low, d.High = d.Squared-math.Hypot(arm, doubt), d.Squared+math.Hypot(arm, doubt/2)

	perSpike, column := 1/(b.Width()*float64(c.Recorded*c.Trials)), make([]float64, len(units))
	d.Rate.Edges = []float64{c.Start}
	for k, rate := range mean {
		variance := noise * rate / b.Mean
		if d.Scattered {
			for i, u := range units {
				column[i] = u[k]
			}
			variance = stat.Variance(column, nil) / n
		}
		if !(variance > 0) { // as in a bin without a spike
			variance = perSpike * max(rate, perSpike)
		}
		appendPoint(&d.Rate, c.Start+(float64(k)+0.5)*b.Width(), rate, quantile*math.Sqrt(variance))
		d.Rate.Edges = append(d.Rate.Edges, c.Start+float64(k+1)*b.Width())
	}
	return d
}

// jackknife returns the standard error that the scatter of some curves around their mean gives to the squared
// distance between that mean and another curve, when the mean's noise is taken out of that distance.
func jackknife(curves [][]float64, mean, other []float64) float64 {
	n := float64(len(curves))
	squares := noiseOfMean(curves, mean) * n * (n - 1)
	without, rest := make([]float64, len(curves)), make([]float64, len(mean))
	for i, curve := range curves {
		floats.AddScaled(floats.ScaleTo(rest, n/(n-1), mean), -1/(n-1), curve)
		without[i] = meanSquare(rest, other) - (squares-n/(n-1)*meanSquare(curve, mean))/((n-1)*(n-2))
	}
	return math.Sqrt(stat.PopVariance(without, nil) * (n - 1))
}

// correlatedBins returns over how many bins the noise is correlated, by how slowly it falls in wider ones.
func (e Expected) correlatedBins(b *Binned) float64 {
	most, own := 1.0, e.trialNoise(b)
	for k := 4; k <= len(b.Rate) && own > 0; k *= 4 {
		most = max(most, float64(k)*e.trialNoise(e.binned(k*b.Together))/own)
	}
	return most
}
