package main

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/spikefield/spikefield/models"
)

//go:embed brian_peer.py
var brianScript string

// brian hands a model to Brian 2 as JSON, so that both simulate the same numbers.
func (b *bench) brian(threads string) contestant {
	return contestant{"Brian 2, threads: " + threads, func(model string, seconds float64, seed int) (*exec.Cmd, error) {
		m, err := models.Load(model)
		if err != nil {
			return nil, err
		}
		if !brianKnows(m) {
			return nil, errors.New("the script lacks this model's synapses or inputs")
		}
		m.Run.Duration = slowShare(model) * seconds / 2
		m.Run.Warmup = min(m.Run.Duration/2, 1)
		description, err := json.Marshal(withFiniteLimits(m))
		// The folder lasts from seed to seed, which spares most of the compilation.
		folder := filepath.Join(b.scratch, fmt.Sprint("brian-", model, threads))
		cmd := exec.Command(b.python, "-c", brianScript, folder, threads, fmt.Sprint(seed))
		cmd.Stdin = bytes.NewReader(description)
		return cmd, err
	}}
}

// brianKnows reports whether the script can build a model: it has steady inputs,
// GLM neurons, and LIF neurons with one synaptic time above zero.
func brianKnows(m *models.Model) bool {
	return !slices.ContainsFunc(m.Inputs, func(i models.Input) bool { return i.Active != models.Span{} }) &&
		!slices.ContainsFunc(m.Populations, func(p models.Population) bool {
			kind, k := p.Neuron.Kind, p.Neuron.Kinetics()
			return kind == models.PoissonSource || kind == models.LIF && k.Instantaneous() || k.Split()
		})
}

// withFiniteLimits returns a copy that JSON can hold.
func withFiniteLimits(m *models.Model) models.Model {
	finite := func(v *models.Value) { v.Min, v.Max = max(v.Min, -math.MaxFloat32), min(v.Max, math.MaxFloat32) }
	c := *m
	c.Populations, c.Projections = slices.Clone(m.Populations), slices.Clone(m.Projections)
	c.Inputs = slices.Clone(m.Inputs)
	for i := range c.Populations {
		finite(&c.Populations[i].Neuron.Initial)
	}
	for i := range c.Projections {
		finite(&c.Projections[i].Weight)
		finite(&c.Projections[i].Delay)
	}
	for i := range c.Inputs {
		finite(&c.Inputs[i].Mean)
	}
	return c
}
