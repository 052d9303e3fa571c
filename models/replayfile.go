package models

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/spikefield/spikefield/sim/spikes"
)

// spikeFileKeys say what a replay takes from a file, and supply what the file does not say.
var spikeFileKeys = []string{"population", "trial", "time_unit", "first_neuron"}

func (s *section) readSpikeFile(r *ReplayedSpikes) {
	table := s.sideFile(tableKey{"spikes", s.node.get("spikes").text}, func(*sideTable) bool { return true },
		func(t *sideTable, in io.Reader) error {
			all, _, err := spikes.Import(context.Background(), []string{t.path}, spikes.ImportOptions{})
			if err != nil {
				return fmt.Errorf("%w", err)
			}
			t.times, t.neurons = slices.Clip(all.Times), slices.Clip(all.Neurons)
			_, err = io.Copy(io.Discard, in)
			return err
		})
	if table != nil {
		r.Times, r.Neurons = table.times, table.neurons
	}
}
