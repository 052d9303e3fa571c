package response

import (
	"context"
	"math"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// The variance of the voltage that neurons share is measured against that of their own.
const (
	negligibleShare = 0.05
	largestShare    = 0.6 // beyond this it no longer acts like a little more noise
)

// Analyse finds the modes around the state that s evaluated last, in which the groups fire the given trains.
//
// The voltage that LIF neurons share is noise to each of them too. It flattens their response, which damps
// the modes and thereby limits the shared voltage itself. So a finite network can be stable where its
// neurons' bare response says otherwise. Analyse looks for the share that is consistent with the response.
// If that would be large, it keeps to the bare response. If ctx ends, it returns early, and the result means nothing.
func Analyse(ctx context.Context, s *solve.System, trains []Trains) *Analysis {
	shots := s.Net.Shots(s.Lags, s.Sources)
	bare := newLoop(s, trains, shots, make([]closure.Fluctuation, len(trains))).analyse(ctx)
	bare.SlowGain = bare.slowGain()
	shape, high := bare.Shared, largestShare
	if !bare.Unstable {
		high = min(high, share(s, shape))
	} else if imag(bare.Mode) > 0 {
		shape = make([]closure.Fluctuation, len(trains))
		for i, neuron := range s.Neurons {
			variance := neuron.VoltageVariance()
			shape[i] = closure.Fluctuation{
				Variance: variance, SlopeVariance: variance * imag(bare.Mode) * imag(bare.Mode),
			}
		}
	}
	if share(s, shape) < negligibleShare {
		return bare
	}

	// The search is by bisection. Each result that is stable also gives the next one its shape.
	best, low, assumed := bare, 0.0, high
	for range 5 {
		a := newLoop(s, trains, shots, scaled(shape, assumed/share(s, shape))).analyse(ctx)
		found := math.Inf(1)
		if !a.Unstable {
			shape, found = a.Shared, share(s, a.Shared)
		}
		if found < 1.2*assumed {
			best, a.SlowGain = a, bare.SlowGain
		}
		if found < assumed {
			low, high = max(low, found), assumed
		} else {
			low, high = assumed, min(high, found)
		}
		if assumed = (low + high) / 2; high < 1.2*low || found == 0 {
			break
		}
	}
	return best
}

// share returns the largest ratio of a shared variance to the neurons' own, among the groups that allow for it.
func share(s *solve.System, shared []closure.Fluctuation) (largest float64) {
	for i, g := range s.Net.Groups {
		own := s.Neurons[i].VoltageVariance()
		if g.Neuron.Has(models.FiresAtThreshold) && !g.Classical && own > 0 &&
			s.Outputs[i].Rate > field.NegligibleRate {
			largest = max(largest, shared[i].Variance/own)
		}
	}
	return largest
}

func scaled(all []closure.Fluctuation, factor float64) (result []closure.Fluctuation) {
	for _, f := range all {
		result = append(result,
			closure.Fluctuation{Variance: factor * f.Variance, SlopeVariance: factor * f.SlopeVariance})
	}
	return result
}

// sumSharedVoltage sets Shared. Where the populations of a group differ in it, the group gets the largest.
func (a *Analysis) sumSharedVoltage() {
	for i, sum := range a.voltages(a.leftOut) {
		if group := &a.Shared[a.net.GroupOf[i]]; sum.Variance > group.Variance {
			*group = closure.Fluctuation{Variance: sum.Variance, SlopeVariance: max(0, sum.SlopeVariance)}
		}
	}
}

// voltages integrates the spectrum of an input to each population behind the membrane, as far as the sweep went.
func (a *Analysis) voltages(input func(*sample) []float64) []closure.Fluctuation {
	sums, last := make([]closure.Fluctuation, a.populations()), len(a.samples)-1
	for k, s := range a.samples {
		// The weight is that of the trapezoidal rule, over both signs of the frequency.
		weight, omega := a.samples[min(k+1, last)].frequency()-a.samples[max(k-1, 0)].frequency(), imag(s.s)
		for i, density := range input(s) {
			x := omega * a.net.Model.Populations[i].Neuron.TauM
			sums[i].Variance += weight * density / (1 + x*x)
			sums[i].SlopeVariance += weight * density / (1 + x*x) * omega * omega
		}
	}
	return sums
}
