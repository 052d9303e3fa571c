package theory

import (
	"math"
	"slices"
	"sort"
	"sync"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/internal/expfit"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// Neuron is the prediction for one neuron. Its static input fixes its rate and its autocorrelation,
// while the fluctuations of its input are those of its population.
type Neuron struct {
	Rate   float64
	TauFit float64 // as in [Population], of the neuron's own autocorrelation; NaN if no exponential describes that
	// AboveThreshold marks a LIF neuron whose mean free voltage reaches the threshold, under a closure that
	// needs firing to be driven by fluctuations. Its numbers are then not to be trusted.
	AboveThreshold bool
}

// Neurons returns equally likely neurons of the population, in the order of their static input. In a
// [WiringPrediction] it returns the population's own neurons, in their order. It is nil without [StepCurves],
// and under the closures that simulate, which measure only a population's mean autocorrelation.
// Do not change the slice.
func (p *Population) Neurons() []Neuron {
	if p.curves == nil {
		return nil
	}
	return p.curves.singles
}

// typicalScores are those of the neurons that stand for a population.
var typicalScores = sync.OnceValue(func() []float64 {
	scores := make([]float64, 250)
	for k := range scores {
		scores[k] = distuv.UnitNormal.Quantile((float64(k) + 0.5) / float64(len(scores)))
	}
	return scores
})

// describeNeurons returns the [Population.Neurons] of a group whose own τ_fit is given.
func (j *job) describeNeurons(group int, tauFit float64) []Neuron {
	neuron, in := j.sol.Neurons[group], j.sol.Inputs[group]
	offsets := in.Spread.Values()
	if offsets == nil {
		for _, score := range typicalScores() {
			offsets = append(offsets, in.Spread.Offset(score))
		}
	}
	if in.Spread.Variance() == 0 {
		return slices.Repeat([]Neuron{{Rate: j.groups[group].Rate, TauFit: tauFit}}, len(offsets))
	}
	sorted := slices.Compact(slices.Sorted(slices.Values(offsets)))
	alone := func(offset float64) *field.Input { return &field.Input{Mean: in.Mean + offset, Noise: in.Noise} }
	taus := tabulate(sorted, func(offset float64) float64 {
		out := field.Activity{Correlation: j.sol.Lags.NewCurve()}
		neuron.RespondAt([]field.Node{{Weight: 1, Mean: in.Mean + offset}}, &out)
		lags := neuron.Complete(alone(offset), &out, j.sol.Lags)
		return expfit.OfCurve(lags.Reader(out.Correlation), j.net.Groups[group].Neuron.Refractory)
	})
	rate := neuron.Transfer(in.Mean+sorted[0], in.Mean+sorted[len(sorted)-1])
	above := sort.Search(len(sorted), func(k int) bool { return neuron.Objection("", alone(sorted[k]), false) != "" })
	neurons := make([]Neuron, len(offsets))
	for i, offset := range offsets {
		k, _ := slices.BinarySearch(sorted, offset)
		neurons[i] = Neuron{rate(in.Mean + offset), taus[k], k >= above}
	}
	return neurons
}

// tabulate returns a positive function at ascending points, and computes it at few of them. A stretch is halved until
// the value in its middle lies near the line between its ends, and is then filled by the parabola through all three.
// So a jump of the function, or the start of a range in which it is NaN, is found to the point.
func tabulate(x []float64, f func(float64) float64) []float64 {
	const tolerance = 0.03 // of the line; the parabola's error is about a tenth of it
	y, last := make([]float64, len(x)), len(x)-1
	var fill func(low, high int)
	fill = func(low, high int) {
		if high-low < 2 {
			return
		}
		middle, _ := slices.BinarySearch(x[low+1:high-1], (x[low]+x[high])/2)
		middle += low + 1
		y[middle] = f(x[middle])
		slope := (y[middle] - y[low]) / (x[middle] - x[low])
		bend := ((y[high]-y[middle])/(x[high]-x[middle]) - slope) / (x[high] - x[low])
		half := (x[high] - x[low]) / 2
		isStraight := math.Abs(bend)*half*half < tolerance*y[middle]
		isBlank := math.IsNaN(y[low]) && math.IsNaN(y[middle]) && math.IsNaN(y[high])
		if high-low == last || !isStraight && !isBlank { // three points say too little of the whole
			fill(low, middle)
			fill(middle, high)
			return
		}
		for k := low + 1; k < high; k++ {
			y[k] = y[low] + (x[k]-x[low])*(slope+bend*(x[k]-x[middle]))
		}
	}
	y[0], y[last] = f(x[0]), f(x[last])
	fill(0, last)
	return y
}

// tauFitSD returns the standard deviation of τ_fit among the neurons that have one.
func tauFitSD(neurons []Neuron) float64 {
	var taus []float64
	for _, n := range neurons {
		if n.TauFit > 0 {
			taus = append(taus, n.TauFit)
		}
	}
	if taus == nil {
		return math.NaN()
	}
	first := taus[0] // taken off, so that equal neurons give exactly 0
	for i := range taus {
		taus[i] -= first
	}
	return math.Sqrt(max(0, stat.PopVariance(taus, nil)))
}

// withDrawnInputs returns w.SumInputs with the mean inputs that single neurons draw, or else why those are unknown.
func withDrawnInputs(net *field.Network, w Wiring) (sumInputs func(rates, sums []float64), obstacle string) {
	source, tells := w.(interface{ DrawnInputs() []float64 })
	if !tells {
		return w.SumInputs, wiringObstacle(net)
	}
	drawn := source.DrawnInputs()
	return func(rates, sums []float64) {
		w.SumInputs(rates, sums)
		first := 0
		for _, p := range net.Model.Populations {
			for i := first; i < min(first+p.Size, len(drawn)); i++ {
				if drawn[i] != 0 { // a source has no τ_m
					sums[i] += drawn[i] / p.Neuron.TauM
				}
			}
			first += p.Size
		}
	}, ""
}
