package theory

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/models"
)

// Wiring is the connectivity of one network. A *sim.Network is a Wiring.
type Wiring interface {
	// SumInputs sets sums[i] to Σ_j J_ij rates[j], in mV·Hz. Neurons count
	// from 0 through the populations in order.
	SumInputs(rates, sums []float64)
}

// WiringPrediction is the stationary state of one given network. The WiringSD
// of its populations is zero.
type WiringPrediction struct {
	Prediction
	Rates []float64 // of each neuron; empty unless Status is Converged
}

// PredictWiring predicts the rate of each neuron in the network w, which is one
// realization of m. Each neuron gets its own static input τ_m Σ_j J_ij ν_j in
// place of a Gaussian one, while the fluctuations of its input stay those of
// its population. It calls w.SumInputs a few dozen times. Errors are as for
// [Predict].
func PredictWiring(ctx context.Context, m *models.Model, w Wiring, o Options) (*WiringPrediction, error) {
	closure, err := o.closure()
	if err != nil {
		return nil, err
	}
	net, p, err := prepare(m, closure, false)
	if err != nil {
		return nil, err
	}
	result := &WiringPrediction{Prediction: *p}
	if net == nil {
		return result, nil
	}
	for _, g := range net.groups {
		if g.drive.spread.variance() > 0 {
			result.Reason = fmt.Sprintf("each neuron of %s draws its own mean input, which the wiring does not tell", net.name(g))
			return result, nil
		}
	}
	sol := refine(ctx, search(ctx, newSystem(net, closure, resolution{})), closure)
	var rates []float64
	if sol.status == Converged {
		sol.solver = sol.draft // refinement has shown it to be fine enough
		rates = sol.followWiring(ctx, w)
	}
	if sol.report(&result.Prediction) {
		result.Rates = rates
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return result, nil
}

// wiringTolerance bounds the last change of the neurons' static inputs,
// relative to their spread.
const wiringTolerance = 1e-3

// followWiring moves a solution from the ensemble of networks to one of them,
// and returns the neurons' rates.
//
// It iterates on each neuron's offset, the part of its static input that the
// population means do not explain. For given offsets the population means are
// solved exactly, which removes the stiffness of the balance; what remains
// contracts by about the root of the loop gain with each pass over the wiring.
func (sol *solution) followWiring(ctx context.Context, w Wiring) []float64 {
	const maxPasses = 300
	net, n := sol.net, sol.net.model.Neurons()
	rates, offsets, change := make([]float64, n), make([]float64, n), make([]float64, n)
	external := make([]float64, len(net.groups))
	for i, g := range net.groups {
		external[i] = g.drive.mean
		floats.AddConst(sol.outputs[i].rate, net.neuronsOf(rates, i))
	}
	net.wired = true
	mixer := newAnderson(n, 15)
	for pass := 0; pass < maxPasses && ctx.Err() == nil; pass++ {
		net.measureOffsets(change, w, rates)
		floats.Sub(change, offsets)
		if pass > 0 && floats.Norm(change, 2) <= wiringTolerance*floats.Norm(offsets, 2)+1e-9*math.Sqrt(float64(n)) {
			if sol.reason = sol.tooRegular(); sol.reason != "" {
				sol.status = NotApplicable
			}
			return rates
		}
		if pass < 4 { // the spread of the rates is still building up
			mixer.restart()
		}
		mixer.step(offsets, change)

		means := make([]float64, len(net.groups))
		for i, g := range net.groups {
			means[i], g.drive.spread.shape = newSample(net.neuronsOf(offsets, i))
			g.drive.mean = external[i] + means[i]
		}
		next := settle(ctx, sol.system, sol.x)
		if sol.solver, sol.status, sol.reason = next.solver, next.status, next.reason; sol.status != Converged {
			return nil
		}
		for i, r := range sol.responders {
			own, base := net.neuronsOf(offsets, i), sol.inputs[i].mean-means[i]
			transfer := r.transfer(base+floats.Min(own), base+floats.Max(own))
			for k, out := 0, net.neuronsOf(rates, i); k < len(out); k++ {
				out[k] = transfer(base + own[k])
			}
		}
	}
	sol.status, sol.reason = NotConverged, "the rates of this wiring do not settle; its neurons may switch slowly between several states"
	return nil
}

// neuronsOf returns the entries of one population from a slice over all neurons.
func (net *network) neuronsOf(all []float64, population int) []float64 {
	first := 0
	for _, p := range net.model.Populations[:population] {
		first += p.Size
	}
	return all[first : first+net.model.Populations[population].Size]
}

// measureOffsets sets each neuron's static input, less the one that it would
// get from the average wiring.
func (net *network) measureOffsets(offsets []float64, w Wiring, rates []float64) {
	w.SumInputs(rates, offsets)
	means := make([]float64, len(net.groups))
	for i := range means {
		means[i] = stat.Mean(net.neuronsOf(rates, i), nil)
	}
	for i, g := range net.groups {
		own := net.neuronsOf(offsets, i)
		floats.Scale(g.neuron.TauM, own)
		for source, c := range g.fromPopulation {
			floats.AddConst(-c.mean*means[source], own)
		}
	}
}
