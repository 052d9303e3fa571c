package main

import (
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare/record"
	"github.com/spikefield/spikefield/internal/digits"
)

// recordingFlags choose what simulate and dataset store.
func recordingFlags() []cli.Flag {
	return []cli.Flag{
		countFlag("sample", "store the spikes of `N` random neurons of each population", "all", 1, 2e9),
		&cli.StringFlag{
			Name: "trace", Usage: "store the voltage and more of these `NEURONS` at each step, such as 0-9,10000",
		},
		switchFlag("signals", "store the random signals that modulate the inputs, at each step"),
		switchFlag("wiring", "store the wiring as edge lists, with a model file that reads them"),
		switchFlag("compress", "compress the files"),
		forceFlag(),
	}
}

func recordingOptions(c *cli.Context) (record.Options, error) {
	const mostTraces = 1_000_000
	o := record.Options{
		Sample: c.Int("sample"), Signals: c.Bool("signals"), Wiring: c.Bool("wiring"), Compress: c.Bool("compress"),
		Force: c.Bool("force"),
	}
	if !c.IsSet("trace") {
		return o, nil
	}
	ranges, ok := parseRanges(c.String("trace"))
	if !ok {
		return o, usageErrorf("--trace takes neuron numbers and ranges such as 0-9,10000, not %q", c.String("trace"))
	}
	for _, r := range ranges {
		if len(o.Trace)+r.Last-r.First >= mostTraces {
			return o, usageErrorf("--trace takes at most %s neurons", digits.Thousands(mostTraces))
		}
		for neuron := r.First; neuron <= r.Last; neuron++ {
			o.Trace = append(o.Trace, uint32(neuron))
		}
	}
	slices.Sort(o.Trace)
	o.Trace = slices.Compact(o.Trace)
	return o, nil
}
