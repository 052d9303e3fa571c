package record

import (
	"math"
	"strconv"

	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/internal/version"
	"github.com/spikefield/spikefield/models"
)

const batchRows = 1 << 16

// traceWriter stores one row for each step and traced neuron.
type traceWriter struct {
	file   *table.Writer
	traced []uint32
	isLIF  []bool // of each traced neuron, which then has no intensity

	times, voltages, intensities []float64
	neurons                      []uint32
}

func newTraceWriter(path string, m *models.Model, seed uint64, o Options) (*traceWriter, error) {
	w := &traceWriter{traced: o.Trace}
	end := 0
	for _, p := range m.Populations {
		for end += p.Size; len(w.isLIF) < len(o.Trace) && int(o.Trace[len(w.isLIF)]) < end; {
			w.isLIF = append(w.isLIF, p.Neuron.Kind == models.LIF)
		}
	}
	var err error
	w.file, err = table.Create(path, table.Table{
		Columns: []table.Column{
			{Name: "time_s", Values: w.times, Unit: "s"},
			{Name: "neuron", Values: w.neurons},
			{Name: "voltage_mV", Values: w.voltages, Unit: "mV"},
			{Name: "intensity_hz", Values: w.intensities, Unit: "Hz"},
		},
		Metadata: map[string]string{
			"spikefield.traces.format": "1", "spikefield.program": version.Program,
			"spikefield.seed": strconv.FormatUint(seed, 10), "spikefield.model": m.Text(),
		},
		Compress: o.Compress,
	})
	return w, err
}

func (w *traceWriter) add(time float64, voltages, intensities []float64) error {
	for i, intensity := range intensities {
		if w.isLIF[i] {
			intensity = math.NaN()
		}
		w.times, w.intensities = append(w.times, time), append(w.intensities, intensity)
	}
	w.neurons, w.voltages = append(w.neurons, w.traced...), append(w.voltages, voltages...)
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
