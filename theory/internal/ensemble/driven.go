package ensemble

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// drive runs a batch on a simulator that is no [Stepper]. A model cannot hold a bank, so the neurons get
// Gaussian noise with the spectrum of the network's input.
func (o *Open) drive(ctx context.Context, b *batch, in *field.Input, warmup, run int) ([][]int32, error) {
	g, w := o.net.Groups[b.group], o.window
	means := models.Value{Kind: models.Each}
	for _, n := range b.nodes {
		means.Values = append(means.Values, in.Mean-g.Drive.Mean+in.Spread.Offset(n.Score))
	}
	m := o.settled(b.group, len(b.nodes), in.Mean)
	m.Run = models.Run{
		Duration: w.duration(), Warmup: float64(warmup) * w.step,
		Step: o.net.Model.Run.Step, Timing: o.net.Model.Run.Timing,
	}
	m.Inputs = append(m.Inputs, models.Input{Kind: models.Constant, Mean: means})
	if table := o.spectrumTable(g, in); slices.Max(table.Density) > 1e-12*in.Noise[0].White {
		m.Inputs = append(m.Inputs, models.Input{Kind: models.Gaussian, Noise: table})
	}

	o.simulating.Lock()
	times, err := o.simulator.Simulate(ctx, m, run)
	o.simulating.Unlock()
	if err != nil {
		return nil, fmt.Errorf("simulating the single neurons: %w", err)
	}
	if len(times) != len(b.nodes) {
		return nil, errors.New("the simulator must return one spike train for each neuron")
	}
	trains := make([][]int32, len(times))
	for i := range times {
		for _, t := range times[i] { // on the grid a spike is stamped with the end of its step
			trains[i] = append(trains[i], int32(min(max(int((t-m.Run.Warmup)/w.step-1e-3), 0), w.steps()-1)))
		}
	}
	return trains, nil
}

// spectrumTable returns the one noise that, entering through the first receptor, gives the same total current as
// the network's input does through all.
func (o *Open) spectrumTable(g *field.Group, in *field.Input) models.Noise {
	n, taus, highest := models.Noise{Kind: models.Tabulated}, g.SynapticTimes(), 1/(2*o.window.bin())
	for f := 0.0; f < 1/(2*o.window.step) || len(n.Density) < 2; f += max(1/o.window.duration(), f/100) {
		density, omega := 0.0, 2*math.Pi*f
		for i, noise := range in.Noise {
			own := noise.White - g.Drive.White[i]
			if f < highest {
				own += o.grid.Transform(noise.Coloured, f)
			}
			density += max(0, own) * (1 + omega*omega*taus[0]*taus[0]) / (1 + omega*omega*taus[i]*taus[i])
		}
		n.Frequencies, n.Density = append(n.Frequencies, f), append(n.Density, density)
	}
	return n
}
