package table

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
)

// The Arrow library believes the counts and lengths in a file, and Go cannot
// recover from an allocation that fails. So the file's metadata is checked here
// first. Field numbers are those of Arrow's File.fbs, Message.fbs and Schema.fbs.

const (
	fileMagic    = "ARROW1"
	continuation = 0xffffffff
	endOfStream  = "\xff\xff\xff\xff\x00\x00\x00\x00"

	maxMetadataBytes = 1 << 30
	maxColumns       = 100_000
	maxNesting       = 32
	maxExpansion     = 1 << 15 // what zstd can reach on a constant column
	maxWindow        = 1 << 27 // what zstd's own tools accept by default

	schemaMessage, dictionaryMessage, batchMessage = 1, 2, 3
)

var errTruncated = errors.New("it ends early")

// arrowChecker checks a file's metadata, and keeps what it learns about the file.
type arrowChecker struct {
	in         io.ReaderAt
	size       int64
	stream     bool
	compressed bool
	rows       int64
	columns    int
	textBytes  int // names and metadata, which the library copies
}

// check may panic with an index out of range, when an offset points astray.
func (c *arrowChecker) check() error {
	start, err := c.read(0, 8)
	if err != nil {
		return err
	}
	if !isArrow(start) {
		return errors.New("it does not start as one")
	}
	if c.stream = string(start[:len(fileMagic)]) != fileMagic; c.stream {
		return c.checkStream()
	}
	tail, err := c.read(c.size-10, 10)
	if err != nil || string(tail[4:]) != fileMagic {
		return errTruncated
	}
	length := int64(binary.LittleEndian.Uint32(tail))
	data, err := c.read(c.size-10-length, length)
	if err != nil {
		return err
	}
	footer := root(data)
	if err := c.checkSchema(footer.child(1)); err != nil {
		return err
	}
	var total int64
	for _, field := range []int{2, 3} { // dictionaries, record batches
		const blockBytes = 24
		at, n := footer.vector(field, blockBytes)
		for i := range n {
			block := at + i*blockBytes
			offset, head, body := footer.int64At(block), int64(footer.uint32At(block+8)), footer.int64At(block+16)
			end, err := c.checkMessage(offset)
			if err != nil {
				return err
			}
			if total += head + body; body < 0 || body > c.size || end != offset+head+body || total > c.size {
				return errors.New("its index does not match its contents")
			}
		}
	}
	return nil
}

func (c *arrowChecker) checkStream() error {
	for offset := int64(0); ; {
		end, err := c.checkMessage(offset)
		switch {
		case errors.Is(err, io.EOF) && offset > 0:
			return nil
		case err != nil:
			return err
		}
		offset = end
	}
}

// checkMessage returns where the message at offset ends, or io.EOF for the
// end-of-stream marker. A stream without that marker counts as cut off: it cannot
// be told from one that lost its last batches.
func (c *arrowChecker) checkMessage(offset int64) (end int64, err error) {
	length := int64(continuation)
	for words := 0; words < 2 && length == continuation; words++ { // before Arrow 0.15 the length came first
		word, err := c.read(offset, 4)
		if err != nil {
			return 0, err
		}
		offset, length = offset+4, int64(binary.LittleEndian.Uint32(word))
	}
	if length == 0 {
		return 0, io.EOF
	}
	data, err := c.read(offset, length)
	if err != nil {
		return 0, err
	}
	message := root(data)
	body := message.int64(3)
	if body < 0 || body > c.size-offset-length {
		return 0, errTruncated
	}
	switch header := message.child(2); data[message.field(1)] {
	case schemaMessage:
		err = c.checkSchema(header)
	case dictionaryMessage:
		err = c.checkBatch(header.child(1), offset+length, body)
	case batchMessage:
		err = c.checkBatch(header, offset+length, body)
		c.rows += header.int64(0)
	default:
		err = errors.New("it holds a message of an unknown kind")
	}
	return offset + length + body, err
}

func (c *arrowChecker) checkBatch(batch flatTable, start, body int64) error {
	room := body * 8 // a Boolean takes a bit
	compressed := batch.field(3) != 0
	if compressed {
		c.compressed, room = true, body*maxExpansion
	}
	rows := batch.int64(0)
	if at, n := batch.vector(1, 16); rows < 0 || rows > room || n > 0 && batch.int64At(at) != rows {
		return fmt.Errorf("a batch of %d bytes claims %d rows", body, rows)
	}
	at, buffers := batch.vector(2, 16)
	for i := range buffers {
		offset, length := batch.int64At(at+16*i), batch.int64At(at+16*i+8)
		if offset < 0 || length < 0 || length > body-offset {
			return errors.New("a column lies outside its batch")
		}
		if compressed && length > 0 {
			if err := c.checkCompressed(start+offset, length); err != nil {
				return err
			}
		}
	}
	at, views := batch.vector(4, 8)
	for i := range views {
		if n := batch.int64At(at + 8*i); n < 0 || n > int64(buffers) {
			return errors.New("a text column claims more buffers than there are")
		}
	}
	return nil
}

// checkCompressed checks the sizes that a buffer states: its own when unpacked, and
// those in a Zstandard frame, for which the decoder sets memory aside.
func (c *arrowChecker) checkCompressed(offset, length int64) error {
	start, err := c.read(offset, min(length, 8+zstd.HeaderMaxSize))
	if err != nil {
		return err
	}
	size := int64(binary.LittleEndian.Uint64(start))
	if size == -1 { // stored as it is
		return nil
	}
	if size < 0 || size > length*maxExpansion || oversizedFrame(start[8:], size) {
		return errors.New("a compressed column claims an impossible size")
	}
	return nil
}

// oversizedFrame reports whether data starts a Zstandard frame that asks for more memory than size bytes need.
func oversizedFrame(data []byte, size int64) bool {
	var frame zstd.Header
	return frame.Decode(data) == nil && (frame.WindowSize > maxWindow || frame.FrameContentSize > uint64(size))
}

func (c *arrowChecker) checkSchema(schema flatTable) error {
	return c.checkFields(schema, 1, 2, 0)
}

// checkFields checks a schema or a field, each of which has a list of fields and
// a list of keys and values.
func (c *arrowChecker) checkFields(t flatTable, fields, metadata, depth int) error {
	at, n := t.vector(metadata, 4)
	for i := range n {
		pair := t.tableAt(at + 4*i)
		_, key := pair.vector(0, 1)
		_, value := pair.vector(1, 1)
		c.textBytes += key + value + 1
	}
	at, n = t.vector(fields, 4)
	if c.columns += n; c.columns > maxColumns || depth > maxNesting || c.textBytes > 64*len(t.data) {
		return errors.New("its schema is larger than any real one")
	}
	for i := range n {
		field := t.tableAt(at + 4*i)
		_, name := field.vector(0, 1)
		c.textBytes += name
		if err := c.checkFields(field, 5, 6, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func (c *arrowChecker) read(offset, length int64) ([]byte, error) {
	if offset < 0 || length > min(c.size-offset, maxMetadataBytes) {
		return nil, errTruncated
	}
	data := make([]byte, length)
	_, err := io.ReadFull(io.NewSectionReader(c.in, offset, length), data)
	return data, err
}

// flatTable is a FlatBuffers table. The library's own accessors are internal.
type flatTable struct {
	data []byte
	at   int
}

func root(data []byte) flatTable { return flatTable{data: data}.tableAt(0) }

func (t flatTable) uint32At(at int) uint32 { return binary.LittleEndian.Uint32(t.data[at:]) }
func (t flatTable) int64At(at int) int64   { return int64(binary.LittleEndian.Uint64(t.data[at:])) }

// tableAt follows the offset stored at a position.
func (t flatTable) tableAt(at int) flatTable { return flatTable{t.data, at + int(t.uint32At(at))} }

// field returns the position of a field, or 0 if it is absent.
func (t flatTable) field(number int) int {
	index := t.data[t.at-int(int32(t.uint32At(t.at))):]
	slot := 4 + 2*number
	if slot >= int(binary.LittleEndian.Uint16(index)) || binary.LittleEndian.Uint16(index[slot:]) == 0 {
		return 0
	}
	return t.at + int(binary.LittleEndian.Uint16(index[slot:]))
}

func (t flatTable) child(number int) flatTable {
	at := t.field(number)
	if at == 0 {
		panic("a part of the metadata is missing")
	}
	return t.tableAt(at)
}

func (t flatTable) int64(number int) int64 {
	if at := t.field(number); at != 0 {
		return t.int64At(at)
	}
	return 0
}

// vector returns the position of a vector's first element, and their number.
func (t flatTable) vector(number, elementBytes int) (at, n int) {
	if t.field(number) == 0 {
		return 0, 0
	}
	at = t.child(number).at
	n = int(t.uint32At(at))
	if n*elementBytes > len(t.data)-at-4 {
		panic("a list is longer than the metadata that holds it")
	}
	return at + 4, n
}
