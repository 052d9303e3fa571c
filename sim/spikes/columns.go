package spikes

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/textfile"
)

// convention is the program that a table's column names point to. It settles
// what the table itself leaves open.
type convention int

const (
	generic    convention = iota
	spikefield            // seconds; from 0 through all populations
	nest                  // milliseconds; from 1
	brian                 // seconds unless the user divided; from 0
	sonata                // milliseconds; from 0 within each population
	sorted                // spike sorting: the numbers are labels, and gaps mean nothing
)

// layout says how to read a table. Files that are read together must share it.
type layout struct {
	convention convention
	unit       float64 // of the times in seconds, where the file states it
	steps      bool    // times are whole steps, less an offset in milliseconds
	labelled   bool    // there is a population column
}

// columns are the positions of the columns of a spike table, -1 for none.
type columns struct {
	layout
	time, neuron, population, offset int
}

// Names are compared as words returns them, joined without a separator.
var (
	neuronNames = map[string]convention{
		"neuron": generic, "neurons": generic, "neuronid": generic, "neuronids": generic, "neuronindex": generic,
		"cell": generic, "cellid": generic, "gid": generic, "gids": generic, "node": generic,
		"sender": nest, "senders": nest, "i": brian, "nodeid": sonata, "nodeids": sonata,
		"unit": sorted, "unitid": sorted, "cluster": sorted, "clusterid": sorted, "spikeclusters": sorted,
	}
	// These often number the rows, so they count only where there is no better name.
	weakNeuronNames = []string{"id", "ids", "index", "indices", "idx"}
	timeNames       = []string{"t", "time", "times", "timestamp", "timestamps", "spiketime", "spiketimes"}
	offsetNames     = []string{"timeoffset", "offset"}
	populationNames = []string{"population", "populations", "pop", "populationname", "popname"}
	// These mark what a multimeter, a weight recorder or a trace holds.
	signalNames = []string{"vm", "v", "voltage", "voltagemv", "intensityhz", "gex", "gin", "isynex", "isynin", "weights"}

	timeUnits = map[string]float64{
		"s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1,
		"ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3, "milliseconds": 1e-3,
		"us": 1e-6, "usec": 1e-6, "microsecond": 1e-6, "microseconds": 1e-6,
		"ns": 1e-9, "nanoseconds": 1e-9,
	}
)

// words splits a column name such as "Time (ms)" into lower-case words.
func words(name string) []string { return strings.Split(textfile.Key(name), "_") }

// parseTimeName recognizes names such as time, time_s, t/ms and "Spike time in µs".
func parseTimeName(name string) (unit float64, isTime bool) {
	w := words(name)
	joined := strings.Join(w, "")
	if n := len(w) - 1; n > 0 && timeUnits[w[n]] > 0 {
		return timeUnits[w[n]], slices.Contains(timeNames, strings.TrimSuffix(strings.Join(w[:n], ""), "in"))
	}
	if stem, found := strings.CutSuffix(joined, "ms"); found { // timeMs
		return 1e-3, slices.Contains(timeNames, stem)
	}
	return 0, slices.Contains(timeNames, joined)
}

// knownColumn reports whether a name means something in a spike table.
func knownColumn(name string) bool {
	c, _ := findColumns([]string{name})
	return c.time >= 0 || c.neuron >= 0 || c.labelled || slices.Contains(offsetNames, strings.Join(words(name), ""))
}

func findColumns(names []string) (columns, error) {
	c := columns{time: -1, neuron: -1, population: -1, offset: -1}
	var err error
	take := func(column *int, i int, what string) {
		if *column >= 0 {
			err = fmt.Errorf("both %q and %q could be the column of %s: rename or remove one", names[*column], names[i], what)
		}
		*column = i
	}
	weak := -1
	for i, name := range names {
		joined := strings.Join(words(name), "")
		unit, isTime := parseTimeName(name)
		convention, isNeuron := neuronNames[joined]
		switch {
		case isTime:
			take(&c.time, i, "times")
			c.unit = unit
		case joined == "timestep":
			take(&c.time, i, "times")
			c.steps = true
		case slices.Contains(offsetNames, joined):
			c.offset = i
		case isNeuron:
			take(&c.neuron, i, "neurons")
			c.convention = convention
		case slices.Contains(weakNeuronNames, joined):
			weak = i
		case slices.Contains(populationNames, joined):
			take(&c.population, i, "populations")
			c.labelled = true
		case slices.Contains(signalNames, joined):
			err = fmt.Errorf("the column %q shows that these are samples of a signal, not spikes: leave this file out", name)
		}
	}
	if c.neuron < 0 {
		c.neuron = weak
	}
	if !c.steps {
		c.offset = -1
	}
	switch {
	case c.time < 0:
		err = fmt.Errorf("no column of spike times among %s: name it time_s or time_ms", quoted(names))
	case c.neuron < 0:
		err = fmt.Errorf("no column of neurons among %s: name it neuron", quoted(names))
	case c.unit == 1 && c.labelled && slices.Equal(words(names[c.neuron]), []string{neuronColumn}):
		c.convention = spikefield
	}
	return c, err
}

// quoted lists names for a message, and stays short whatever they are.
func quoted(names []string) string {
	const most = 10
	var parts []string
	for _, name := range names[:min(len(names), most)] {
		parts = append(parts, fmt.Sprintf("%.40q", name))
	}
	if len(names) > most {
		parts = append(parts, "…")
	}
	return strings.Join(parts, ", ")
}
