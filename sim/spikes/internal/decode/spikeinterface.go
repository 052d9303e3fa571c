package decode

import (
	"fmt"
	"math"
	"strconv"

	"github.com/spikefield/spikefield/internal/table"
)

// SpikeInterface's NpzSortingExtractor saves the arrays unit_ids, sampling_frequency and, for each segment K,
// spike_indexes_segK and spike_labels_segK. Each segment counts its samples from 0, and is read as a trial.

// readSorting returns nil for an archive that is not SpikeInterface's.
func readSorting(path string, columns []npyColumn) (*Table, error) {
	arrays := map[string]npyColumn{}
	for _, c := range columns {
		if c.Content != table.Unreadable {
			arrays[c.Name] = c
		}
	}
	var segments []*Table
	for k := 0; ; k++ {
		samples, found := arrays["spike_indexes_seg"+strconv.Itoa(k)]
		labels, labelled := arrays["spike_labels_seg"+strconv.Itoa(k)]
		if !found {
			break
		} else if !labelled || labels.rows != samples.rows || samples.Content == table.Texts {
			return nil, fmt.Errorf("%s: segment %d needs one number and one label for each spike", path, k)
		}
		segments = append(segments, fromStored(path, npyTable([]npyColumn{labels, samples}), 0))
	}
	if segments == nil {
		return nil, nil
	}
	ids, rate := arrays["unit_ids"], arrays["sampling_frequency"]
	if ids.rows == 0 || ids.rows > maxTrainColumns || rate.rows != 1 || rate.Content == table.Texts {
		return nil, fmt.Errorf("%s needs one sampling_frequency, and 1 to %d unit_ids", path, maxTrainColumns)
	}
	t := &Table{Path: path, FromZero: true, Neurons: int(ids.rows), Columns: []Column{
		{Name: "neuron", Content: table.Integers}, {Name: "time", Content: table.Integers},
		{Name: "trial", Content: table.Texts},
	}}
	each := func(c npyColumn, use func(Row) error) error {
		return fromStored(path, npyTable([]npyColumn{c}), 0).Scan([]int{0}, use)
	}
	err := each(rate, func(row Row) error {
		hertz, _ := row.Number(0) // NumPy has no missing values
		if t.Columns[1].Tick = 1 / hertz; !(hertz >= 1) || math.IsInf(hertz, 0) {
			return row.Errorf("%g is no sampling frequency", hertz)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	t.Scan = func(_ []int, use func(Row) error) error {
		places, spike, count := map[string]float64{}, &spikeRow{}, 0.0
		err := each(ids, func(row Row) error {
			places[string(row.Text(0))], count = count, count+1
			return nil
		})
		for k := 0; k < len(segments) && err == nil; k++ {
			spike.name = strconv.AppendInt(nil, int64(k+1), 10)
			err = segments[k].Scan([]int{0, 1}, func(row Row) error {
				var listed bool
				if spike.neuron, listed = places[string(row.Text(0))]; !listed {
					return row.Errorf("the unit %.40q is not among the unit_ids", row.Text(0))
				}
				spike.place = row
				spike.time, _ = row.Number(1)
				return use(spike)
			})
		}
		return err
	}
	return t, nil
}
