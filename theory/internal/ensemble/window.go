package ensemble

import (
	"math"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// blocks is the number of equal parts of a recording in which the slow input is shaped.
const blocks = 512

// exactRefinement is by how much the step is shortened for a model in exact timing. The neurons here
// always live on a grid.
const exactRefinement = 4

// window is the layout in time of one round. Its recording is as long as a bank, and
// spikes may be correlated over a quarter of it.
type window struct {
	step     float64
	binSteps int // an odd number, so that no lag or interval lies on the edge of a bin
	bins     int // in the recording; a multiple of blocks
	warmup   int // in steps
	settling int // the steps after which neurons have forgotten their start, for all that their rate tells
}

// newWindow sizes the recording by the time constants and by a rough correlation time, and makes it so many
// times longer.
func newWindow(net *field.Network, lasting, longer float64) window {
	shortest, longest, slowest := math.Inf(1), 0.0, 0.0 // the last is that of the synapses and the adaptation
	for _, g := range net.Groups {
		if g.IsSource() {
			continue
		}
		shortest, longest = min(shortest, g.Neuron.TauM), max(longest, g.Neuron.TauM, g.Neuron.Refractory)
		slowest = max(slowest, 2*g.SlowestTime())
		for _, a := range g.Neuron.Adaptation {
			slowest = max(slowest, a.Tau)
		}
		for _, noise := range g.Drive.Noises {
			lasting = max(lasting, 5./8*field.NoiseMemory(noise))
		}
	}
	for _, signal := range field.SignalsOf(net.Timed) {
		lasting = max(lasting, 5./8*signal.Tau)
	}
	if longest == 0 { // sources alone
		shortest, longest = 0.01, 0.01
	}
	memory := longer * max(36*longest, 4*slowest, min(8*lasting, 500*longest))
	w := window{step: net.Model.Run.Step}
	if net.Model.Run.Timing == models.Exact {
		w.step /= exactRefinement
	}
	w.binSteps = 2*int(max(shortest/40, memory/20000)/w.step/2) + 1
	w.bins = blocks * int(math.Ceil(4*memory/w.bin()/blocks))
	w.warmup = int(math.Ceil(max(10*longest, memory/4, slowest) / w.step))
	w.settling = int(math.Ceil(max(10*longest, 3*slowest) / w.step))
	return w
}

func (w window) bin() float64      { return float64(w.binSteps) * w.step }
func (w window) steps() int        { return w.bins * w.binSteps }
func (w window) duration() float64 { return float64(w.steps()) * w.step }

// lags returns the number of bins over which correlations are measured.
func (w window) lags() int { return w.bins / 4 }

// fade returns a weight that falls smoothly from 1 to 0 between two shares of the longest lag. A sharp end of a
// correlation would ring in its spectrum.
func (w window) fade(lag, from, to float64) float64 {
	return (1 + math.Cos(math.Pi*min(max((4*lag/w.duration()-from)/(to-from), 0), 1))) / 2
}

// The costs of the parts of a round. Their unit is one step of one neuron, which takes about 0.3 ns.
const (
	perSpike = 100
	perPair  = 3   // of spikes that a tally counts
	perRow   = 400 // of a bank
)

// stepWork returns the cost of simulating one neuron for a round.
func (w window) stepWork(a *field.Activity) float64 {
	return float64(w.warmup+w.steps()) * (1 + perSpike*a.Rate*w.step)
}

// tallyWork returns the cost of measuring one neuron's recording.
func (w window) tallyWork(a *field.Activity) float64 {
	return perPair * (a.Rate*a.Rate + a.Variance) * w.duration() * w.duration() / 4
}
