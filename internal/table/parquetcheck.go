package table

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/metadata"
	"github.com/apache/thrift/lib/go/thrift"
)

// The Parquet library believes the counts and lengths in a file, as the Arrow library does, so they are checked
// here first. Field numbers are those of parquet.thrift, the format's definition.

const (
	maxFooterBytes = 64 << 20
	maxPageBytes   = 1 << 30
	maxDeltaBlock  = 1 << 16
)

var errUnsupported = errors.New("write it again with Snappy or Zstandard and the default encodings")

// thriftStruct holds the 32-bit integers, Booleans, structures and lists of a Thrift structure, by field number.
type thriftStruct map[int16]any

func (s thriftStruct) integer(field int16) int64 {
	n, _ := s[field].(int32)
	return int64(n)
}

func (s thriftStruct) child(field int16) thriftStruct {
	child, _ := s[field].(thriftStruct)
	return child
}

// readThrift reads a structure in full, which shows that its lists are as long as they claim. It returns the
// number of bytes that the structure takes.
func readThrift(in io.ReaderAt, offset, length int64) (thriftStruct, int64, error) {
	section := io.NewSectionReader(in, offset, length)
	buffer := bufio.NewReaderSize(section, 512)
	protocol := thrift.NewTCompactProtocolConf(&thrift.StreamTransport{Reader: buffer},
		&thrift.TConfiguration{MaxMessageSize: int32(min(length+1, maxFooterBytes))})
	value, err := readThriftValue(protocol, thrift.STRUCT, 0)
	if err != nil {
		return nil, 0, err
	}
	end, err := section.Seek(0, io.SeekCurrent)
	return value.(thriftStruct), end - int64(buffer.Buffered()), err
}

func readThriftValue(p thrift.TProtocol, kind thrift.TType, depth int) (any, error) {
	ctx := context.Background()
	switch {
	case depth > maxNesting:
		return nil, errors.New("its index is nested too deeply")
	case kind == thrift.I32:
		return p.ReadI32(ctx)
	case kind == thrift.BOOL:
		return p.ReadBool(ctx)
	case kind == thrift.LIST:
		var list []any
		element, n, err := p.ReadListBegin(ctx)
		for ; n > 0 && err == nil; n-- {
			var value any
			value, err = readThriftValue(p, element, depth+1)
			list = append(list, value)
		}
		return list, err
	case kind != thrift.STRUCT:
		return nil, p.Skip(ctx, kind)
	}
	s := thriftStruct{}
	for _, err := p.ReadStructBegin(ctx); ; {
		_, kind, field, fieldErr := p.ReadFieldBegin(ctx)
		if _, repeated := s[field]; err != nil || fieldErr != nil || repeated {
			return nil, errors.New("its index is corrupt")
		} else if kind == thrift.STOP {
			return s, p.ReadStructEnd(ctx)
		}
		s[field], err = readThriftValue(p, kind, depth+1)
	}
}

func checkParquetFooter(in io.ReaderAt, size int64) error {
	var tail [8]byte
	if _, err := in.ReadAt(tail[:], size-8); size < 12 || err != nil || string(tail[4:]) != parquetMagic {
		return errTruncated
	}
	length := int64(binary.LittleEndian.Uint32(tail[:]))
	if length > min(size-12, maxFooterBytes) {
		return fmt.Errorf("its index claims %d bytes, and the limit is %d MB", length, maxFooterBytes>>20)
	}
	footer, _, err := readThrift(in, size-8-length, length)
	if err != nil {
		return err
	}
	elements, _ := footer[2].([]any) // the schema's tree, flattened
	children, groups := int64(0), 0
	for _, element := range elements {
		s, _ := element.(thriftStruct)
		if n := s.integer(5); n > 0 {
			children, groups = children+n, groups+1
		}
	}
	const maxGroups = 1000 // the library takes quadratic time and memory in their depth
	if len(elements) > maxColumns || children >= int64(len(elements)) || groups > maxGroups {
		return errors.New("its schema is larger than any real one")
	}
	return nil
}

// checkParquetChunk checks the sizes that the pages of one column state, before any is unpacked.
func checkParquetChunk(in io.ReaderAt, size int64, chunk *metadata.ColumnChunkMetaData) error {
	codec := chunk.Compression()
	if _, err := compress.GetCodec(codec); err != nil {
		return fmt.Errorf("spikefield does not read Parquet that is compressed with %s: %w", codec, errUnsupported)
	}
	offset, length := chunk.DataPageOffset(), chunk.TotalCompressedSize()
	if dictionary := chunk.DictionaryPageOffset(); dictionary > 0 {
		offset = min(offset, dictionary)
	}
	if offset < 0 || length < 0 || length > size-offset {
		return errors.New("a column lies outside the file")
	}
	for end := offset + length; offset < end; {
		page, headerBytes, err := readThrift(in, offset, end-offset)
		if err != nil {
			return err
		}
		offset += headerBytes
		unpacked, packed := page.integer(2), page.integer(3)
		dictionaryValues, levelBytes := page.child(7).integer(1), page.child(8).integer(5)+page.child(8).integer(6)
		if packed < 0 || unpacked < 0 || packed > end-offset || unpacked > min(packed*maxExpansion, maxPageBytes) ||
			dictionaryValues > unpacked || levelBytes < 0 || levelBytes > packed {
			return errors.New("a page claims an impossible size")
		}
		start := make([]byte, min(packed-levelBytes, 32))
		if _, err := in.ReadAt(start, offset+levelBytes); err != nil {
			return err
		}
		snappyBytes, _ := binary.Uvarint(start)
		storedAsIs := page.child(8)[7] == false
		if !storedAsIs && (codec == compress.Codecs.Zstd && oversizedFrame(start, unpacked) ||
			codec == compress.Codecs.Snappy && snappyBytes > uint64(unpacked)) {
			return errors.New("a compressed page claims an impossible size")
		}
		offset += packed
	}
	return nil
}

// checkedPages checks each page after it is unpacked, and before the library decodes it.
type checkedPages struct {
	file.PageReader
	optional bool // each page starts with the list of the rows that have a value
	err      error
}

func (c *checkedPages) Err() error { return errors.Join(c.err, c.PageReader.Err()) }

func (c *checkedPages) Next() bool {
	if c.err != nil || !c.PageReader.Next() {
		return false
	}
	if page, isData := c.Page().(file.DataPage); isData {
		c.err = c.check(page)
	}
	return c.err == nil
}

func (c *checkedPages) check(page file.DataPage) error {
	var levels []byte
	values := page.Data()
	switch p := page.(type) {
	case *file.DataPageV2:
		values = values[p.RepetitionLevelByteLen():]
		levels, values = values[:p.DefinitionLevelByteLen()], values[p.DefinitionLevelByteLen():]
	case *file.DataPageV1:
		if c.optional {
			if p.DefinitionLevelEncoding() != parquet.Encodings.RLE {
				return fmt.Errorf("it marks missing values in an old way: %w", errUnsupported)
			}
			end := 4 + int(binary.LittleEndian.Uint32(values))
			levels, values = values[4:end], values[end:]
		}
	}
	if c.optional && countLevels(levels) < uint64(page.NumValues()) { // the library would wait for the rest forever
		return errTruncated
	}
	known := parquet.Encodings
	switch encoding := parquet.Encoding(page.Encoding()); {
	case encoding == known.DeltaBinaryPacked || encoding == known.DeltaLengthByteArray:
		var header [3]uint64
		for i := range header {
			value, n := binary.Uvarint(values)
			header[i], values = value, values[n:]
		}
		block, parts, count := header[0], header[1], header[2]
		if block > maxDeltaBlock || parts == 0 || parts > block || count > uint64(page.NumValues()) ||
			count > 1+uint64(len(values))*maxDeltaBlock {
			return errors.New("a page claims an impossible size")
		}
	case !slices.Contains([]parquet.Encoding{known.Plain, known.PlainDict, known.RLEDict, known.RLE}, encoding):
		return fmt.Errorf("spikefield does not read Parquet's encoding %s: %w", encoding, errUnsupported)
	}
	return nil
}

// countLevels returns how many one-bit values there are in Parquet's mixture of repeated and bit-packed runs.
func countLevels(runs []byte) (count uint64) {
	for {
		header, n := binary.Uvarint(runs)
		length := header >> 1
		if n <= 0 || n >= len(runs) || length == 0 || header >= 1<<32 {
			return count
		}
		if runs = runs[n:]; header&1 == 0 {
			count, runs = count+length, runs[1:]
		} else if length < 1<<28 {
			length = min(length, uint64(len(runs)))
			count, runs = count+8*length, runs[length:]
		} else {
			return count
		}
	}
}
