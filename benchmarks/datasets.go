package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
)

// datasetNetworks is the size of the datasets that are timed. One of a tenth of it shows whether the memory grows.
const datasetNetworks = 2000

// timeDatasets makes datasets of networks with 1,000 neurons and 2 s, each at a point of its own.
func (b *bench) timeDatasets() (err error) {
	release := b.release
	if release == "" {
		if release, err = b.buildRelease(); err != nil {
			return fmt.Errorf("cannot build the release; fetch the whole history, or give -release BINARY: %w", err)
		}
	}
	names := []string{"glm-exp", "glm-erf", "lif-balanced"}
	if b.modelsChosen {
		names = b.models
	}
	printHeader("Model", "Dataset", "Networks", "Networks a minute", "Peak memory, MB")
	for _, name := range names {
		for _, c := range []struct {
			name, binary string
			networks     int
			flags        []string
		}{
			{"release, with spikes", release, datasetNetworks / 10, nil},
			{"with spikes and labels", b.binary, datasetNetworks / 10, nil},
			{"--no-spikes", b.binary, datasetNetworks / 10, []string{"--no-spikes"}},
			{"--no-spikes", b.binary, datasetNetworks, []string{"--no-spikes"}},
		} {
			dir := filepath.Join(b.scratch, "dataset")
			o, _, err := measure(exec.Command(c.binary, slices.Concat([]string{
				"dataset", name, "--set", "N_E=800", "--set", "N_I=200", "--duration", "2s", "--vary", "g=4.5:6",
				"--random", fmt.Sprint(c.networks), "--threads", fmt.Sprint(b.threads), "-o", dir,
			}, c.flags)...))
			if err := errors.Join(err, os.RemoveAll(dir)); err != nil {
				return fmt.Errorf("%s, %s: %w", name, c.name, err)
			}
			printRow(name, c.name, fmt.Sprint(c.networks), short(60*float64(c.networks)/o.elapsed), short(o.megabytes))
		}
	}
	return nil
}
