package table

import (
	"errors"
	"io"
	"math"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// ArrowWriter writes record batches as an Arrow IPC file.
type ArrowWriter struct {
	out *counter
	ipc *ipc.FileWriter
}

// NewArrowWriter starts a file on w, which need not be able to seek.
func NewArrowWriter(w io.Writer, schema *arrow.Schema, compress bool) (*ArrowWriter, error) {
	options := []ipc.Option{ipc.WithSchema(schema)}
	if compress {
		options = append(options, ipc.WithZstd())
	}
	out := &counter{w: w}
	file, err := ipc.NewFileWriter(out, options...)
	return &ArrowWriter{out, file}, err
}

// Write adds a batch. A file needs at least one, which may be empty.
func (w *ArrowWriter) Write(batch arrow.Record) error { return w.out.cause(w.ipc.Write(batch)) }

// Close writes the footer.
func (w *ArrowWriter) Close() error {
	// The format asks for an end-of-stream marker here, which the library omits.
	if _, err := w.out.Write([]byte(endOfStream)); err != nil {
		return err
	}
	return w.out.cause(w.ipc.Close())
}

// counter answers the library's Seek calls, which only ask for the position, and remembers a failed write.
type counter struct {
	w        io.Writer
	position int64
	err      error
}

func (c *counter) Write(p []byte) (int, error) {
	n, err := c.w.Write(p)
	c.position += int64(n)
	if err != nil {
		c.err = err
	}
	return n, err
}

func (c *counter) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekCurrent {
		return 0, errors.ErrUnsupported
	}
	return c.position, nil
}

// cause prefers "no space left on device" to the library's account of it.
func (c *counter) cause(err error) error {
	if c.err != nil {
		return c.err
	}
	return err
}

type arrowEncoder struct {
	w       *ArrowWriter
	builder *array.RecordBuilder
	started bool
}

func newArrowEncoder(w io.Writer, t Table) (*arrowEncoder, error) {
	fields := make([]arrow.Field, len(t.Columns))
	for i, c := range t.Columns {
		f := &fields[i]
		f.Name = c.Name
		if c.Unit != "" {
			f.Metadata = arrow.NewMetadata([]string{"unit"}, []string{c.Unit})
		}
		switch c.Values.(type) {
		case []float64:
			f.Type, f.Nullable = arrow.PrimitiveTypes.Float64, true
		case []int64:
			f.Type = arrow.PrimitiveTypes.Int64
		case []uint32:
			f.Type = arrow.PrimitiveTypes.Uint32
		case []string:
			f.Type = arrow.BinaryTypes.String
		case [][]float64:
			f.Type = arrow.ListOf(arrow.PrimitiveTypes.Float64)
		}
	}
	metadata := arrow.MetadataFrom(t.Metadata) // sorts the keys
	schema := arrow.NewSchema(fields, &metadata)
	file, err := NewArrowWriter(w, schema, t.Compress)
	return &arrowEncoder{w: file, builder: array.NewRecordBuilder(memory.NewGoAllocator(), schema)}, err
}

func (e *arrowEncoder) encode(columns []Column, _ int) error {
	for i, c := range columns {
		switch b := e.builder.Field(i).(type) {
		case *array.Float64Builder:
			appendFloats(b, c.Values.([]float64))
		case *array.ListBuilder:
			for _, list := range c.Values.([][]float64) {
				b.Append(true)
				appendFloats(b.ValueBuilder().(*array.Float64Builder), list)
			}
		case *array.Int64Builder:
			b.AppendValues(c.Values.([]int64), nil)
		case *array.Uint32Builder:
			b.AppendValues(c.Values.([]uint32), nil)
		case *array.StringBuilder:
			b.AppendValues(c.Values.([]string), nil)
		}
	}
	batch := e.builder.NewRecord()
	defer batch.Release()
	e.started = true
	return e.w.Write(batch)
}

func appendFloats(b *array.Float64Builder, values []float64) {
	b.Reserve(len(values))
	for _, x := range values {
		if math.IsNaN(x) {
			b.AppendNull()
		} else {
			b.UnsafeAppend(x)
		}
	}
}

func (e *arrowEncoder) finish() error {
	if !e.started {
		if err := e.encode(nil, 0); err != nil {
			return err
		}
	}
	return e.w.Close()
}
