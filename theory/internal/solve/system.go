// Package solve finds the self-consistent state of a network: the activity that gives the
// neurons just the input under which they have that activity (eqs:DMFT_1pop, and
// eq:DMFT_mean_pop and eq:DMFT_correlation_pop for several populations).
//
// It works with any closure, and knows none by name.
package solve

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/parallel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// System is the self-consistency problem x = G(x) at one resolution.
//
// The state x has one block for each group: the logarithm of the rate, the
// logarithm of the rate's second moment over its squared mean, and the
// correlation over a scale. In these variables every entry is of order one, and
// G is steep in only a few directions.
type System struct {
	Net        *field.Network
	Method     *closure.Method
	Resolution closure.Resolution
	Lags       *lag.Grid
	Neurons    []closure.Neuron

	// Of the last state that was evaluated, by group.
	Sources []field.Activity // what the state stands for
	Inputs  []field.Input    // what that gives the neurons
	Outputs []field.Activity // how they respond

	evaluations int // of G, here and at the coarser resolutions before; they are most of the work

	extra  []field.Input // added to the inputs; may be nil
	defect []float64     // added to G; may be nil
}

// The entries of a block of the state.
const (
	atRate = iota
	atSpread
	atCorrelation
)

// rateFloor, in Hz, is the rate below which the state is linear in the rate,
// so that silence is a finite state.
const rateFloor = 0.01

func newSystem(net *field.Network, method *closure.Method, res closure.Resolution) *System {
	shortest, horizon := net.TimeRange()
	s := &System{Net: net, Method: method, Resolution: res}
	s.Lags = lag.NewGrid(shortest/4, math.Ldexp(0.2, -res.Level), math.Ldexp(horizon, res.Span))
	s.Neurons = parallel.Map(len(net.Groups), func(i int) closure.Neuron {
		return method.NewNeuron(closure.Setting{Group: net.Groups[i], Lags: s.Lags, Resolution: res})
	})
	for _, g := range net.Groups {
		s.Inputs = append(s.Inputs, g.NewInput(s.Lags))
	}
	s.Sources, s.Outputs = s.newActivities(), s.newActivities()
	return s
}

func (s *System) newActivities() []field.Activity {
	activities := make([]field.Activity, len(s.Net.Groups))
	for i := range activities {
		activities[i].Correlation = s.Lags.NewCurve()
	}
	return activities
}

func (s *System) blockSize() int { return atCorrelation + len(s.Lags.Lags) }

func (s *System) newState() []float64 { return make([]float64, len(s.Net.Groups)*s.blockSize()) }

func (s *System) block(x []float64, group int) []float64 {
	return x[group*s.blockSize() : (group+1)*s.blockSize()]
}

// correlationScale returns the unit of the correlation in a block, and whether that unit is
// quadratic in the rate. It is chosen so that the block's correlation can stay fixed while
// the rate moves: a LIF neuron's spectrum then stays positive, and an exponential GLM's exact.
func (s *System) correlationScale(group int, block []float64) (scale float64, quadratic bool) {
	rate := rateFloor * math.Exp(block[atRate])
	if n := &s.Net.Groups[group].Neuron; n.Has(models.Resets) {
		return rate / n.TauM, false
	}
	return rate * rate * math.Exp(block[atSpread]), true
}

func (s *System) encode(block []float64, group int, a *field.Activity) {
	block[atRate] = math.Log1p(a.Rate / rateFloor)
	block[atSpread] = math.Log1p(a.Variance / ((a.Rate + rateFloor) * (a.Rate + rateFloor)))
	scale, _ := s.correlationScale(group, block)
	floats.ScaleTo(block[atCorrelation:], 1/scale, a.Correlation)
}

func (s *System) decode(a *field.Activity, group int, block []float64) {
	a.Rate = rateFloor * math.Expm1(max(0, block[atRate]))
	a.Variance = (a.Rate + rateFloor) * (a.Rate + rateFloor) * math.Expm1(max(0, block[atSpread]))
	if s.Net.HasUniformInput(group) { // identical neurons have identical rates
		a.Variance = 0
	}
	scale, _ := s.correlationScale(group, block)
	floats.ScaleTo(a.Correlation, scale, block[atCorrelation:])
}

// gather sets the sources and the inputs from a state.
func (s *System) gather(x []float64) {
	for i := range s.Sources {
		s.decode(&s.Sources[i], i, s.block(x, i))
	}
	parallel.For(len(s.Inputs), func(i int) {
		g, in := s.Net.Groups[i], &s.Inputs[i]
		if g.Gather(in, s.Sources); s.Net.Wired {
			in.Spread = g.Drive.Spread
		}
		if s.extra != nil {
			in.Add(&s.extra[i])
		}
	})
}

// residual sets r to G(x) − x. It reports false if x is no possible state.
func (s *System) residual(r, x []float64) bool {
	s.evaluations++
	s.gather(x)
	parallel.For(len(s.Neurons), func(i int) {
		in := &s.Inputs[i]
		if !s.Neurons[i].SetNoise(in.Noise) {
			s.block(r, i)[atRate] = math.NaN()
			return
		}
		s.Neurons[i].Respond(in.Mean, in.Spread, &s.Outputs[i])
		s.encode(s.block(r, i), i, &s.Outputs[i])
	})
	floats.Sub(r, x)
	if s.defect != nil {
		floats.Add(r, s.defect)
	}
	sum := floats.Sum(r)
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}

// sizes returns the largest entry of a change d to the state x, among the
// rates and spreads and among the correlations.
func (s *System) sizes(d, x []float64) (rates, correlations float64) {
	for i := range s.Net.Groups {
		block := s.block(d, i)
		rates = max(rates, math.Abs(block[atRate]), math.Abs(block[atSpread]))
		largest := 0.0
		for _, c := range block[atCorrelation:] {
			if c = math.Abs(c); c > largest {
				largest = c
			}
		}
		correlations = max(correlations, largest/(1+math.Abs(s.block(x, i)[atCorrelation])))
	}
	return rates, correlations
}

func (s *System) size(d, x []float64) float64 {
	rates, correlations := s.sizes(d, x)
	return max(rates, correlations)
}

// start returns a state of Poisson trains with the given rate for each
// group. Where the neurons differ, their rates start with a little spread.
func (s *System) start(rate func(*field.Group) float64) []float64 {
	x := s.newState()
	for i, g := range s.Net.Groups {
		block := s.block(x, i)
		block[atRate] = math.Log1p(rate(g) / rateFloor)
		if !s.Net.HasUniformInput(i) {
			block[atSpread] = 0.01
		}
	}
	return x
}

// adopt returns the state x of another system on this system's grid. The other's groups may be unions of these.
func (s *System) adopt(other *System, x []float64) []float64 {
	y := s.newState()
	theirs := func(group int) []float64 { return other.block(x, other.Net.GroupOf[s.Net.Groups[group].Members[0]]) }
	for k, t := range s.Lags.Lags {
		p := other.Lags.Probe(t)
		for i := range s.Net.Groups {
			s.block(y, i)[atCorrelation+k] = p.Read(theirs(i)[atCorrelation:])
		}
	}
	for i := range s.Net.Groups {
		copy(s.block(y, i), theirs(i)[:atCorrelation])
	}
	return y
}

// rates returns the rate of each population.
func (s *System) rates() []float64 {
	rates := make([]float64, len(s.Net.GroupOf))
	for i, group := range s.Net.GroupOf {
		rates[i] = s.Outputs[group].Rate
	}
	return rates
}

// MeanRate returns the rate averaged over all neurons.
func (s *System) MeanRate() float64 {
	sum := 0.0
	for i, p := range s.Net.Model.Populations {
		sum += float64(p.Size) * s.Outputs[s.Net.GroupOf[i]].Rate
	}
	return sum / float64(s.Net.Model.Neurons())
}

// leftover returns the largest share of a correlation that remains at the last lags.
func (s *System) leftover() float64 {
	largest := 0.0
	for i := range s.Outputs {
		if s.Outputs[i].Rate > field.NegligibleRate {
			largest = max(largest, s.Outputs[i].Leftover)
		}
	}
	return largest
}

// Statistics returns the statistics of each group.
func (s *System) Statistics() []field.Statistics {
	all := make([]field.Statistics, len(s.Outputs))
	for i := range all {
		all[i] = s.Outputs[i].Statistics(s.Lags)
	}
	return all
}
