package decode

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/internal/textfile"
)

// applyPyNNComments recognizes PyNN's text files by comments such as "# first_index = 0". Their rows hold a time in
// milliseconds, or a sample of the variable that a comment names, and then the neuron's index.
func applyPyNNComments(t *Table) error {
	settings := map[string]string{}
	for _, line := range t.Above {
		if name, value, found := strings.Cut(line, "="); found && strings.HasPrefix(line, "#") {
			settings[textfile.Key(name)] = textfile.Key(value)
		}
	}
	variable := settings["variable"]
	if settings["first_index"] == "" && settings["first_id"] == "" && variable != "spikes" {
		return nil
	}
	if variable != "" && variable != "spikes" {
		return fmt.Errorf("%s: PyNN recorded %.40q here, so %w: leave this file out", t.Path, variable, ErrSignal)
	}
	if len(t.Columns) != 2 && len(t.Columns) != 0 {
		return nil
	}
	t.Columns = []Column{{Name: "time_ms"}, {Name: "neuron"}}
	if t.FromZero = settings["first_index"] == "0"; t.FromZero {
		if size, err := strconv.ParseInt(settings["size"], 10, 32); err == nil {
			t.Neurons = int(size)
		}
	}
	return nil
}
