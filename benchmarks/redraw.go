package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/spikefield/spikefield/internal/zoo"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

// compareRedrawing times networks with their synapses stored, and with too little memory for that.
func (b *bench) compareRedrawing() error {
	areas := filepath.Join(b.scratch, "areas.toml")
	if err := os.WriteFile(areas, []byte(zoo.Areas(16, 1)), 0o600); err != nil {
		return err
	}
	printHeader("Network", "Synapses", "Wall s per model s: stored", "redrawn", "Peak memory, MB: stored", "redrawn")
	for _, name := range []string{"lif-balanced", "microcircuit", areas} {
		m, err := models.Load(name)
		if err != nil {
			return err
		}
		const share = 0.04
		records, err := b.contest(name, []contestant{
			b.spikefield("stored", share, ""),
			b.spikefield("redrawn", share, "", "--memory", fmt.Sprint(sim.Memory(m)/2e6, "MB")),
		})
		if err != nil {
			return err
		}
		stored, redrawn := records[0], records[1]
		for _, r := range records {
			if r.failure != nil {
				return fmt.Errorf("%s, %s: %w", m.Name, r.name, r.failure)
			}
		}
		printRow(m.Name, short(stored.outcomes[0].Synapses), spread(stored.values(wallOf)),
			spread(redrawn.values(wallOf)), short(stored.median(megabytesOf)), short(redrawn.median(megabytesOf)))
	}
	return nil
}
