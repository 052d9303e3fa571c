package record

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/internal/version"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

const batchRows = 1 << 16

// traceWriter stores one row for each step and traced neuron.
type traceWriter struct {
	file   *table.Writer
	traced []uint32
	types  []*models.Neuron // of each traced neuron

	times, voltages, intensities []float64
	neurons                      []uint32

	variables [][]float64 // a column for each of the [sim.Variables] that any traced neuron has
	places    [][]int     // for each traced neuron, the columns of its own
}

func newTraceWriter(path string, m *models.Model, s sim.Options, o Options) (*traceWriter, error) {
	w := &traceWriter{traced: o.Trace}
	columns := []table.Column{
		{Name: "time_s", Values: w.times, Unit: "s"},
		{Name: "neuron", Values: w.neurons},
		{Name: "voltage_mV", Values: w.voltages, Unit: "mV"},
		{Name: "intensity_hz", Values: w.intensities, Unit: "Hz"},
	}
	var names []string
	end := 0
	for i := range m.Populations {
		p := &m.Populations[i]
		for end += p.Size; len(w.types) < len(o.Trace) && int(o.Trace[len(w.types)]) < end; {
			var places []int
			for _, name := range sim.Variables(&p.Neuron) {
				if !slices.Contains(names, name) {
					unit := name[strings.LastIndex(name, "_")+1:]
					names = append(names, name)
					columns = append(columns, table.Column{Name: name, Values: []float64{}, Unit: unit})
				}
				places = append(places, slices.Index(names, name))
			}
			w.types, w.places = append(w.types, &p.Neuron), append(w.places, places)
		}
	}
	w.variables = make([][]float64, len(names))
	var err error
	w.file, err = table.Create(path,
		table.Table{Columns: columns, Metadata: metadata("traces", m, s), Compress: o.Compress})
	return w, err
}

// metadata returns that of a file of traces or of signals.
func metadata(kind string, m *models.Model, s sim.Options) map[string]string {
	entries := map[string]string{
		"spikefield." + kind + ".format": "1", "spikefield.program": version.Program,
		"spikefield.seed": strconv.FormatUint(s.Seed, 10), "spikefield.model": m.Text(),
	}
	if s.Trial > 1 {
		entries["spikefield.trial"] = strconv.Itoa(s.Trial)
	}
	return entries
}

// addVariables begins the rows that add completes.
func (w *traceWriter) addVariables(_ float64, variables [][]float64) error {
	for i, values := range variables {
		for k := range w.variables {
			w.variables[k] = append(w.variables[k], math.NaN())
		}
		for k, place := range w.places[i] {
			w.variables[place][len(w.variables[place])-1] = values[k]
		}
	}
	return nil
}

func (w *traceWriter) add(time float64, voltages, intensities []float64) error {
	for i, intensity := range intensities {
		voltage := voltages[i]
		if !w.types[i].Has(models.FiresByIntensity) || w.types[i].Spikes != nil {
			intensity = math.NaN()
		}
		if !w.types[i].Has(models.TakesInput) {
			voltage = math.NaN()
		}
		w.times, w.voltages = append(w.times, time), append(w.voltages, voltage)
		w.intensities = append(w.intensities, intensity)
	}
	w.neurons = append(w.neurons, w.traced...)
	if len(w.times) < batchRows {
		return nil
	}
	return w.flush()
}

func (w *traceWriter) flush() error {
	columns := []any{w.times, w.neurons, w.voltages, w.intensities}
	for k, values := range w.variables {
		columns, w.variables[k] = append(columns, values), values[:0]
	}
	err := w.file.Append(columns...)
	w.times, w.neurons, w.voltages, w.intensities = w.times[:0], w.neurons[:0], w.voltages[:0], w.intensities[:0]
	return err
}

func (w *traceWriter) close() error {
	if err := w.flush(); err != nil {
		return err
	}
	return w.file.Close()
}
