package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/dsnet/compress/brotli"
	"github.com/golang/snappy"
	"github.com/klauspost/compress/zstd"
)

const maxPageBytes = 1 << 30

// The kinds of page.
const (
	dataPage int32 = iota
	_
	dictionaryPage
	dataPageV2
)

const (
	codecNone   int32 = 0
	codecSnappy int32 = 1
	codecGzip   int32 = 2
	codecBrotli int32 = 4
	codecZstd   int32 = 6
)

var codecNames = []string{"UNCOMPRESSED", "SNAPPY", "GZIP", "LZO", "BROTLI", "LZ4", "ZSTD", "LZ4_RAW"}

var errPageSize = errors.New("a page claims an impossible size")

// pageReader reads the pages of one column in one group of rows.
type pageReader struct {
	in       *bufio.Reader
	length   int64
	codec    int32
	optional bool
}

// page holds some rows of a column, or its dictionary.
type page struct {
	isDictionary   bool
	count          int
	encoding       int32
	levels, values []byte // the levels are 1 for the rows that have a value
}

func (p *parquetFile) openChunk(chunk thriftStruct, optional bool) (*pageReader, error) {
	codec := get[int32](chunk, 4)
	if !slices.Contains([]int32{codecNone, codecSnappy, codecGzip, codecBrotli, codecZstd}, codec) {
		return nil, fmt.Errorf("spikefield does not read Parquet that is compressed with %s: %w",
			nameOf(codecNames, int64(codec)), errUnsupported)
	}
	offset, length := chunk.integer(9), chunk.integer(7)
	if dictionary := chunk.integer(11); dictionary > 0 {
		offset = min(offset, dictionary)
	}
	if offset < 0 || length < 0 || length > p.size-offset {
		return nil, errors.New("a column lies outside the file")
	}
	return &pageReader{bufio.NewReader(io.NewSectionReader(p.in, offset, length)), length, codec, optional}, nil
}

// next returns the next page. It may panic with an index out of range, if a length within the page is wrong.
func (r *pageReader) next() (p page, err error) {
	if _, err := r.in.Peek(1); err != nil {
		return p, errTruncated
	}
	header, err := readThrift(r.in)
	if err != nil {
		return p, err
	}
	unpacked, packed := header.integer(2), header.integer(3)
	if packed < 0 || unpacked < 0 || packed > r.length || unpacked > min(packed*maxExpansion, maxPageBytes) {
		return p, errPageSize
	}
	data := make([]byte, packed)
	if _, err := io.ReadFull(r.in, data); err != nil {
		return p, errPageSize
	}
	var h thriftStruct
	switch get[int32](header, 1) {
	case dictionaryPage:
		h, p.isDictionary = header.child(7), true
		p.values, err = unpack(r.codec, data, unpacked)
	case dataPage:
		if h = header.child(5); r.optional && h[3] != encodingRuns {
			return p, fmt.Errorf("it marks missing values in an old way: %w", errUnsupported)
		}
		if p.values, err = unpack(r.codec, data, unpacked); err == nil && r.optional {
			end := 4 + int64(binary.LittleEndian.Uint32(p.values))
			p.levels, p.values = p.values[4:end], p.values[end:]
		}
	case dataPageV2: // its levels are never compressed
		v2 := header.child(8)
		h = thriftStruct{1: v2[1], 2: v2[4]}
		start, end := v2.integer(6), v2.integer(6)+v2.integer(5)
		if p.levels, p.values = data[start:end], data[end:]; v2[7] != false {
			p.values, err = unpack(r.codec, p.values, unpacked-end)
		}
	default: // it has no rows
	}
	p.count, p.encoding = int(h.integer(1)), get[int32](h, 2)
	if p.count < 0 || p.isDictionary && p.count > len(p.values) {
		return p, errPageSize
	}
	return p, err
}

var zstdDecoder = sync.OnceValue(func() *zstd.Decoder {
	// The options are valid.
	decoder, _ := zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderMaxWindow(maxWindow))
	return decoder
})

// unpack decompresses data, which must give just the stated size.
func unpack(codec int32, data []byte, size int64) (plain []byte, err error) {
	if len(data) == 0 && size == 0 {
		return nil, nil
	}
	var stream io.Reader
	switch codec {
	case codecSnappy:
		if stated, _ := binary.Uvarint(data); stated == uint64(size) {
			return snappy.Decode(nil, data)
		}
	case codecZstd:
		plain, err = zstdDecoder().DecodeAll(data, make([]byte, 0, size))
	case codecGzip:
		stream, err = gzip.NewReader(bytes.NewReader(data))
	case codecBrotli:
		stream, err = brotli.NewReader(bytes.NewReader(data), nil)
	default:
		plain = data
	}
	if err == nil && stream != nil {
		plain, err = io.ReadAll(io.LimitReader(stream, size+1))
	}
	if err == nil && int64(len(plain)) != size {
		err = errors.New("a compressed page claims an impossible size")
	}
	return slices.Clip(plain), err
}
