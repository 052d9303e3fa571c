package exact_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/internal/exact"
)

func TestAKindWithoutExactTimingIsRefusedByName(t *testing.T) {
	row := exact.Kinds[models.LIF]
	delete(exact.Kinds, models.LIF)
	defer func() { exact.Kinds[models.LIF] = row }()
	m := &models.Model{
		Run: models.Run{Duration: 0.01, Step: 1e-4, Timing: models.Exact},
		Populations: []models.Population{
			{Name: "A", Size: 2, Neuron: models.Neuron{Kind: models.LIF, TauM: 0.01, Threshold: 1}},
		},
	}
	const want = `"A" has neurons of the kind "lif", which have no exact timing`
	_, _, err := sim.Simulate(context.Background(), m, sim.Options{})
	if !errors.Is(err, sim.ErrUnsupported) || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want a refusal with %s", err, want)
	}
	m.Run.Timing = models.Grid
	if _, _, err := sim.Simulate(context.Background(), m, sim.Options{}); err != nil {
		t.Errorf("on the grid: %v", err)
	}
}
