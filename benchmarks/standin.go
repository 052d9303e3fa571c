package main

import (
	"os"
	"os/exec"
	"path/filepath"

	"github.com/spikefield/spikefield/models"
)

// briefSynapse, in seconds, stands in for instantaneous synapses.
const briefSynapse = 0.01e-3

// withStandIns gives a contestant of version 0.1.0 the nearest model that it can run, as a file.
func (b *bench) withStandIns(c contestant) contestant {
	return contestant{c.name, func(model string, seconds float64, seed int) (*exec.Cmd, error) {
		m, err := models.Load(model)
		if err != nil {
			return nil, err
		}
		if putStandIns(m) {
			m.Run.Closure, model = "", filepath.Join(b.scratch, "stand-in.toml")
			if err := os.WriteFile(model, []byte(m.Text()), 0o600); err != nil {
				return nil, err
			}
		}
		return c.command(model, seconds, seed)
	}}
}

// putStandIns replaces those parts of the built-in models that version 0.1.0 lacks, and reports whether there were any.
func putStandIns(m *models.Model) (changed bool) {
	for i, p := range m.Populations {
		switch n := &m.Populations[i].Neuron; {
		case hasInstantaneousSynapses(p):
			n.TauS = briefSynapse
		case n.Kinetics().Split():
			n.TauS, n.TauSInhibitory = (n.TauS+n.TauSInhibitory)/2, 0
		case n.Kind == models.PoissonSource:
			// A GLM neuron without input fires at c₁. Sources that wait for their start are all but silent.
			rate := n.Rate
			if n.Active.Start > 0 {
				rate = 1e-6
			}
			*n = models.Neuron{Kind: models.GLMExp, TauM: 0.01, C1: rate, C2: 1}
		default:
			continue
		}
		changed = true
	}
	for i := range m.Inputs {
		if noise := &m.Inputs[i].Noise; noise.Kind == models.White {
			density := noise.Spectrum(0)
			*noise = models.Noise{
				Kind: models.Tabulated, Frequencies: []float64{0, 1}, Density: []float64{density, density},
			}
			changed = true
		}
	}
	return changed
}

func hasInstantaneousSynapses(p models.Population) bool {
	return p.Neuron.Kind == models.LIF && p.Neuron.Kinetics().Instantaneous()
}
