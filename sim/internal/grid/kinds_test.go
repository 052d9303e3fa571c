package grid_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/internal/grid"
)

func TestWhatAKindLacksIsRefusedByName(t *testing.T) {
	m := &models.Model{
		Run: models.Run{Duration: 0.01, Step: 1e-4, Timing: models.Grid},
		Populations: []models.Population{
			{Name: "A", Size: 2, Neuron: models.Neuron{Kind: models.PoissonSource}},
			{Name: "B", Size: 2, Neuron: models.Neuron{Kind: models.LIF, TauM: 0.01, Threshold: 1}},
		},
	}
	trace := func(neuron uint32) error {
		ignore := func(float64, []float64, []float64) error { return nil }
		_, _, err := sim.Simulate(context.Background(), m, sim.Options{Trace: []uint32{neuron}, OnTrace: ignore})
		return err
	}
	for _, lack := range []string{"step", "estimate of memory", "traces"} {
		t.Run(lack, func(t *testing.T) {
			grid.Withhold(t, models.LIF, lack)
			want := `"B" has neurons of the kind "lif", for which the grid has no ` + lack
			if err := trace(2); !errors.Is(err, sim.ErrUnsupported) || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want a refusal with %s", err, want)
			}
			bytes, err := sim.Memory(m), trace(1)
			if (err == nil) != (lack == "traces") || (bytes > 0) != (err == nil) {
				t.Errorf("with a trace of A, the error is %v and the estimate is %d bytes", err, bytes)
			}
		})
	}
}
