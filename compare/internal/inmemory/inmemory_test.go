package inmemory

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/theory"
)

func build(t *testing.T, duration string, o sim.Options) (*models.Model, *sim.Network) {
	m, err := models.Load("glm-exp", "N_E=800", "N_I=200", "run.warmup=0s", "run.duration="+duration)
	if err != nil {
		t.Fatal(err)
	}
	network, err := sim.Build(t.Context(), m, o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(network.Close)
	return m, network
}

func TestRunKeepsAllSpikesWithLittleSpareRoom(t *testing.T) {
	m, network := build(t, "10s", sim.Options{})
	got, _, err := NewBudget(m, 0).Run(t.Context(), network)
	want, _, wantErr := sim.Simulate(t.Context(), m, sim.Options{})
	if err != nil || wantErr != nil {
		t.Fatal(err, wantErr)
	}
	if !slices.Equal(got.Times, want.Times) || !slices.Equal(got.Neurons, want.Neurons) {
		t.Error("the spikes differ")
	}
	// The headroom is a tenth and one batch, and the pace is known within 1% from the first batch.
	if cap(got.Times) > len(got.Times)*5/4 {
		t.Errorf("%d spikes have room for %d", len(got.Times), cap(got.Times))
	}
}

func TestRunStopsEarlyWithoutAPrediction(t *testing.T) {
	const memory, secondsThatFit = 1e9, (1e9 - baseBytes) / measuredBytes / 50_000 // the network fires at 50 kHz
	reached := 0.0
	m, network := build(t, "10000s", sim.Options{Progress: func(done, _ float64) { reached = done }})
	_, _, err := NewBudget(m, memory).Run(t.Context(), network)
	if !errors.Is(err, sim.ErrTooLarge) || !strings.Contains(err.Error(), "so far") || reached > secondsThatFit/8 {
		t.Errorf("after %g s: %v", reached, err)
	}
}

func TestPopulationsCountInTheBudget(t *testing.T) {
	m, _ := build(t, "1s", sim.Options{})
	m.Populations = append(m.Populations, slices.Repeat(m.Populations[1:], 1000)...)
	for i := range m.Populations {
		m.Populations[i].Name += strconv.Itoa(i)
	}
	err := NewBudget(m, 300e6).Check(&theory.Prediction{}, 0)
	if !errors.Is(err, sim.ErrTooLarge) || !strings.Contains(err.Error(), "1002 populations") {
		t.Errorf("got %v", err)
	}
}
