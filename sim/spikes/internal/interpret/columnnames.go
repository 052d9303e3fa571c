package interpret

import (
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/textfile"
	"github.com/spikefield/spikefield/sim/spikes/internal/decode"
)

// role is what a column holds.
type role int

const (
	otherRole role = iota
	timeRole
	stepRole
	offsetRole
	neuronRole
	weakNeuronRole // counts only where there is no better name, and may number the rows
	populationRole
	trialRole
	shankRole  // units are numbered anew on each shank
	signalRole // marks what a multimeter, a weight recorder or a trace holds
)

// Names are compared as words returns them, joined without a separator.
var (
	neuronNames = map[string]convention{
		"neuron": generic, "neurons": generic, "neuronid": generic, "neuronids": generic, "neuronindex": generic,
		"cell": generic, "cellid": generic, "gid": generic, "gids": generic, "node": generic,
		"sender": nest, "senders": nest, "i": brian, "nodeid": sonata, "nodeids": sonata,
		"unit": sorted, "unitid": sorted, "cluster": sorted, "clusterid": sorted, "spikeclusters": sorted,
		"units": sorted, "unitids": sorted, "clusters": sorted,
	}
	timeNames  = []string{"t", "time", "times", "timestamp", "timestamps", "spiketime", "spiketimes"}
	otherNames = [...]string{ // by role
		stepRole:       "timestep",
		offsetRole:     "timeoffset offset offsets",
		weakNeuronRole: "id ids index indices idx",
		populationRole: "population populations pop populationname popname",
		trialRole:      "trial trials repetition repeat sweep",
		shankRole:      "shank tetrode probe probename electrodegroup",
		signalRole:     "vm v voltage voltagemv intensityhz gex gin isynex isynin weights",
	}

	// What may follow the word for a neuron, a trial or a shank.
	numberWords = strings.Fields("id ids idx index indices no nr num number")
)

// Words of --columns that name no column.
const (
	skipColumn  = "-"
	linesColumn = "lines"
	eachColumn  = "neurons"
)

// words splits a column name such as "Time (ms)" into lower-case words.
func words(name string) []string { return strings.Split(textfile.Key(name), "_") }

func joinedWords(name string) string { return strings.Join(words(name), "") }

// parseTimeName recognizes names such as time, time_s, t/ms and "Spike time in µs".
func parseTimeName(name string) (unit float64, isTime bool) {
	w := words(name)
	joined := strings.Join(w, "")
	if n := len(w) - 1; n > 0 && decode.TimeUnits[w[n]] > 0 {
		return decode.TimeUnits[w[n]], slices.Contains(timeNames, strings.TrimSuffix(strings.Join(w[:n], ""), "in"))
	}
	if stem, found := strings.CutSuffix(joined, "ms"); found { // timeMs
		return 1e-3, slices.Contains(timeNames, stem)
	}
	return 0, slices.Contains(timeNames, joined)
}

func isTimeName(name string) bool { return roleOf(name) == timeRole }

func roleOf(name string) role {
	joined := joinedWords(name)
	if _, isTime := parseTimeName(name); isTime {
		return timeRole
	} else if _, isNeuron := neuronNames[joined]; isNeuron {
		return neuronRole
	}
	stem := numberedThing(joined)
	if _, isNeuron := neuronNames[stem]; isNeuron {
		return weakNeuronRole
	}
	for r, names := range otherNames {
		listed := func(word string) bool { return word != "" && strings.Contains(" "+names+" ", " "+word+" ") }
		if listed(joined) || (role(r) == trialRole || role(r) == shankRole) && listed(stem) {
			return role(r)
		}
	}
	return otherRole
}

// numberedThing returns "trial" for "trialnr", and "" for a name that ends in none of the numberWords.
func numberedThing(joined string) string {
	for _, word := range numberWords {
		if stem, found := strings.CutSuffix(joined, word); found && len(stem) > 1 {
			return stem
		}
	}
	return ""
}

// knownColumn reports whether a name means something in a spike table.
func knownColumn(name string) bool {
	r := roleOf(name)
	return r != otherRole && r != signalRole
}
