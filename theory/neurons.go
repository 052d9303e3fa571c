package theory

import (
	"math"
	"slices"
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
	scores := make([]float64, 500)
	for k := range scores {
		scores[k] = distuv.UnitNormal.Quantile((float64(k) + 0.5) / float64(len(scores)))
	}
	return scores
})

// describeNeurons returns the [Population.Neurons] of a group whose own τ_fit is given.
func (j *job) describeNeurons(group int, tauFit float64) []Neuron {
	neuron, in, cell := j.sol.Neurons[group], j.sol.Inputs[group], &j.net.Groups[group].Neuron
	places, offset := typicalScores(), in.Spread.Offset
	if own := in.Spread.Values(); own != nil {
		places, offset = own, func(x float64) float64 { return x }
	}
	neurons := make([]Neuron, len(places))
	at := func(place float64) Neuron {
		alone := field.Input{Mean: in.Mean + offset(place), Noise: in.Noise}
		out := field.Activity{Correlation: j.sol.Lags.NewCurve()}
		neuron.RespondAt([]field.Node{{Weight: 1, Mean: alone.Mean}}, &out)
		lags := neuron.Complete(&alone, &out, j.sol.Lags)
		correlation := func(lag float64) float64 { return lags.At(out.Correlation, lag) }
		return Neuron{
			out.Rate, expfit.OfCurve(correlation, cell.Refractory), neuron.Objection("", &alone, false) != "",
		}
	}
	if in.Spread.Variance() == 0 {
		at = func(float64) Neuron { return Neuron{Rate: j.groups[group].Rate, TauFit: tauFit} }
	}
	sorted := slices.Compact(slices.Sorted(slices.Values(places)))
	profile := newProfile(sorted, at)
	for i, place := range places {
		k, _ := slices.BinarySearch(sorted, place)
		neurons[i] = profile.neurons[k]
	}
	return neurons
}

// A profile has the neurons at ascending places. It computes few of them: a stretch is halved until the neuron in
// its middle lies on the line between its ends. So a jump of τ_fit, or the end of its range, is found to the neuron.
type profile struct {
	places  []float64
	neurons []Neuron
	at      func(place float64) Neuron
}

func newProfile(places []float64, at func(float64) Neuron) profile {
	p, last := profile{places, make([]Neuron, len(places)), at}, len(places)-1
	p.neurons[0], p.neurons[last] = at(places[0]), at(places[last])
	p.fill(0, last, 0)
	return p
}

// fill sets the neurons between two that are set. The first two halvings are made in any case.
func (p profile) fill(low, high, depth int) {
	// The errors of the line in the logarithm. The parabola that is then used has far smaller ones.
	const tauError, rateError = 0.02, 0.1
	if high-low < 2 {
		return
	}
	x := p.places
	middle, _ := slices.BinarySearch(x[low+1:high-1], (x[low]+x[high])/2)
	middle += low + 1
	p.neurons[middle] = p.at(x[middle])
	a, b, c := p.neurons[low], p.neurons[middle], p.neurons[high]
	three := [3]float64{x[low], x[middle], x[high]}
	rate, tau := newLogParabola(three, a.Rate, b.Rate, c.Rate), newLogParabola(three, a.TauFit, b.TauFit, c.TauFit)
	if depth < 2 || !rate.isStraight(rateError) || !tau.isStraight(tauError) || a.AboveThreshold != c.AboveThreshold {
		p.fill(low, middle, depth+1)
		p.fill(middle, high, depth+1)
		return
	}
	for k := low + 1; k < high; k++ {
		p.neurons[k] = Neuron{rate.at(x[k]), tau.at(x[k]), a.AboveThreshold}
	}
}

// A logParabola passes through three values, on a logarithmic scale.
type logParabola struct {
	x, y        [3]float64
	slope, bend float64
}

func newLogParabola(x [3]float64, a, b, c float64) logParabola {
	slope := math.Log(b/a) / (x[1] - x[0])
	return logParabola{x, [3]float64{a, b, c}, slope, (math.Log(c/b)/(x[2]-x[1]) - slope) / (x[2] - x[0])}
}

// isBlank reports whether all three values are zero or undefined.
func (p logParabola) isBlank() bool { return !(p.y[0] > 0 || p.y[1] > 0 || p.y[2] > 0) }

func (p logParabola) isStraight(tolerance float64) bool {
	half := (p.x[2] - p.x[0]) / 2
	return p.isBlank() || math.Abs(p.bend)*half*half < tolerance
}

func (p logParabola) at(x float64) float64 {
	if p.isBlank() {
		return p.y[0]
	}
	return p.y[0] * math.Exp((x-p.x[0])*(p.slope+p.bend*(x-p.x[1])))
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
