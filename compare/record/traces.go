package record

import (
	"math"
	"strconv"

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
	types  []models.Neuron // of each traced neuron

	times, voltages, intensities []float64
	neurons                      []uint32
}

func newTraceWriter(path string, m *models.Model, s sim.Options, o Options) (*traceWriter, error) {
	w := &traceWriter{traced: o.Trace}
	end := 0
	for _, p := range m.Populations {
		for end += p.Size; len(w.types) < len(o.Trace) && int(o.Trace[len(w.types)]) < end; {
			w.types = append(w.types, p.Neuron)
		}
	}
	metadata := map[string]string{
		"spikefield.traces.format": "1", "spikefield.program": version.Program,
		"spikefield.seed": strconv.FormatUint(s.Seed, 10), "spikefield.model": m.Text(),
	}
	if s.Trial > 1 {
		metadata["spikefield.trial"] = strconv.Itoa(s.Trial)
	}
	var err error
	w.file, err = table.Create(path, table.Table{
		Columns: []table.Column{
			{Name: "time_s", Values: w.times, Unit: "s"},
			{Name: "neuron", Values: w.neurons},
			{Name: "voltage_mV", Values: w.voltages, Unit: "mV"},
			{Name: "intensity_hz", Values: w.intensities, Unit: "Hz"},
		},
		Metadata: metadata,
		Compress: o.Compress,
	})
	return w, err
}

func (w *traceWriter) add(time float64, voltages, intensities []float64) error {
	for i, intensity := range intensities {
		voltage := voltages[i]
		if !w.types[i].Has(models.FiresByIntensity) {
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
	err := w.file.Append(w.times, w.neurons, w.voltages, w.intensities)
	w.times, w.neurons, w.voltages, w.intensities = w.times[:0], w.neurons[:0], w.voltages[:0], w.intensities[:0]
	return err
}

func (w *traceWriter) close() error {
	if err := w.flush(); err != nil {
		return err
	}
	return w.file.Close()
}
