package theory

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// This file predicts how the statistics vary from one wiring to the next.
//
// The N neurons of a population are a sample from the distribution of static
// inputs, so their average activity errs by the spread across neurons over √N,
// independently in each population. That error adds to the population's own
// statistics, and it passes through the couplings to the whole network, which
// answers with the linear response of its fixed point.

// addWiringSD sets the standard deviations between wirings in p. It leaves the
// solver in an unspecified state.
func (s *solver) addWiringSD(ctx context.Context, p *Prediction) {
	variances, overall := s.wiringVariances(ctx)
	for i := range variances {
		p.Populations[i].WiringSD = variances[i].sqrt()
	}
	p.MeanRateWiringSD = math.Sqrt(overall)
}

// disturbance is a small sampling error: the amplitude of each mode, by
// population. The squared response times weight is its part of the variance.
type disturbance struct {
	amplitudes [][]float64
	weight     float64
}

// disturbances returns one disturbance for each mode of each population. If
// there are too many, random mixtures estimate the same SD to about 7%.
func (net *network) disturbances(modes [][]activity) (all []disturbance) {
	const (
		small = 1e-4 // enough so for a linear response
		most  = 100
	)
	populations := net.model.Populations
	smallest, count := math.Inf(1), 0
	for i, p := range populations {
		smallest, count = min(smallest, float64(p.Size)), count+len(modes[net.groupOf[i]])
	}
	if count <= most {
		for i, p := range populations {
			for k := range modes[net.groupOf[i]] {
				d := disturbance{make([][]float64, len(populations)), 1 / (small * small * float64(p.Size))}
				d.amplitudes[i] = append(make([]float64, k), small)
				all = append(all, d)
			}
		}
		return all
	}
	signs := rand.New(rand.NewPCG(1, 1))
	for range most {
		d := disturbance{make([][]float64, len(populations)), 1 / (small * small * smallest * most)}
		for i, p := range populations {
			for range modes[net.groupOf[i]] {
				d.amplitudes[i] = append(d.amplitudes[i], float64(2*signs.IntN(2)-1)*small*math.Sqrt(smallest/float64(p.Size)))
			}
		}
		all = append(all, d)
	}
	return all
}

// wiringVariances returns the variance between wirings of each population's
// statistics, and that of the mean rate of all neurons.
func (s *solver) wiringVariances(ctx context.Context) (variances []Statistics, overall float64) {
	net := s.net
	fixedPoint, base := slices.Clone(s.x), s.allStatistics()
	modes := make([][]activity, len(net.groups))
	for i := range net.groups {
		modes[i] = s.samplingModes(i)
	}
	variances = make([]Statistics, len(net.groupOf))
	for i, group := range net.groupOf {
		variances[i].addSquaredDifference(1, base[group], base[group]) // undefined stays undefined
	}
	s.jacobian.update(s.x)
	stable := s.jacobian.factorize(1)
	defer func() { s.extra = nil }()

	for _, d := range net.disturbances(modes) {
		errors := make([]activity, len(net.groupOf))
		for i, amplitudes := range d.amplitudes {
			errors[i].correlation = s.lags.newCurve()
			for k, amplitude := range amplitudes {
				errors[i].add(amplitude, &modes[net.groupOf[i]][k])
			}
		}
		s.disturb(errors, base)
		copy(s.x, fixedPoint)
		if !stable || !s.polish(ctx, 2*tolerance) {
			return undefinedStatistics(len(variances)), math.NaN()
		}
		shift := 0.0
		for i, group := range net.groupOf {
			errors[i].add(1, &s.outputs[group])
			variances[i].addSquaredDifference(d.weight, errors[i].statistics(s.lags, math.Inf(1)), base[group])
			shift += (errors[i].rate - base[group].Rate) * float64(net.model.Populations[i].Size) / float64(net.model.Neurons())
		}
		overall += d.weight * shift * shift
	}
	return variances, overall
}

// disturb adds to the inputs what small errors in the populations' activities
// send through the couplings.
func (s *system) disturb(errors []activity, base []Statistics) {
	s.extra = make([]input, len(s.net.groups))
	for i, g := range s.net.groups {
		in := &s.extra[i]
		in.coloured = s.lags.newCurve()
		for source := range errors {
			c, e := &g.fromPopulation[source], &errors[source]
			in.receive(c, e)
			in.spread.gaussian += 2 * c.static * base[s.net.groupOf[source]].Rate * e.rate
		}
	}
}

func undefinedStatistics(n int) []Statistics {
	all := make([]Statistics, n)
	for i := range all {
		for _, x := range all[i].fields() {
			*x = math.NaN()
		}
	}
	return all
}

// samplingModes splits the variation of the activity across a group's neurons
// into a few uncorrelated modes of unit variance. They span exactly the
// variation of the rate, of its square and of the correlation's area.
func (s *system) samplingModes(group int) (modes []activity) {
	r, in := s.responders[group], &s.inputs[group]
	nodes := in.spread.nodes(in.mean, in.spread.nodeSpacing(r.width(), s.resolution.level))
	if len(nodes) == 1 || s.outputs[group].rate < negligibleRate {
		return nil
	}
	neurons := make([]activity, len(nodes))
	for i, n := range nodes {
		neurons[i].correlation = s.lags.newCurve()
		r.respondAt([]node{{weight: 1, mean: n.mean}}, &neurons[i])
		if neurons[i].rate == 0 {
			neurons[i].meanCV = s.outputs[group].meanCV
		}
	}

	// Functions of the node, times the root of its weight.
	sample := func(f func(i int) float64) []float64 {
		values := make([]float64, len(nodes))
		for i, n := range nodes {
			values[i] = math.Sqrt(n.weight) * f(i)
		}
		return values
	}
	one, score := sample(func(int) float64 { return 1 }), sample(func(i int) float64 { return nodes[i].score })
	rate := sample(func(i int) float64 { return neurons[i].rate })
	mean := floats.Dot(one, rate)
	for i := range neurons {
		neurons[i].variance = (neurons[i].rate - mean) * (neurons[i].rate - mean)
	}
	basis := [][]float64{one}
	for _, v := range [][]float64{
		score, rate,
		sample(func(i int) float64 { return neurons[i].variance }),
		sample(func(i int) float64 { return s.lags.integral(neurons[i].correlation) }),
	} {
		before := floats.Norm(v, 2)
		for _, b := range basis {
			floats.AddScaled(v, -floats.Dot(b, v), b)
		}
		if norm := floats.Norm(v, 2); norm > 1e-3*before { // else the mode holds next to nothing
			floats.Scale(1/norm, v)
			basis = append(basis, v)
		}
	}
	// A fixed total of synapses pins part of the population's mean input.
	floats.Scale(math.Sqrt(1-s.pinnedShare(group)), score)

	for _, b := range basis[1:] {
		mode := activity{correlation: s.lags.newCurve()}
		for i, n := range nodes {
			mode.add(math.Sqrt(n.weight)*b[i], &neurons[i])
		}
		modes = append(modes, mode)
	}
	return modes
}

// pinnedShare returns the share of a group's static variance that cannot
// change the mean input of a population.
func (s *system) pinnedShare(group int) float64 {
	pinned := 0.0
	for source, c := range s.net.groups[group].fromGroup {
		pinned += c.pinned * s.sources[source].rate * s.sources[source].rate
	}
	return min(1, pinned/s.inputs[group].spread.variance())
}
