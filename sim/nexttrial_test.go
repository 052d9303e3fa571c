package sim_test

import (
	"reflect"
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
)

func TestTheNextTrialIsThatOfANewNetwork(t *testing.T) {
	for _, c := range [][]string{
		{"testdata/modulated.toml"}, {"testdata/modulated.toml", "run.timing=exact"},
		{"brunel", "N_E=400", "N_I=100", "C_E=40", "C_I=10", "run.duration=50ms", "run.warmup=0s"},
	} {
		m, err := models.Load(c[0], c[1:]...)
		if err != nil {
			t.Fatal(err)
		}
		network, err := sim.Build(t.Context(), m, sim.Options{Seed: 3})
		if err != nil {
			t.Fatal(err)
		}
		defer network.Close()
		for trial := 1; trial <= 3; trial++ {
			got := &spikes.Trains{Header: network.Header()}
			if _, err := network.Run(t.Context(), got); err != nil {
				t.Fatal(err)
			}
			want, _, err := sim.Simulate(t.Context(), m, sim.Options{Seed: 3, Trial: trial})
			if err != nil || len(got.Times) == 0 || !reflect.DeepEqual(got, want) {
				t.Errorf("%v, trial %d: %d spikes differ from those of a new network: %v", c, trial, len(got.Times),
					err)
			}
			network.NextTrial()
		}
	}
}
