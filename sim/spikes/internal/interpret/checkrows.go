package interpret

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/sim/spikes/internal/decode"
	"github.com/spikefield/spikefield/sim/spikes/internal/outline"
)

// checkRows checks the reading of one file's rows. Their times and neurons are still as the file has them.
func (in *importer) checkRows(t *decode.Table, p part, c columns, ignored []*ignoredColumn) error {
	rows := in.stretch(p.from, p.to)
	if err := in.checkNotWrapped(rows); err != nil {
		return err
	}
	if c.order != orderCertain && !in.columnOrderHolds(rows, c.order) {
		return fmt.Errorf("both columns hold whole numbers, and either could be the times: %s", columnOrderRemedy)
	} else if c.order == orderOfNEST {
		in.notef("%s holds only whole numbers: column 1 is taken to hold the neurons, and column 2 the times "+
			"(--columns).", t.Path)
	}
	if c.weakNeuron && in.countsRows(rows) {
		return fmt.Errorf("the column %.40q numbers the rows, and not the neurons: "+
			"add a column named neuron, or name the columns with --columns", t.Columns[c.neuron].Name)
	}
	if c.guessed && decode.Extension(t.Path) != ".gdf" && (in.countsRows(rows) || in.timesRiseEvenly(rows)) {
		return errors.New("one of its columns rises by the same step in every row, as in a histogram or a list of " +
			"rates: if the rows are spikes, " + columnOrderRemedy)
	}
	if err := in.checkIgnoredColumns(t, c, rows, ignored); err != nil {
		return err
	}
	if !in.options.FilesAreOneRecording && in.startsAgain(rows) {
		return errors.New("its times start again for the same neurons, as if files had been joined: " +
			"add a trial or a population column, or give --files-are one-recording")
	}
	return nil
}

// columnOrderHolds reports whether the guess at two columns of whole numbers makes more sense than the other order.
// Swapping them leaves the mean rate as it is, so the ranges and the order of the rows must decide.
func (in *importer) columnOrderHolds(rows stretch, guess columnOrder) bool {
	if rows.spikes == 0 {
		return true
	}
	const shortestRecording = 100 // ms
	times, neurons := in.Times[rows.from:rows.to], in.Neurons[rows.from:rows.to]
	highest, size := float64(slices.Max(neurons)), 0.0
	if o := &in.options; o.Populations != nil {
		size = float64((&outline.Header{Populations: o.Populations}).Size())
	} else if o.Expected != nil {
		size = float64(o.Expected.Size())
	}
	few, sortedByTime := rows.spikes < enoughSpikes, nearlyAscends(times) && !nearlyAscends(neurons)
	if guess == orderByDecimalPoint {
		return few || sortedByTime || highest <= max(rows.last, size)
	}
	return highest <= rows.last && (few || sortedByTime || highest < shortestRecording && rows.last > 2*highest ||
		highest <= size && size < rows.last)
}

// nearlyAscends allows the small steps back that a simulator makes within one slice of time.
func nearlyAscends[T float64 | uint32](values []T) bool {
	allowed, highest := (slices.Max(values)-slices.Min(values))/20, values[0]
	for _, v := range values {
		if highest = max(highest, v); highest-v > allowed {
			return false
		}
	}
	return true
}

func (in *importer) countsRows(rows stretch) bool {
	for i := rows.from + 1; i < rows.to; i++ {
		if in.Neurons[i] != in.Neurons[i-1]+1 {
			return false
		}
	}
	return rows.spikes >= enoughSpikes
}

func (in *importer) timesRiseEvenly(rows stretch) bool {
	step := rows.span() / float64(rows.spikes-1)
	for i := rows.from + 1; i < rows.to; i++ {
		if !(math.Abs(in.Times[i]-in.Times[i-1]-step) < tickRounding*step) {
			return false
		}
	}
	return rows.spikes >= enoughSpikes
}

// startsAgain reports whether the rows are several passes through the same time for the same neurons. Within a
// pass, the rows may be sorted by time or by neuron.
func (in *importer) startsAgain(rows stretch) bool {
	timeGoesBack := func(pass *stretch, i int) bool { return pass.last-in.Times[i] > rows.span()/20 }
	neuronGoesBack := func(_ *stretch, i int) bool { return in.Neurons[i] < in.Neurons[i-1] }
	return in.passesRepeat(rows, timeGoesBack) || in.liesInTrains(rows) && in.passesRepeat(rows, neuronGoesBack)
}

// liesInTrains reports whether most rows directly follow an earlier spike of their own neuron, and none a later one.
func (in *importer) liesInTrains(rows stretch) bool {
	count := 0
	for i := rows.from + 1; i < rows.to; i++ {
		if in.Neurons[i] == in.Neurons[i-1] {
			if count++; in.Times[i] < in.Times[i-1] {
				return false
			}
		}
	}
	return 2*count > rows.spikes
}

// passesRepeat cuts the rows into passes, where endsBefore says, and looks for two with one neuron over one time.
func (in *importer) passesRepeat(rows stretch, endsBefore func(pass *stretch, row int) bool) bool {
	const leastRowsPerPass = 8 // shuffled rows ascend for two or three
	var passes []stretch
	inPasses, pass := 0, stretch{from: rows.from}
	for i := rows.from; i <= rows.to; i++ {
		if i == rows.to || pass.spikes > 0 && endsBefore(&pass, i) {
			if pass.to = i; pass.spikes >= leastRowsPerPass && pass.span() > rows.span()/2 {
				passes, inPasses = append(passes, pass), inPasses+pass.spikes
			}
			pass = stretch{from: i}
		}
		if i < rows.to {
			pass.add(in.Times[i])
		}
	}
	if 5*inPasses < 4*rows.spikes {
		return false
	}
	_, _, found := in.findRepeat(passes)
	return found
}
