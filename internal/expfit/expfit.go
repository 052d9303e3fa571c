// Package expfit defines the fitted timescale τ_fit, for measured and for
// predicted autocorrelations alike.
//
// τ_fit is the decay time of A·exp(−τ/τ_fit) + B, fitted by least squares to the
// autocorrelation of spike counts, as in Murray et al. (2014), Nature
// Neuroscience 17, 1661. Every millisecond of lag from [FirstLag] to [LastLag]
// has the same weight. The offset B takes up slower changes of the rate, and A
// may have either sign. Times are in seconds.
package expfit

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// LastLag is where the fit ends, if the curve reaches that far.
const LastLag = 2.0

const (
	shortestDecay   = 2e-3
	decaysPerDecade = 8
	fewestPoints    = 6
)

// FirstLag returns where the fit starts for neurons that cannot fire twice
// within the dead time: at 10 ms, or at twice the dead time if that is later.
func FirstLag(deadTime float64) float64 { return max(0.01, 2*deadTime) }

// OfCurve returns τ_fit of an autocorrelation that is known at every lag. It is
// NaN if the curve is flat or if no exponential describes it.
func OfCurve(correlation func(lag float64) float64, deadTime float64) float64 {
	return Between(correlation, FirstLag(deadTime), LastLag)
}

// Between is [OfCurve] for the lags from one positive lag to another.
func Between(correlation func(lag float64) float64, from, to float64) float64 {
	fitter := usualFitter()
	if from != FirstLag(0) || to != LastLag {
		if fitter = newGeometric(from, to); fitter == nil {
			return math.NaN()
		}
	}
	values := make([]float64, len(fitter.lags))
	for k, lag := range fitter.lags {
		values[k] = correlation(lag)
	}
	// What is left of a curve that has died out before the first lag is rounding.
	fit, ok := fitter.Fit(values, square(1e-4*correlation(0))*(fitter.To-fitter.From)*1e-3)
	if !ok || !fit.Describes(0) {
		return math.NaN()
	}
	return fit.Tau
}

// newGeometric is [New] for lags that grow in small steps.
func newGeometric(from, to float64) *Fitter {
	var lags []float64
	for lag := from; lag > 0 && lag < 1.05*to; lag *= 1.03 {
		lags = append(lags, lag)
	}
	return New(lags, from, to)
}

// usualFitter is kept, since making it takes longer than a fit, and a sweep fits thousands of curves.
var usualFitter = sync.OnceValue(func() *Fitter { return newGeometric(FirstLag(0), LastLag) })

// A Fitter fits curves that are given at the same lags. It is safe for
// concurrent use.
type Fitter struct {
	From, To float64 // the range of the fit
	// Weights has the stretch of lags that each point stands for, and is 0
	// outside the range.
	Weights []float64

	lags       []float64
	first, end int         // the points inside the range
	decays     []float64   // the values of τ_fit from which the search starts
	projectors [][]float64 // for each, the weights that give the root of the explained area
}

// New returns a fitter for ascending lags, of which it uses those from one lag
// to another. It returns nil if they are too few.
func New(lags []float64, from, to float64) *Fitter {
	if len(lags) < fewestPoints {
		return nil
	}
	last := len(lags) - 1
	f := &Fitter{From: max(from, lags[0]), To: min(to, lags[last]), Weights: make([]float64, len(lags)), lags: lags}
	for k, lag := range lags {
		low, high := (lags[max(k-1, 0)]+lag)/2, (lag+lags[min(k+1, last)])/2
		if weight := min(high, f.To) - max(low, f.From); weight > 0 {
			f.Weights[k], f.end = weight, k+1
		} else if f.end == 0 {
			f.first = k + 1
		}
	}
	if f.end-f.first < fewestPoints {
		return nil
	}
	shortest := max(shortestDecay, (lags[f.first+1]-lags[f.first])/2)
	for tau := shortest; tau < 2*f.To; tau *= math.Pow(10, 1.0/decaysPerDecade) {
		shape, _ := f.shapes(tau)
		floats.Scale(1/math.Sqrt(f.dot(shape, shape)), shape)
		floats.Mul(shape, f.Weights[f.first:f.end])
		f.decays, f.projectors = append(f.decays, tau), append(f.projectors, shape)
	}
	return f
}

// dot integrates the product of two curves that are given inside the range.
func (f *Fitter) dot(a, b []float64) (sum float64) {
	for k, weight := range f.Weights[f.first:f.end] {
		sum += weight * a[k] * b[k]
	}
	return sum
}

// center takes its mean off a curve, which is what fitting the offset does.
func (f *Fitter) center(curve []float64) []float64 {
	floats.AddConst(-floats.Dot(f.Weights[f.first:f.end], curve)/(f.To-f.From), curve)
	return curve
}

// shapes returns the exponential and its derivative by log τ, both centered.
func (f *Fitter) shapes(tau float64) (shape, slope []float64) {
	shape, slope = make([]float64, f.end-f.first), make([]float64, f.end-f.first)
	for k, lag := range f.lags[f.first:f.end] {
		if x := (lag - f.From) / tau; x < 40 {
			shape[k] = math.Exp(-x)
			slope[k] = x * shape[k]
		}
	}
	return f.center(shape), f.center(slope)
}

// A Fit is the best exponential through a curve.
type Fit struct {
	Tau       float64
	Amplitude float64 // at the first lag of the fit
	// To first order, a change dy of the curve changes log Tau by the dot product
	// of dy with LogTauGradient, and Amplitude, at this Tau, by that with
	// AmplitudeGradient.
	LogTauGradient, AmplitudeGradient []float64

	explained, residual float64 // integrals of the squared fit and of the squared misfit
}

// Describes reports whether the exponential accounts for most of the curve, as
// it does not for an oscillation. The noise is the part of the integrated
// squared misfit that measurement errors may have caused.
func (fit Fit) Describes(noise float64) bool { return fit.explained > fit.residual-noise }

// Fit fits the values, one for each lag. It reports false if the integral of the
// squared exponential stays below the floor, or if the decay is too fast or too
// slow for the range of lags.
func (f *Fitter) Fit(values []float64, floor float64) (Fit, bool) {
	best, largest := 0, 0.0
	for i, projector := range f.projectors {
		if size := square(floats.Dot(projector, values[f.first:f.end])); size > largest {
			best, largest = i, size
		}
	}
	if !(largest > floor) || best == 0 || best == len(f.decays)-1 {
		return Fit{}, false
	}
	y := f.center(append([]float64(nil), values[f.first:f.end]...))

	// The best τ leaves a misfit that is orthogonal to the slope. The secant method finds it.
	var fit Fit
	var shape, slope []float64
	misfit := func(logTau float64) float64 {
		fit.Tau = math.Exp(logTau)
		shape, slope = f.shapes(fit.Tau)
		norm := f.dot(shape, shape)
		fit.Amplitude = f.dot(shape, y) / norm
		fit.explained = fit.Amplitude * fit.Amplitude * norm
		floats.AddScaled(slope, -f.dot(shape, slope)/norm, shape)
		return f.dot(slope, y) / (fit.Amplitude * f.dot(slope, slope))
	}
	low, high := math.Log(f.decays[best-1]), math.Log(f.decays[best+1])
	x, steepness := math.Log(f.decays[best]), 1.0
	miss := misfit(x)
	for i := 0; i < 30 && (i == 0 || math.Abs(miss) > 1e-7); i++ {
		next := min(high, max(low, x+miss/steepness))
		if next == x {
			break
		}
		nextMiss := misfit(next)
		if math.Abs(next-x) > 1e-9 {
			steepness = max(0.05, (miss-nextMiss)/(next-x))
		}
		x, miss = next, nextMiss
	}
	fit.residual = f.dot(y, y) - fit.explained

	gradient := func(direction []float64, factor float64) []float64 {
		g := make([]float64, len(values))
		floats.MulTo(g[f.first:f.end], f.Weights[f.first:f.end], direction)
		floats.Scale(factor/f.dot(direction, direction), g)
		return g
	}
	fit.LogTauGradient, fit.AmplitudeGradient = gradient(slope, 1/(fit.Amplitude*steepness)), gradient(shape, 1)
	return fit, true
}

func square(x float64) float64 { return x * x }
