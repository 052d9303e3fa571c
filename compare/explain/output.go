package explain

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/internal/table"
)

// numbers returns the numbers of a row, in the order of numberNames.
func (r Row) numbers() []float64 {
	return []float64{
		r.Closure, r.MonteCarlo, r.MonteCarloStdErr, r.Wiring, r.Network, r.NetworkStdErr,
		r.NeuronPart, r.WiringPart, r.RestPart, r.SharedInput, r.Mesoscopic, r.MesoscopicStdErr, r.SharedActivity,
	}
}

var numberNames = []string{
	"closure", "monte_carlo", "monte_carlo_stderr", "wiring", "network", "network_stderr",
	"neuron_part", "wiring_part", "rest_part", "shared_input", "mesoscopic", "mesoscopic_stderr", "shared_activity",
}

// MarshalJSON gives the ladder and, of each scatter, only the correlation.
func (e Explanation) MarshalJSON() ([]byte, error) {
	rows, correlations := []jsonout.Object{}, []jsonout.Object{}
	for _, r := range e.Rows {
		row := jsonout.Object{}.With("population", r.Population).With("statistic", r.Statistic)
		for i, x := range r.numbers() {
			row = row.With(numberNames[i], x)
		}
		rows = append(rows, row)
	}
	for _, s := range e.Scatter {
		correlations = append(correlations,
			jsonout.Object{}.With("population", s.Population).With("correlation", s.Correlation))
	}
	return json.Marshal(jsonout.Object{}.With("seed", e.Seed).With("sentence", e.Sentence).With("ladder", rows).
		With("neuron_rates", correlations).With("notes", jsonout.List(e.Notes)))
}

// WriteTables writes ladder.csv into the folder dir and, if there is a scatter,
// neuron_rates.csv. It returns the paths.
func (e *Explanation) WriteTables(dir string) ([]string, error) {
	if e == nil || slices.ContainsFunc(e.Scatter, func(s Scatter) bool {
		return len(s.Predicted) != len(s.Neurons) || len(s.Measured) != len(s.Neurons)
	}) {
		return nil, fmt.Errorf("%w: there is no explanation, or its scatter lacks the rates of a neuron",
			compare.ErrInput)
	}
	var names, statistics []string
	numbers := make([][]float64, len(numberNames))
	for _, r := range e.Rows {
		names, statistics = append(names, r.Population), append(statistics, string(r.Statistic))
		for i, x := range r.numbers() {
			numbers[i] = append(numbers[i], x)
		}
	}
	columns := []table.Column{{Name: "population", Values: names}, {Name: "statistic", Values: statistics}}
	for i, name := range numberNames {
		columns = append(columns, table.Column{Name: name, Values: numbers[i]})
	}
	paths := []string{filepath.Join(dir, "ladder.csv")}
	if err := table.Save(paths[0], table.Table{Columns: columns}); err != nil || e.Scatter == nil {
		return paths, err
	}

	var populations []string
	var neurons []int64
	var predicted, measured []float64
	for _, s := range e.Scatter {
		for _, neuron := range s.Neurons {
			populations, neurons = append(populations, s.Population), append(neurons, int64(neuron))
		}
		predicted, measured = append(predicted, s.Predicted...), append(measured, s.Measured...)
	}
	paths = append(paths, filepath.Join(dir, "neuron_rates.csv"))
	return paths, table.Save(paths[1], table.Table{Columns: []table.Column{
		{Name: "population", Values: populations}, {Name: "neuron", Values: neurons},
		{Name: "predicted_hz", Values: predicted}, {Name: "measured_hz", Values: measured},
	}})
}
