package main

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/spikefield/spikefield/models"
)

var (
	//go:embed brian_peer.py
	brianScript string
	//go:embed nest_peer.py
	nestScript string
)

// comparePeers times the peers of -peer, spikefield, Brian and NEST. The last two must have our rates.
func (b *bench) comparePeers() error {
	scripted := b.scriptedPeers()
	var checks []rateCheck
	printContestHeader()
	for _, model := range b.models {
		contestants := append(slices.Clone(b.peers), b.spikefield("spikefield", 1, ""))
		if m, err := models.Load(model); err == nil && isPlain(m) {
			contestants = append(contestants,
				b.spikefield("spikefield, exact timing", slowShare(model), "", "--timing", "exact"))
		}
		if b.brian != "" {
			contestants = append(contestants, b.spikefield("spikefield, portable path", slowShare(model), "portable"))
		}
		records, err := b.contest(model, append(contestants, scripted...))
		if err != nil {
			return err
		}
		printContest(model, records)
		more, err := b.checkRates(model, records[len(contestants):])
		if err != nil {
			return err
		}
		checks = append(checks, more...)
	}
	return reportRates(checks)
}

func (b *bench) scriptedPeers() (peers []contestant) {
	if b.brian != "" {
		for _, threads := range b.brianThreads {
			peers = append(peers, b.scripted("Brian 2", b.brian, brianScript, threads, forBrian))
		}
	}
	if b.nest != "" {
		peers = append(peers, b.scripted("NEST", b.nest, nestScript, fmt.Sprint(b.threads), asFile))
	}
	return peers
}

// scriptedShare is the share of the seconds that Brian and NEST run.
func scriptedShare(model string) float64 { return slowShare(model) / 2 }

// scripted hands a model to a Python script, so that the peer simulates the same numbers as we do.
func (b *bench) scripted(name, python, script, threads string, encode func(*models.Model) ([]byte, error)) contestant {
	name += ", threads: " + threads
	return contestant{name: name, command: func(model string, seconds float64, seed int) (*exec.Cmd, error) {
		m, err := models.Load(model)
		if err != nil {
			return nil, err
		}
		m.Run.Duration = scriptedShare(model) * seconds
		m.Run.Warmup = warmupBefore(m.Run.Duration)
		description, err := encode(m)
		// The folder lasts from seed to seed, which spares Brian most of the compilation.
		folder := filepath.Join(b.scratch, "peer-"+filepath.Base(model)+threads)
		cmd := exec.Command(python, "-c", script, threads, fmt.Sprint(seed), folder)
		cmd.Stdin, cmd.Env = bytes.NewReader(description), append(os.Environ(), "SPIKEFIELD="+b.binary)
		return cmd, err
	}}
}

func asFile(m *models.Model) ([]byte, error) { return []byte(m.Text()), nil }

func forBrian(m *models.Model) ([]byte, error) {
	if !brianKnows(m) {
		return nil, errors.New("the script lacks this model's neurons, synapses or inputs")
	}
	return json.Marshal(withFiniteLimits(m))
}

// brianKnows reports whether a model keeps to what Brian's script can read: neurons that are alike within a population,
// up to two receptors of one kind without a rise, random wiring, steady constant and Poisson inputs, and values that
// are fixed, uniform or normal. The script refuses some more.
func brianKnows(m *models.Model) bool {
	unknown := func(v models.Value) bool { return v.Kind == models.Each || v.Kind == models.LogNormal }
	mixed := func(s models.Shares) bool { return s != nil && !slices.Contains(s, 1) }
	return !slices.ContainsFunc(m.Populations, func(p models.Population) bool {
		n, r := &p.Neuron, p.Neuron.Receptors()
		first, last := r[0], r[len(r)-1]
		return !n.Has(models.TakesInput) || unknown(n.Initial) ||
			n.DrawnTauM.Kind != models.Fixed || n.DrawnThreshold.Kind != models.Fixed ||
			len(r) > 2 || first.Rise+last.Rise > 0 || first.Conductance != last.Conductance
	}) && !slices.ContainsFunc(m.Projections, func(p models.Projection) bool {
		return p.Rule == models.EdgeList || unknown(p.Weight) || unknown(p.Delay) || mixed(p.Shares)
	}) && !slices.ContainsFunc(m.Inputs, func(i models.Input) bool {
		return i.Kind == models.Gaussian || i.Mean.Kind != models.Fixed || i.Active != models.Span{} ||
			mixed(i.Shares) || i.Kind == models.Constant && i.Shares != nil
	})
}

// isPlain reports whether all neurons of a model are, which exact timing needs.
func isPlain(m *models.Model) bool {
	return !slices.ContainsFunc(m.Populations, func(p models.Population) bool { return !p.Neuron.Has(models.Plain) })
}

// withFiniteLimits returns a copy that JSON can hold.
func withFiniteLimits(m *models.Model) models.Model {
	finite := func(v *models.Value) { v.Min, v.Max = max(v.Min, -1e30), min(v.Max, 1e30) }
	c := *m
	c.Populations, c.Projections = slices.Clone(m.Populations), slices.Clone(m.Projections)
	for i := range c.Populations {
		finite(&c.Populations[i].Neuron.Initial)
	}
	for i := range c.Projections {
		finite(&c.Projections[i].Weight)
		finite(&c.Projections[i].Delay)
	}
	return c
}
