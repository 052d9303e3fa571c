package closure

import (
	"math"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// DrivenModel returns one unconnected population for each group that takes input, driven
// by that group's input. Its neurons have the given scores. The input is Gaussian, except for the
// shots of each group, if there are any.
func DrivenModel(
	net *field.Network, lags *lag.Grid, inputs []field.Input, shots []field.Shots, w Window, scores []field.Node,
) *models.Model {
	run := net.Model.Run
	m := &models.Model{
		Name: "driven", Run: models.Run{Duration: w.duration(), Warmup: w.warmup, Step: run.Step, Timing: run.Timing},
	}
	for i, g := range net.Groups {
		if g.IsSource() {
			continue
		}
		in, to := &inputs[i], len(m.Populations)
		means := models.Value{Kind: models.Each, Values: make([]float64, len(scores))}
		for k, n := range scores {
			means.Values[k] = in.Mean + shots[i].StaticInput(in.Spread, n.Score)
		}
		neuron := g.Neuron
		if neuron.Initial = means; neuron.Has(models.Resets) {
			neuron.Initial = models.Value{Kind: models.Uniform, Min: neuron.Reset, Max: neuron.Threshold}
		}
		m.Populations = append(m.Populations, models.Population{Name: net.Name(g), Size: len(scores), Neuron: neuron})
		m.Inputs = append(m.Inputs, models.Input{To: to, Kind: models.Constant, Mean: means})

		// External noises bring their own white parts.
		rest := slices.Clone(in.Noise)
		for _, noise := range g.Drive.Noises {
			m.Inputs = append(m.Inputs, models.Input{To: to, Kind: models.Gaussian, Noise: *noise})
			rest[0].White -= noise.Spectrum(math.Inf(1))
		}
		for _, shot := range shots[i].Trains {
			if shot.Density > 0 {
				jump := neuron.TauM * shot.Weight
				m.Inputs = append(m.Inputs,
					models.Input{To: to, Kind: models.Poisson, Sources: 1, Rate: shot.Density / (jump * jump),
						Weight: shot.Weight},
					models.Input{To: to, Kind: models.Constant, Mean: models.Value{Mean: -shot.Density / jump}})
				rest[neuron.Route().Of(shot.Weight)].White -= shot.Density
			}
		}
		table := spectrumTable(lags, w, g.SynapticTimes(), rest)
		if slices.Max(table.Density) > 1e-12*in.Noise[0].White {
			m.Inputs = append(m.Inputs, models.Input{To: to, Kind: models.Gaussian, Noise: table})
		}
	}
	return m
}

// spectrumTable returns the one noise that, entering through the first current, gives the same
// total current as the given noises do through the currents with the time constants taus.
func spectrumTable(lags *lag.Grid, w Window, taus []float64, noises []field.Noise) models.Noise {
	n := models.Noise{Kind: models.Tabulated}
	add := func(f float64, coloured bool) {
		density, omega := 0.0, 2*math.Pi*f
		for i, noise := range noises {
			own := noise.White
			if coloured {
				own += lags.Transform(noise.Coloured, f)
			}
			density += max(0, own) * (1 + omega*omega*taus[0]*taus[0]) / (1 + omega*omega*taus[i]*taus[i])
		}
		n.Frequencies, n.Density = append(n.Frequencies, f), append(n.Density, density)
	}
	f := 0.0
	for ; f < 1/(2*w.bin); f += max(1/(4*w.LongestLag()), f/100) {
		add(f, true)
	}
	add(f, false)
	for len(noises) > 1 && f < 1/(2*w.step) {
		f *= 1.1
		add(f, false)
	}
	return n
}
