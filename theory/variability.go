package theory

import (
	"context"
	"math"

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

// wiringVariances returns the variance between wirings of each population's
// statistics, and that of the mean rate of all neurons.
func (s *solver) wiringVariances(ctx context.Context) (variances []Statistics, overall float64) {
	const probe = 1e-4 // of a sampling mode: small enough for a linear response

	net := s.net
	fixedPoint, base := append([]float64(nil), s.x...), s.allStatistics()
	modes := make([][]activity, len(net.groups))
	variances = make([]Statistics, len(net.groupOf))
	for i := range net.groups {
		modes[i] = s.samplingModes(i)
	}
	for i := range variances {
		variances[i].addSquaredDifference(1, base[net.groupOf[i]], base[net.groupOf[i]]) // undefined stays undefined
	}
	s.jacobian.update(s.x)
	stable := s.jacobian.factorize(1)
	rates := s.rates()
	s.extra = make([]input, len(net.groups))
	defer func() { s.extra = nil }()
	own := activity{correlation: s.lags.newCurve()}

	for source, p := range net.model.Populations {
		group := net.groupOf[source]
		for _, mode := range modes[group] {
			for i, g := range net.groups {
				c := &g.fromPopulation[source]
				s.extra[i] = input{
					mean:     probe * c.mean * mode.rate,
					spread:   spread{gaussian: probe * (c.variance*mode.variance + 2*c.static*rates[group]*mode.rate)},
					white:    probe * c.variance * mode.rate,
					coloured: floats.ScaleTo(s.lags.newCurve(), probe*c.variance, mode.correlation),
				}
			}
			copy(s.x, fixedPoint)
			if !stable || !s.polish(ctx, 2*tolerance) {
				return undefinedStatistics(len(variances)), math.NaN()
			}
			moved, weight := s.allStatistics(), 1/(probe*probe*float64(p.Size))
			shift := 0.0
			for target, i := range net.groupOf {
				statistics := moved[i]
				if target == source {
					out := &s.outputs[i]
					own.rate, own.variance, own.meanCV = out.rate+probe*mode.rate, out.variance+probe*mode.variance, out.meanCV+probe*mode.meanCV
					floats.AddScaledTo(own.correlation, out.correlation, probe, mode.correlation)
					statistics = own.statistics(s.lags, math.Inf(1))
				}
				variances[target].addSquaredDifference(weight, statistics, base[i])
				shift += (statistics.Rate - base[i].Rate) * float64(net.model.Populations[target].Size) / float64(net.model.Neurons())
			}
			overall += weight * shift * shift
		}
	}
	return variances, overall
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
	basis := [][]float64{one}
	for _, v := range [][]float64{
		score, rate,
		sample(func(i int) float64 { return (neurons[i].rate - mean) * (neurons[i].rate - mean) }),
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
			w, a := math.Sqrt(n.weight)*b[i], &neurons[i]
			mode.rate += w * a.rate
			mode.variance += w * (a.rate - mean) * (a.rate - mean)
			mode.meanCV += w * a.meanCV
			floats.AddScaled(mode.correlation, w, a.correlation)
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
