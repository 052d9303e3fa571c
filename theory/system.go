package theory

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/models"
)

// resolution says how finely the equations are discretized.
type resolution struct {
	level int // each level halves the steps in time and adds quadrature nodes
	span  int // each span doubles the lags that are covered
}

// system is the self-consistency problem x = G(x) at one resolution.
//
// The state x has one block for each group: the logarithm of the rate, the
// logarithm of the rate's second moment over its squared mean, and the
// correlation over a scale. In these variables G is far from stiff except
// through a few directions, and every entry is of order one.
type system struct {
	net        *network
	resolution resolution
	lags       *grid
	responders []responder

	// Of the last state that was evaluated, by group.
	sources []activity // what the state stands for
	inputs  []input
	outputs []activity

	extra  []input   // added to the inputs; may be nil
	defect []float64 // added to G; may be nil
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

func newSystem(net *network, closure Closure, res resolution) *system {
	shortest, horizon := net.timeRange()
	s := &system{net: net, resolution: res}
	s.lags = newGrid(shortest/4, math.Ldexp(0.2, -res.level), math.Ldexp(horizon, res.span))
	for _, g := range net.groups {
		var r responder
		switch {
		case g.neuron.Kind != models.LIF:
			r = newGLM(g, s.lags, res.level)
		case closure == MonteCarlo:
			r = newDiffusion(g, s.lags)
		default:
			r = newLIF(g, s.lags, closure, res)
		}
		s.responders = append(s.responders, r)
		s.inputs = append(s.inputs, input{coloured: s.lags.newCurve()})
	}
	s.sources, s.outputs = s.newActivities(), s.newActivities()
	return s
}

func (s *system) newActivities() []activity {
	activities := make([]activity, len(s.net.groups))
	for i := range activities {
		activities[i].correlation = s.lags.newCurve()
	}
	return activities
}

func (s *system) blockSize() int { return atCorrelation + len(s.lags.lags) }

func (s *system) newState() []float64 { return make([]float64, len(s.net.groups)*s.blockSize()) }

func (s *system) block(x []float64, group int) []float64 {
	return x[group*s.blockSize() : (group+1)*s.blockSize()]
}

// correlationScale returns the unit of the correlation in a block. It is the
// one in which the correlation holds still while the rate moves: a LIF
// neuron's spectrum stays positive, and an exponential GLM's is exact.
func (s *system) correlationScale(group int, block []float64) float64 {
	rate := rateFloor * math.Exp(block[atRate])
	if n := &s.net.groups[group].neuron; n.Kind == models.LIF {
		return rate / n.TauM
	}
	return rate * rate * math.Exp(block[atSpread])
}

func (s *system) encode(block []float64, group int, a *activity) {
	block[atRate] = math.Log1p(a.rate / rateFloor)
	block[atSpread] = math.Log1p(a.variance / ((a.rate + rateFloor) * (a.rate + rateFloor)))
	floats.ScaleTo(block[atCorrelation:], 1/s.correlationScale(group, block), a.correlation)
}

func (s *system) decode(a *activity, group int, block []float64) {
	a.rate = rateFloor * math.Expm1(max(0, block[atRate]))
	a.variance = (a.rate + rateFloor) * (a.rate + rateFloor) * math.Expm1(max(0, block[atSpread]))
	floats.ScaleTo(a.correlation, s.correlationScale(group, block), block[atCorrelation:])
}

// gather sets the sources and the inputs from a state.
func (s *system) gather(x []float64) {
	for i := range s.sources {
		s.decode(&s.sources[i], i, s.block(x, i))
	}
	for i, g := range s.net.groups {
		in := &s.inputs[i]
		in.mean, in.spread, in.white = g.drive.mean, g.drive.spread, g.drive.white
		clear(in.coloured)
		for j := range g.fromGroup {
			in.receive(&g.fromGroup[j], &s.sources[j])
		}
		if s.net.wired {
			in.spread = g.drive.spread
		}
		if s.extra != nil {
			e := &s.extra[i]
			in.mean += e.mean
			in.spread.gaussian = max(0, in.spread.gaussian+e.spread.gaussian)
			in.white += e.white
			floats.Add(in.coloured, e.coloured)
		}
	}
}

// residual sets r to G(x) − x. It reports false if x is no possible state.
func (s *system) residual(r, x []float64) bool {
	s.gather(x)
	for i, responder := range s.responders {
		in := &s.inputs[i]
		if !responder.listen(in.white, in.coloured) {
			return false
		}
		responder.respond(in.mean, in.spread, &s.outputs[i])
		s.encode(s.block(r, i), i, &s.outputs[i])
	}
	floats.Sub(r, x)
	if s.defect != nil {
		floats.Add(r, s.defect)
	}
	sum := floats.Sum(r)
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}

// sizes returns the largest entry of a change d to the state x, among the
// rates and spreads and among the correlations.
func (s *system) sizes(d, x []float64) (rates, correlations float64) {
	for i := range s.net.groups {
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

func (s *system) size(d, x []float64) float64 {
	rates, correlations := s.sizes(d, x)
	return max(rates, correlations)
}

// start returns a state of Poisson trains with the given rate for each neuron
// type. A little spread lets the solver leave an unstable uniform state.
func (s *system) start(rate func(*models.Neuron) float64) []float64 {
	x := s.newState()
	for i, g := range s.net.groups {
		block := s.block(x, i)
		block[atRate], block[atSpread] = math.Log1p(rate(&g.neuron)/rateFloor), 0.01
	}
	return x
}

// adopt returns the state x of another system on this system's grid.
func (s *system) adopt(other *system, x []float64) []float64 {
	y := s.newState()
	for k, lag := range s.lags.lags {
		p := other.lags.probe(lag)
		for i := range s.net.groups {
			s.block(y, i)[atCorrelation+k] = p.read(other.block(x, i)[atCorrelation:])
		}
	}
	for i := range s.net.groups {
		copy(s.block(y, i), other.block(x, i)[:atCorrelation])
	}
	return y
}
