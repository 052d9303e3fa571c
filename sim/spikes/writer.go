package spikes

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/sim/spikes/internal/outline"
)

// batchRows is fixed, so that the bytes do not depend on how spikes arrive.
const batchRows = 1 << 16

// The columns of a spike file.
const (
	timeColumn       = "time_s"
	neuronColumn     = "neuron"
	populationColumn = "population"
	trialColumn      = "trial" // only in a file of several trials
)

// WriteOptions are the choices in writing a spike file.
type WriteOptions struct {
	Compress bool // Arrow and Parquet with Zstandard: smaller and slower
}

// Writer streams spikes to an Arrow file, in constant memory. The file gets its
// name only when it is whole.
type Writer struct {
	header  Header
	path    string
	out     *windowPatcher
	arrow   *table.ArrowWriter
	schema  *arrow.Schema
	names   arrow.Array
	checker checker
	locator *locator

	times       []float64 // the batch being filled
	neurons     []uint32
	populations []byte
	started     bool
	err         error // the first failure, or errClosed
}

var errClosed = errors.New("the spike file is closed")

// Create starts a spike file. End it with Close, CloseAt or Abort.
func Create(path string, h Header, o WriteOptions) (*Writer, error) {
	if err := h.check(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	names := array.NewStringBuilder(memory.NewGoAllocator())
	for _, p := range h.Populations {
		names.Append(p.Name)
	}
	index := arrow.PrimitiveTypes.Int8
	if len(h.Populations) > math.MaxInt8 {
		index = arrow.PrimitiveTypes.Int16
	}
	metadata := arrow.MetadataFrom(h.metadata())
	schema := arrow.NewSchema([]arrow.Field{
		{Name: timeColumn, Type: arrow.PrimitiveTypes.Float64},
		{Name: neuronColumn, Type: arrow.PrimitiveTypes.Uint32},
		{Name: populationColumn, Type: &arrow.DictionaryType{IndexType: index, ValueType: arrow.BinaryTypes.String}},
	}, &metadata)

	file, err := atomicfile.Create(path)
	if err != nil {
		return nil, err
	}
	w := &Writer{
		header: h, path: path, schema: schema, names: names.NewArray(),
		out:     &windowPatcher{file: file, planned: flatString(h.windowText())},
		checker: newChecker(&h), locator: newLocator(h.Populations),
		times: make([]float64, 0, batchRows), neurons: make([]uint32, 0, batchRows),
		populations: make([]byte, 2*batchRows),
	}
	if w.arrow, err = table.NewArrowWriter(w.out, schema, o.Compress); err != nil {
		file.Abort()
		return nil, err
	}
	return w, nil
}

// Write adds spikes, which must be sorted and lie in the header's window. After
// an error the file cannot be finished.
func (w *Writer) Write(times []float64, neurons []uint32) error {
	if w.err != nil {
		return w.err
	}
	if len(times) != len(neurons) {
		w.err = fmt.Errorf("%s: %d times for %d neurons", w.path, len(times), len(neurons))
	} else if err := w.checker.check(times, neurons); err != nil {
		w.err = fmt.Errorf("%s: %w", w.path, err)
	}
	for len(times) > 0 && w.err == nil {
		n := min(len(times), batchRows-len(w.times))
		if n == batchRows {
			w.err = w.writeBatch(times[:n], neurons[:n])
		} else {
			w.times, w.neurons = append(w.times, times[:n]...), append(w.neurons, neurons[:n]...)
			if len(w.times) == batchRows {
				w.err = w.writeBatch(w.times, w.neurons)
				w.times, w.neurons = w.times[:0], w.neurons[:0]
			}
		}
		times, neurons = times[n:], neurons[n:]
	}
	return w.err
}

// writeBatch hands the slices to Arrow as they are, without a copy.
func (w *Writer) writeBatch(times []float64, neurons []uint32) error {
	rows := len(times)
	populations := w.populations[:rows]
	if len(w.header.Populations) > math.MaxInt8 {
		populations = w.populations[:2*rows]
		locate(w.locator, arrow.Int16Traits.CastFromBytes(populations), neurons)
	} else {
		locate(w.locator, arrow.Int8Traits.CastFromBytes(populations), neurons)
	}
	column := func(i int, values []byte) *array.Data {
		buffers := []*memory.Buffer{nil, memory.NewBufferBytes(values)}
		return array.NewData(w.schema.Field(i).Type, rows, buffers, nil, 0, 0)
	}
	labels := column(2, populations)
	labels.SetDictionary(w.names.Data())
	w.started = true
	return w.arrow.Write(array.NewRecord(w.schema, []arrow.Array{
		array.MakeFromData(column(0, arrow.Float64Traits.CastToBytes(times))),
		array.MakeFromData(column(1, arrow.Uint32Traits.CastToBytes(neurons))),
		array.MakeFromData(labels),
	}, int64(rows)))
}

// Close finishes the file and gives it its name. If it fails, no file is left.
func (w *Writer) Close() error {
	defer w.Abort()
	if w.err != nil {
		return w.err
	}
	if len(w.times) > 0 || !w.started {
		if err := w.writeBatch(w.times, w.neurons); err != nil {
			return err
		}
	}
	if err := w.out.replace(flatString(w.header.windowText())); err != nil {
		return err
	}
	if err := w.arrow.Close(); err != nil {
		return err
	}
	return w.out.file.Commit()
}

// CloseAt finishes the file of a run that stopped early, at the time end. The
// file states the shorter window, and that it was cut short. An end before the
// window's start gives an empty window.
func (w *Writer) CloseAt(end float64) error {
	h := &w.header
	switch end = max(end, h.Start); {
	case w.err != nil || end >= h.End:
	case !(w.checker.time <= end+outline.Slack(end)):
		w.err = fmt.Errorf("%s: cannot end at %g s, before the spike at %g s", w.path, end, w.checker.time)
	default:
		h.End, h.CutShort = end, true
	}
	return w.Close()
}

// Abort discards the file. After Close it does nothing, so it can be deferred.
func (w *Writer) Abort() {
	w.out.file.Abort()
	w.err = errClosed
}

// windowPatcher changes the window in a file that is almost finished. An Arrow
// file holds its schema twice: before the first batch, and in the footer.
type windowPatcher struct {
	file            *atomicfile.File
	planned, actual []byte
	offset          int64 // of the first copy, once found is set
	found           bool
}

// flatString returns s as Arrow's metadata stores it, with its length in front. A search for that cannot match
// the same characters inside a longer text, such as the model.
func flatString(s string) []byte {
	return append(binary.LittleEndian.AppendUint32(nil, uint32(len(s))), s...)
}

func (p *windowPatcher) Write(data []byte) (int, error) {
	switch {
	case p.actual != nil:
		data = bytes.Replace(data, p.planned, p.actual, 1)
	case !p.found:
		at := bytes.Index(data, p.planned)
		if p.found = at >= 0; !p.found {
			at = len(data)
		}
		p.offset += int64(at)
	}
	return p.file.Write(data)
}

// replace is called between the last batch and the footer.
func (p *windowPatcher) replace(actual []byte) error {
	if bytes.Equal(actual, p.planned) {
		return nil
	}
	p.actual = actual
	_, err := p.file.WriteAt(actual, p.offset)
	return err
}
