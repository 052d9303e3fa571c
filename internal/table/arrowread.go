package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/bits"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
)

// ErrDamaged marks an Arrow file that is cut off or corrupt.
var ErrDamaged = errors.New("not a whole Arrow file")

// isArrow reports whether a file that starts with these bytes is Arrow IPC.
func isArrow(start []byte) bool {
	return bytes.HasPrefix(start, []byte(fileMagic)) || bytes.HasPrefix(start, []byte{0xff, 0xff, 0xff, 0xff})
}

// ArrowReader reads an Arrow IPC file or stream, compressed or not. Whatever the
// bytes are, it neither panics nor allocates out of proportion to them.
type ArrowReader struct {
	Schema *arrow.Schema
	Rows   int64 // as the file states it

	in     io.ReaderAt
	size   int64
	source interface{ Read() (arrow.Record, error) }
}

// NewArrowReader checks the structure of the file and reads its schema.
func NewArrowReader(in io.ReaderAt, size int64) (r *ArrowReader, err error) {
	defer catch(&err, ErrDamaged)
	checker := arrowChecker{in: in, size: size}
	if err := checker.check(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	memory := &recycler{limit: size + 64}
	if checker.compressed {
		memory.limit = min(size*maxExpansion, max(size*8, 2<<30))
	}
	r = &ArrowReader{Rows: checker.rows, in: in, size: size}
	section := io.NewSectionReader(in, 0, size)
	options := []ipc.Option{ipc.WithAllocator(memory), ipc.WithEnsureNativeEndian(true)}
	if checker.stream {
		stream, err := ipc.NewReader(section, options...)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
		}
		r.Schema, r.source = stream.Schema(), stream
		return r, nil
	}
	file, err := ipc.NewFileReader(section, options...)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	r.Schema, r.source = file.Schema(), file
	return r, nil
}

// Capacity returns how many rows it is safe to make room for in advance.
func (r *ArrowReader) Capacity() int { return int(min(r.Rows, r.size)) }

// Batches calls use for each record batch, which is valid during the call only.
// Indexing past the end of a damaged column in use becomes an error too.
func (r *ArrowReader) Batches(use func(arrow.Record) error) (err error) {
	defer catch(&err, ErrDamaged)
	for rows := int64(0); ; {
		batch, err := r.source.Read()
		switch {
		case errors.Is(err, io.EOF) && rows == r.Rows:
			return nil
		case err != nil:
			return fmt.Errorf("%w: %w", ErrDamaged, err)
		}
		for _, column := range batch.Columns() {
			if int64(column.Len()) != batch.NumRows() {
				return fmt.Errorf("%w: its columns differ in length", ErrDamaged)
			}
		}
		rows += batch.NumRows()
		if err := use(batch); err != nil {
			return err
		}
	}
}

// catch turns a panic into an error that wraps damaged. It must be deferred.
func catch(err *error, damaged error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%w: it is corrupt (%v)", damaged, cause)
	}
}

// recycler is an Arrow allocator that refuses large requests and hands out freed blocks again, so that reading
// stays in the processor's cache. It neither clears blocks nor locks, because the library overwrites each block
// that it asks for, and calls from one goroutine.
type recycler struct {
	limit int64
	free  [][]byte
}

func (r *recycler) Allocate(size int) []byte {
	if size < 0 || int64(size) > r.limit {
		panic(fmt.Sprintf("a column claims %d bytes", size))
	}
	for i, block := range r.free {
		if cap(block) >= size && bits.Len(uint(cap(block))) == bits.Len(uint(size)) {
			r.free = append(r.free[:i], r.free[i+1:]...)
			return block[:size:size]
		}
	}
	return make([]byte, size)
}

func (r *recycler) Reallocate(size int, old []byte) []byte {
	block := r.Allocate(size)
	copy(block, old)
	return block
}

func (r *recycler) Free(block []byte) {
	const kept = 16
	if len(r.free) == kept {
		r.free = append(r.free[:0], r.free[1:]...)
	}
	r.free = append(r.free, block)
}
