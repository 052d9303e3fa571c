package main

import (
	"fmt"
	"log"
	"path/filepath"
)

// emulatedShare is the share of the seconds for a run under qemu.
const emulatedShare = 0.02

// countInstructions counts what arm64 executes for each synaptic event after the
// warm-up, under qemu. The counts hardly vary, so each model runs once on each path.
func (b *bench) countInstructions() error {
	plugin, program, err := b.buildCounter()
	if err != nil {
		return err
	}
	printHeader("Model", "Synaptic events", "arm64 instructions an event: portable", "NEON", "Ratio")
	for _, model := range b.models {
		var events float64
		var perEvent []float64
		for _, path := range []string{"portable", "neon"} {
			log.Printf("%s, %s, under qemu", model, path)
			out, err := outputWith([]string{"SPIKEFIELD_KERNEL=" + path, "GOMAXPROCS=1"},
				"qemu-aarch64", "-plugin", plugin, program, model, fmt.Sprint(emulatedShare*b.seconds), b.spikeFile())
			if err != nil {
				return err
			}
			var before, after float64
			if _, err := fmt.Sscan(out, &before, &after, &events); err != nil || events == 0 {
				return fmt.Errorf("%s gave no synaptic events to count, but %q; try more -seconds", model, out)
			}
			perEvent = append(perEvent, (after-before)/events)
		}
		printRow(model, short(events), short(perEvent[0]), short(perEvent[1]), short(perEvent[0]/perEvent[1]))
	}
	return nil
}

// buildCounter compiles the plugin for the installed qemu, and the simulation for arm64.
func (b *bench) buildCounter() (plugin, program string, err error) {
	banner, err := outputWith(nil, "qemu-aarch64", "--version")
	if err != nil {
		return "", "", err
	}
	var release int
	if _, err := fmt.Sscanf(banner, "%s version %d", new(string), &release); err != nil {
		return "", "", fmt.Errorf("cannot read qemu's version from %q: %w", banner, err)
	}
	version := "-DVERSION=1"
	if release >= 9 { // which refuses the first version of the interface
		version = "-DVERSION=2"
	}
	plugin, program = filepath.Join(b.scratch, "count.so"), filepath.Join(b.scratch, "counted")
	_, err = outputWith(nil, "cc", "-O2", "-shared", "-fPIC", version, "-o", plugin, "benchmarks/instructions_plugin.c")
	if err != nil {
		return "", "", err
	}
	_, err = outputWith([]string{"GOOS=linux", "GOARCH=arm64", "CGO_ENABLED=0"},
		"go", "build", "-o", program, "./benchmarks/counted")
	return plugin, program, err
}
