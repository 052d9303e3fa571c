package table

import (
	"io"
	"maps"
	"math"
	"slices"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/metadata"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

// parquetGroupRows is the size of a row group, which the writer and the readers hold in memory.
const parquetGroupRows = 1 << 20

// parquetEncoder writes Parquet with Snappy, which every reader has, or on request with Zstandard.
type parquetEncoder struct {
	out       *counter
	file      *file.Writer
	group     file.BufferedRowGroupWriter // nil between groups
	groupRows int
}

func newParquetEncoder(w io.Writer, t Table) (*parquetEncoder, error) {
	codec := compress.Codecs.Snappy
	if t.Compress {
		codec = compress.Codecs.Zstd
	}
	properties := []parquet.WriterProperty{parquet.WithCompression(codec)}
	var fields schema.FieldList
	for _, c := range t.Columns {
		var logical schema.LogicalType = schema.NoLogicalType{}
		physical, repetition := parquet.Types.Int64, parquet.Repetitions.Required
		switch c.Values.(type) {
		case []float64:
			physical, repetition = parquet.Types.Double, parquet.Repetitions.Optional
			properties = append(properties, parquet.WithDictionaryFor(c.Name, false))
		case []uint32:
			physical, logical = parquet.Types.Int32, schema.NewIntLogicalType(32, false)
		case []string:
			physical, logical = parquet.Types.ByteArray, schema.StringLogicalType{}
		}
		field, err := schema.NewPrimitiveNodeLogical(c.Name, repetition, logical, physical, -1, -1)
		if err != nil {
			return nil, err
		}
		fields = append(fields, field)
	}
	root, err := schema.NewGroupNode("schema", parquet.Repetitions.Required, fields, -1)
	if err != nil {
		return nil, err
	}
	entries := metadata.NewKeyValueMetadata()
	for _, key := range slices.Sorted(maps.Keys(t.Metadata)) {
		if err := entries.Append(key, t.Metadata[key]); err != nil {
			return nil, err
		}
	}
	out := &counter{w: w, hideErrors: true}
	writer := file.NewParquetWriter(out, root,
		file.WithWriterProps(parquet.NewWriterProperties(properties...)), file.WithWriteMetadata(entries))
	return &parquetEncoder{out: out, file: writer}, nil
}

func (e *parquetEncoder) encode(columns []Column, rows int) error {
	if e.group == nil {
		e.group, e.groupRows = e.file.AppendBufferedRowGroup(), 0
	}
	for i, c := range columns {
		w, err := e.group.Column(i)
		if err == nil {
			err = writeParquetColumn(w, c.Values)
		}
		if err != nil {
			return err
		}
	}
	if e.groupRows += rows; e.groupRows < parquetGroupRows {
		return nil
	}
	return e.endGroup()
}

func writeParquetColumn(w file.ColumnChunkWriter, values any) (err error) {
	switch v := values.(type) {
	case []float64:
		defined, present := make([]float64, 0, len(v)), make([]int16, len(v))
		for row, x := range v {
			if !math.IsNaN(x) {
				defined, present[row] = append(defined, x), 1
			}
		}
		_, err = w.(*file.Float64ColumnChunkWriter).WriteBatch(defined, present, nil)
	case []int64:
		_, err = w.(*file.Int64ColumnChunkWriter).WriteBatch(v, nil, nil)
	case []uint32:
		signed := make([]int32, len(v)) // Parquet stores the same bits as a signed integer
		for row, n := range v {
			signed[row] = int32(n)
		}
		_, err = w.(*file.Int32ColumnChunkWriter).WriteBatch(signed, nil, nil)
	case []string:
		texts := make([]parquet.ByteArray, len(v))
		for row, text := range v {
			texts[row] = parquet.ByteArray(text)
		}
		_, err = w.(*file.ByteArrayColumnChunkWriter).WriteBatch(texts, nil, nil)
	}
	return err
}

func (e *parquetEncoder) endGroup() error {
	group := e.group
	if e.group = nil; group == nil {
		return nil
	}
	return e.out.cause(group.Close())
}

func (e *parquetEncoder) finish() error {
	if err := e.endGroup(); err != nil {
		return err
	}
	return e.out.cause(e.file.Close())
}
