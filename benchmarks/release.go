package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/spikefield/spikefield/models"
)

// briefSynapse, in seconds, stands in for instantaneous synapses, which version 0.1.0 lacks.
const briefSynapse = 0.01e-3

// compareRelease times each model on an earlier binary and on this one, in both timings.
func (b *bench) compareRelease() error {
	if b.release == "" {
		return errors.New("the suite release needs -release BINARY")
	}
	if err := b.tabulate(func(string) []contestant {
		return []contestant{b.earlier("release", 1), b.spikefield("this version", 1, "")}
	}); err != nil {
		return err
	}
	return b.tabulate(func(model string) []contestant {
		share := slowShare(model) / 2
		if m, err := models.Load(model); err == nil && slices.ContainsFunc(m.Populations, hasInstantaneousSynapses) {
			share /= 20 // brief synapses cut time into very short slices
		}
		return []contestant{
			b.earlier("release, exact timing", share, "--timing", "exact"),
			b.spikefield("this version, exact timing", share, "", "--timing", "exact"),
		}
	})
}

func hasInstantaneousSynapses(p models.Population) bool {
	return p.Neuron.Kind == models.LIF && p.Neuron.Kinetics().Instantaneous()
}

// earlier is [bench.spikefield] for the earlier binary. That gets a model with
// instantaneous synapses as a file, with brief ones in their place.
func (b *bench) earlier(name string, share float64, flags ...string) contestant {
	other := *b
	other.binary = b.release
	run := other.spikefield(name, share, "", flags...).command
	return contestant{name, func(model string, seconds float64, seed int) (*exec.Cmd, error) {
		m, err := models.Load(model)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(m.Populations, hasInstantaneousSynapses) {
			for i, p := range m.Populations {
				if hasInstantaneousSynapses(p) {
					m.Populations[i].Neuron.TauS = briefSynapse
				}
			}
			m.Run.Closure, model = "", filepath.Join(b.scratch, "brief.toml")
			if err := os.WriteFile(model, []byte(m.Text()), 0o600); err != nil {
				return nil, err
			}
		}
		return run(model, seconds, seed)
	}}
}
