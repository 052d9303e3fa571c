package record

import (
	"fmt"

	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

// writeSignals stores the random signals of a run up to a time, with one row for each step.
func writeSignals(path string, m *models.Model, s sim.Options, end float64, compress bool) error {
	numbers, steps := sim.Signals(m, s)
	columns := []table.Column{{Name: "time_s", Values: []float64{}, Unit: "s"}}
	for _, number := range numbers {
		columns = append(columns, table.Column{Name: fmt.Sprint("signal_", number), Values: []float64{}})
	}
	w, err := table.Create(path, table.Table{Columns: columns, Metadata: metadata("signals", m, s), Compress: compress})
	if err != nil {
		return err
	}
	defer w.Abort()
	batch := make([][]float64, len(columns))
	flush := func() error {
		var values []any
		for k := range batch {
			values, batch[k] = append(values, batch[k]), batch[k][:0]
		}
		return w.Append(values...)
	}
	for time, signals := range steps {
		if time > end+m.Run.Step/2 {
			break
		}
		batch[0] = append(batch[0], time)
		for k, x := range signals {
			batch[k+1] = append(batch[k+1], x)
		}
		if len(batch[0]) == batchRows {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	if err := flush(); err != nil {
		return err
	}
	return w.Close()
}
