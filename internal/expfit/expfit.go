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
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/special"
)

// LastLag is where the fit ends, if the curve reaches that far.
const LastLag = 2.0

const (
	shortestDecay   = 2e-3
	decaysPerDecade = 8
	fewestPoints    = 6
	longestDecay    = 40 // in units of τ; later an exponential counts as 0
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
	fit, ok := fitter.search(values, special.Square(1e-4*correlation(0))*(fitter.To-fitter.From)*1e-3)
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
		if x := (lag - f.From) / tau; x < longestDecay {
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
	steepness           float64 // see Fitter.newton
}

// Describes reports whether the exponential accounts for most of the curve, as
// it does not for an oscillation. The noise is the part of the integrated
// squared misfit that measurement errors may have caused.
func (fit Fit) Describes(noise float64) bool { return fit.explained > fit.residual-noise }

// Fit fits the values, one for each lag. It reports false if the integral of the
// squared exponential stays below the floor, or if the decay is too fast or too
// slow for the range of lags.
func (f *Fitter) Fit(values []float64, floor float64) (Fit, bool) {
	fit, ok := f.search(slices.Clone(values), floor)
	if !ok {
		return fit, false
	}
	shape, slope := f.shapes(fit.Tau)
	norm := f.dot(shape, shape)
	fit.Amplitude = f.dot(shape, values[f.first:f.end]) / norm
	floats.AddScaled(slope, -f.dot(shape, slope)/norm, shape)
	gradient := func(direction []float64, factor float64) []float64 {
		g := make([]float64, len(values))
		floats.MulTo(g[f.first:f.end], f.Weights[f.first:f.end], direction)
		floats.Scale(factor/f.dot(direction, direction), g)
		return g
	}
	fit.LogTauGradient, fit.AmplitudeGradient = gradient(slope, 1/(fit.Amplitude*fit.steepness)), gradient(shape, 1)
	return fit, true
}

// search is Fit without the amplitude and the gradients. It overwrites the values.
func (f *Fitter) search(values []float64, floor float64) (fit Fit, ok bool) {
	size := func(i int) float64 { return math.Abs(floats.Dot(f.projectors[i], values[f.first:f.end])) }
	best, largest := 0, 0.0
	for i := range f.projectors {
		if s := size(i); s > largest {
			best, largest = i, s
		}
	}
	if !(largest*largest > floor) || best == 0 || best == len(f.decays)-1 {
		return Fit{}, false
	}
	// Newton's method sets out from the top of the parabola through the best three.
	const spacing = math.Ln10 / decaysPerDecade
	middle, below, above := math.Log(f.decays[best]), largest-size(best-1), largest-size(best+1)
	x := middle + spacing/2*(below-above)/(below+above)
	y := f.center(values[f.first:f.end])
	for range 30 {
		var step float64
		step, fit.steepness, fit.explained = f.newton(y, math.Exp(x))
		before := x
		if x = min(max(x+step, middle-spacing), middle+spacing); !(math.Abs(x-before) > 1e-4) {
			break // the error is about the square of the last step
		}
	}
	fit.Tau, fit.residual = math.Exp(x), f.dot(y, y)-fit.explained
	return fit, true
}

// newton returns the step in log τ towards the largest explained area a²/n, and that area. Here a is the product of the
// centered exponential with the centered curve y, and n that with itself. The steepness is the curvature of the misfit,
// over what it would be if the curve were an exponential.
func (f *Fitter) newton(y []float64, tau float64) (step, steepness, explained float64) {
	// These integrate the exponential e times y, 1 and e. The digit is the power of u = lag/τ in the integrand.
	var a0, a1, a2, m0, m1, m2, q0, q1, q2 float64
	weights, rate := f.Weights[f.first:f.end], 1/tau
	for k, lag := range f.lags[f.first:f.end] {
		u := (lag - f.From) * rate
		if u >= longestDecay {
			break
		}
		e := math.Exp(-u)
		m := weights[k] * e
		a, q := m*y[k], m*e
		a0, a1, a2 = a0+a, a1+a*u, a2+a*u*u
		m0, m1, m2 = m0+m, m1+m*u, m2+m*u*u
		q0, q1, q2 = q0+q, q1+q*u, q2+q*u*u
	}
	// By log τ, the derivatives of e are ue and (u² − u)e. Those of n are 2·n1 and 2·n2.
	span := f.To - f.From
	n, n1, slopes := q0-m0*m0/span, q1-m0*m1/span, q2-m1*m1/span
	n2 := slopes + q2 - q1 - m0*(m2-m1)/span
	ideal := slopes/n - special.Square(n1/n)
	steepness = max(0.05, (special.Square(a1/a0)-(a2-a1)/a0+n2/n-2*special.Square(n1/n))/ideal)
	return (a1/a0 - n1/n) / (ideal * steepness), steepness, a0 * a0 / n
}
