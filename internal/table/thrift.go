package table

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"slices"
)

// thriftStruct is a structure of Parquet's index or of a page's header, by field number. A value is a bool, an int8,
// an int32, an int64, a string, a thriftStruct or a []any of one of these. Files hold it in Thrift's compact protocol.
type thriftStruct map[int16]any

// The types of the compact protocol.
const (
	thriftTrue = iota + 1
	thriftFalse
	thriftInt8
	thriftInt16
	thriftInt32
	thriftInt64
	thriftDouble
	thriftString
	thriftList
	thriftSet
	thriftMap // Parquet has none
	thriftStructure
)

// get returns a field, or the zero value if it is absent or of another type.
func get[T any](s thriftStruct, field int16) T {
	value, _ := s[field].(T)
	return value
}

func (s thriftStruct) child(field int16) thriftStruct { return get[thriftStruct](s, field) }

func (s thriftStruct) integer(field int16) int64 {
	return int64(get[int32](s, field)) + get[int64](s, field)
}

func (s thriftStruct) children(field int16) (all []thriftStruct) {
	for _, element := range get[[]any](s, field) {
		child, _ := element.(thriftStruct)
		all = append(all, child)
	}
	return all
}

// thriftReader keeps its first error. Each value takes at least a byte, so it allocates in proportion to its input.
type thriftReader struct {
	*bufio.Reader
	err error
}

var errCorruptIndex = errors.New("its index is corrupt")

func readThrift(in *bufio.Reader) (thriftStruct, error) {
	r := thriftReader{Reader: in}
	s := r.structure(0)
	if r.err != nil {
		return nil, errCorruptIndex
	}
	return s, nil
}

func read[T any](r *thriftReader, next func(io.ByteReader) (T, error)) (value T) {
	if r.err == nil {
		value, r.err = next(r.Reader)
	}
	return value
}

func (r *thriftReader) structure(depth int) thriftStruct {
	s := thriftStruct{}
	for field := int16(0); ; {
		head := read(r, io.ByteReader.ReadByte)
		if head == 0 {
			return s
		} else if field += int16(head >> 4); head>>4 == 0 {
			field = int16(read(r, binary.ReadVarint))
		}
		if _, repeated := s[field]; repeated {
			r.err = errCorruptIndex
		} else if kind := head & 15; kind == thriftTrue || kind == thriftFalse {
			s[field] = kind == thriftTrue
		} else {
			s[field] = r.value(kind, depth+1)
		}
	}
}

func (r *thriftReader) value(kind byte, depth int) any {
	if depth > maxNesting {
		kind = 0
	}
	switch kind {
	case thriftTrue, thriftFalse, thriftInt8: // a Boolean takes a byte in a list
		return int8(read(r, io.ByteReader.ReadByte))
	case thriftInt16, thriftInt32:
		return int32(read(r, binary.ReadVarint))
	case thriftInt64:
		return read(r, binary.ReadVarint)
	case thriftDouble:
		return r.text(8)
	case thriftString:
		return r.text(read(r, binary.ReadUvarint))
	case thriftList, thriftSet:
		head := read(r, io.ByteReader.ReadByte)
		n, list := uint64(head>>4), []any(nil)
		if n == 15 {
			n = read(r, binary.ReadUvarint)
		}
		for ; n > 0 && r.err == nil; n-- {
			list = append(list, r.value(head&15, depth+1))
		}
		return list
	case thriftStructure:
		return r.structure(depth)
	}
	r.err = errCorruptIndex
	return nil
}

func (r *thriftReader) text(length uint64) string {
	var text []byte
	for ; length > 0 && r.err == nil; length-- {
		text = append(text, read(r, io.ByteReader.ReadByte))
	}
	return string(text)
}

// appendThrift appends a value, and returns its type. An empty list counts as one of structures.
func appendThrift(b []byte, value any) (_ []byte, kind byte) {
	switch v := value.(type) {
	case bool: // its field's header holds it
		if v {
			return b, thriftTrue
		}
		return b, thriftFalse
	case int8:
		return append(b, byte(v)), thriftInt8
	case int32:
		return binary.AppendVarint(b, int64(v)), thriftInt32
	case int64:
		return binary.AppendVarint(b, v), thriftInt64
	case string:
		return append(binary.AppendUvarint(b, uint64(len(v))), v...), thriftString
	case []any:
		head, kind := len(b), byte(thriftStructure)
		if b = append(b, byte(min(len(v), 15))<<4); len(v) >= 15 {
			b = binary.AppendUvarint(b, uint64(len(v)))
		}
		for _, element := range v {
			b, kind = appendThrift(b, element)
		}
		b[head] |= kind
		return b, thriftList
	}
	s, previous := value.(thriftStruct), int16(0)
	for _, field := range slices.Sorted(maps.Keys(s)) { // all that we write are below 16
		head := len(b)
		b, kind = appendThrift(append(b, 0), s[field])
		b[head], previous = byte(field-previous)<<4|kind, field
	}
	return append(b, 0), thriftStructure
}
