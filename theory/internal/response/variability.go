package response

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/parallel"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// This file predicts how the statistics vary from one wiring to the next.
//
// The N neurons of a population are a sample from the distribution of static
// inputs, so their average activity errs by the spread across neurons over √N,
// independently in each population. That error adds to the population's own
// statistics, and it passes through the couplings to the whole network, which
// answers with the linear response of its fixed point.

// disturbance is a small sampling error: the amplitude of each mode, by
// population. The squared response times weight is its part of the variance.
type disturbance struct {
	amplitudes [][]float64
	weight     float64
}

// disturbances returns one disturbance for each mode of each population. If
// there are too many, random mixtures estimate the same SD to about 7%.
func disturbances(net *field.Network, modes [][]field.Activity) (all []disturbance, mixed bool) {
	const (
		small = 1e-4 // so that the response is linear
		most  = 100
	)
	populations := net.Model.Populations
	smallest, count := math.Inf(1), 0
	for i, p := range populations {
		smallest, count = min(smallest, float64(p.Size)), count+len(modes[net.GroupOf[i]])
	}
	if count <= most {
		for i, p := range populations {
			for k := range modes[net.GroupOf[i]] {
				d := disturbance{make([][]float64, len(populations)), 1 / (small * small * float64(p.Size))}
				d.amplitudes[i] = append(make([]float64, k), small)
				all = append(all, d)
			}
		}
		return all, false
	}
	signs := rand.New(rand.NewPCG(1, 1))
	for range most {
		d := disturbance{make([][]float64, len(populations)), 1 / (small * small * smallest * most)}
		for i, p := range populations {
			for range modes[net.GroupOf[i]] {
				sign := float64(2*signs.IntN(2) - 1)
				d.amplitudes[i] = append(d.amplitudes[i], sign*small*math.Sqrt(smallest/float64(p.Size)))
			}
		}
		all = append(all, d)
	}
	return all, true
}

// WiringSD returns the standard deviation between wirings of each population's statistics,
// and that of the mean rate of all neurons.
func WiringSD(ctx context.Context, s *solve.Solver) (sds []field.Statistics, overall float64) {
	net, base := s.Net, s.Statistics()
	modes := parallel.Map(len(net.Groups), func(i int) []field.Activity { return samplingModes(s.System, i) })
	sds = make([]field.Statistics, len(net.GroupOf)) // they hold the variances at first
	for i, group := range net.GroupOf {
		addSquaredDifference(&sds[i], 1, base[group], base[group]) // undefined stays undefined
	}
	linear := s.Linearize()
	defer linear.Close()

	all, mixed := disturbances(net, modes)
	disturb := linear.Disturb
	if mixed { // its error is small against that of the mixtures
		disturb = linear.Estimate
	}
	for _, d := range all {
		errors := make([]field.Activity, len(net.GroupOf))
		for i, amplitudes := range d.amplitudes {
			errors[i].Correlation = s.Lags.NewCurve()
			for k, amplitude := range amplitudes {
				errors[i].Add(amplitude, &modes[net.GroupOf[i]][k])
			}
		}
		outputs := disturb(ctx, inputsFrom(s.System, errors, base))
		if outputs == nil || ctx.Err() != nil {
			return slices.Repeat([]field.Statistics{UndefinedStatistics()}, len(sds)), math.NaN()
		}
		parallel.For(len(errors), func(i int) {
			errors[i].Add(1, &outputs[net.GroupOf[i]])
			addSquaredDifference(&sds[i], d.weight, errors[i].Statistics(s.Lags), base[net.GroupOf[i]])
		})
		shift := 0.0
		for i, group := range net.GroupOf {
			share := float64(net.Model.Populations[i].Size) / float64(net.Model.Neurons())
			shift += (errors[i].Rate - base[group].Rate) * share
		}
		overall += d.weight * shift * shift
	}
	for i := range sds {
		for _, x := range sds[i].Fields() {
			*x = math.Sqrt(*x)
		}
	}
	return sds, math.Sqrt(overall)
}

// addSquaredDifference adds weight·(a − b)² to each statistic of sums.
func addSquaredDifference(sums *field.Statistics, weight float64, a, b field.Statistics) {
	x, y := a.Fields(), b.Fields()
	for i, sum := range sums.Fields() {
		*sum += weight * (*x[i] - *y[i]) * (*x[i] - *y[i])
	}
}

// inputsFrom returns what small errors in the populations' activities send to each group.
func inputsFrom(s *solve.System, errors []field.Activity, base []field.Statistics) []field.Input {
	return parallel.Map(len(s.Net.Groups), func(i int) field.Input {
		g := s.Net.Groups[i]
		in := g.NewInput(s.Lags)
		for _, c := range g.FromPopulation {
			e := &errors[c.Source]
			g.Receive(&in, &c.Coupling, e)
			in.Spread.Gaussian += 2 * c.Static * base[s.Net.GroupOf[c.Source]].Rate * e.Rate
		}
		return in
	})
}

// UndefinedStatistics returns statistics that are all NaN.
func UndefinedStatistics() (s field.Statistics) {
	for _, x := range s.Fields() {
		*x = math.NaN()
	}
	return s
}

// samplingModes splits the variation of the activity across a group's neurons
// into a few uncorrelated modes of unit variance. They span exactly the
// variation of the rate, of its square and of the correlation's area.
func samplingModes(s *solve.System, group int) (modes []field.Activity) {
	r, in := s.Neurons[group], &s.Inputs[group]
	nodes := in.Spread.Nodes(in.Mean, in.Spread.NodeSpacing(r.Width(), s.Resolution.Level))
	if len(nodes) == 1 || s.Outputs[group].Rate < field.NegligibleRate {
		return nil
	}
	neurons := make([]field.Activity, len(nodes))
	for i, n := range nodes {
		neurons[i].Correlation = s.Lags.NewCurve()
		r.RespondAt([]field.Node{{Weight: 1, Mean: n.Mean}}, &neurons[i])
		if neurons[i].Rate == 0 {
			neurons[i].MeanCV = s.Outputs[group].MeanCV
		}
	}

	// Functions of the node, times the root of its weight.
	sample := func(f func(i int) float64) []float64 {
		values := make([]float64, len(nodes))
		for i, n := range nodes {
			values[i] = math.Sqrt(n.Weight) * f(i)
		}
		return values
	}
	one, score := sample(func(int) float64 { return 1 }), sample(func(i int) float64 { return nodes[i].Score })
	rate := sample(func(i int) float64 { return neurons[i].Rate })
	mean := floats.Dot(one, rate)
	for i := range neurons {
		neurons[i].Variance = (neurons[i].Rate - mean) * (neurons[i].Rate - mean)
	}
	basis := [][]float64{one}
	for _, v := range [][]float64{
		score, rate,
		sample(func(i int) float64 { return neurons[i].Variance }),
		sample(func(i int) float64 { return s.Lags.Integral(neurons[i].Correlation) }),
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
	floats.Scale(math.Sqrt(1-pinnedShare(s, group)), score)

	for _, b := range basis[1:] {
		mode := field.Activity{Correlation: s.Lags.NewCurve()}
		for i, n := range nodes {
			mode.Add(math.Sqrt(n.Weight)*b[i], &neurons[i])
		}
		modes = append(modes, mode)
	}
	return modes
}

// pinnedShare returns the share of a group's static variance that cannot
// change the mean input of a population.
func pinnedShare(s *solve.System, group int) float64 {
	pinned := 0.0
	for _, c := range s.Net.Groups[group].FromGroup {
		pinned += c.Pinned * s.Sources[c.Source].Rate * s.Sources[c.Source].Rate
	}
	return min(1, pinned/s.Inputs[group].Spread.Variance())
}
