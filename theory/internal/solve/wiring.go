package solve

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// wiringTolerance bounds the last change of the neurons' static inputs,
// relative to their spread.
const wiringTolerance = 1e-3

// ForWiring finds the state of one given network, and returns it with each neuron's rate.
// sumInputs sets sums[i] to Σ_j J_ij rates[j]. The populations of net must not be merged.
func ForWiring(
	ctx context.Context, net *field.Network, method *closure.Method, how Search,
	sumInputs func(rates, sums []float64),
) (*Solution, []float64) {
	sol := Solve(ctx, net, method, how)
	if sol.Status != Converged {
		return sol, nil
	}
	sol.Solver, sol.Coarser = sol.Coarser, nil // refinement has shown it to be fine enough
	rates := sol.followWiring(ctx, sumInputs)
	sol.judgeStability()
	return sol, rates
}

// followWiring moves a solution from the ensemble of networks to one of them,
// and returns the neurons' rates.
//
// It iterates on each neuron's offset, the part of its static input that the
// population means do not explain. For given offsets the population means are
// solved exactly, which takes care of the balance. The error that remains shrinks
// with each pass over the wiring, by about the root of the loop gain.
func (sol *Solution) followWiring(ctx context.Context, sumInputs func(rates, sums []float64)) []float64 {
	const maxPasses = 300
	net, n := sol.Net, sol.Net.Model.Neurons()
	rates, offsets, change := make([]float64, n), make([]float64, n), make([]float64, n)
	external := make([]float64, len(net.Groups))
	for i, g := range net.Groups {
		external[i] = g.Drive.Mean
		floats.AddConst(sol.Outputs[i].Rate, neuronsOf(net, rates, i))
	}
	net.Wired = true
	mixer := newAnderson(n, 15)
	for pass := 0; pass < maxPasses && ctx.Err() == nil; pass++ {
		measureOffsets(net, change, sumInputs, rates)
		floats.Sub(change, offsets)
		if pass > 0 && floats.Norm(change, 2) <= wiringTolerance*floats.Norm(offsets, 2)+1e-9*math.Sqrt(float64(n)) {
			if sol.Reason = sol.finalObjection(); sol.Reason != "" {
				sol.Status = NotApplicable
			}
			return rates
		}
		if pass < 4 { // the spread of the rates is still building up
			mixer.restart()
		}
		mixer.step(offsets, change)

		means := make([]float64, len(net.Groups))
		for i, g := range net.Groups {
			g.Drive.Spread.Gaussian = 0 // the sample is the whole static input
			means[i], g.Drive.Spread.Shape = field.NewSample(neuronsOf(net, offsets, i))
			g.Drive.Mean = external[i] + means[i]
		}
		next := settle(ctx, sol.System, sol.x)
		if sol.Solver, sol.Status, sol.Reason = next.Solver, next.Status, next.Reason; sol.Status != Converged {
			return nil
		}
		for i, r := range sol.Neurons {
			own, base := neuronsOf(net, offsets, i), sol.Inputs[i].Mean-means[i]
			transfer := r.Transfer(base+floats.Min(own), base+floats.Max(own))
			for k, out := 0, neuronsOf(net, rates, i); k < len(out); k++ {
				out[k] = transfer(base + own[k])
			}
		}
	}
	sol.Status = NotConverged
	sol.Reason = "the rates of this wiring do not settle; its neurons may switch slowly between several states"
	return nil
}

// neuronsOf returns the entries of one population from a slice over all neurons.
func neuronsOf(net *field.Network, all []float64, population int) []float64 {
	first := 0
	for _, p := range net.Model.Populations[:population] {
		first += p.Size
	}
	return all[first : first+net.Model.Populations[population].Size]
}

// measureOffsets sets each neuron's static input, less the one that it would
// get from the average wiring.
func measureOffsets(net *field.Network, offsets []float64, sumInputs func(rates, sums []float64), rates []float64) {
	sumInputs(rates, offsets)
	means := make([]float64, len(net.Groups))
	for i := range means {
		means[i] = stat.Mean(neuronsOf(net, rates, i), nil)
	}
	for i, g := range net.Groups {
		own := neuronsOf(net, offsets, i)
		floats.Scale(g.Neuron.TauM, own)
		for _, c := range g.FromPopulation {
			floats.AddConst(-c.Mean*means[c.Source], own)
		}
	}
}
