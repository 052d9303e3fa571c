// Package hugemem provides large tables outside the garbage-collected heap.
//
// On the heap, a gigabyte of wiring would let a gigabyte of garbage pile up
// before the next collection. Outside it, the tables can also sit on huge
// pages, which random row accesses need.
package hugemem

import (
	"errors"
	"fmt"
	"sync"
	"unsafe"
)

// Alignment is the size of a cache line, on which every table starts.
const Alignment = 64

// smallTable is the size below which a mapping of its own is not worth it.
const smallTable = 1 << 20

const hugePage = 2 << 20

// ErrNoMemory marks a table for which the system has no room.
var ErrNoMemory = errors.New("out of memory")

// Element is a type without pointers.
type Element interface {
	~uint8 | ~uint16 | ~int32 | ~uint32 | ~int64 | ~uint64 | ~float32 | ~float64
}

// Pool owns tables and frees them together. The zero Pool is ready for use,
// from any number of goroutines.
type Pool struct {
	mu       sync.Mutex
	mappings [][]byte
}

// Make returns n zeroed elements that live until the pool is freed. Pages that
// are never written take no memory.
func Make[T Element](p *Pool, n int) ([]T, error) {
	size := n * int(unsafe.Sizeof(T(0)))
	if size < smallTable {
		return Aligned[T](n), nil
	}
	mapping, err := mapPages(size)
	if err != nil {
		return nil, fmt.Errorf("%w: %d MB were refused (%w)", ErrNoMemory, size>>20, err)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.mappings = append(p.mappings, mapping)
	return unsafe.Slice((*T)(unsafe.Pointer(&mapping[0])), n), nil
}

// Footprint estimates the memory that a table of so many bytes takes: on average,
// half of a large table's last huge page goes unused.
func Footprint(bytes float64) float64 {
	if bytes < smallTable {
		return bytes
	}
	return bytes + hugePage/2
}

// Aligned returns n zeroed elements on the heap that share no cache line with
// anything else.
func Aligned[T Element](n int) []T {
	size := int(unsafe.Sizeof(T(0)))
	padded := make([]T, n+2*Alignment/size)
	skip := int(-uintptr(unsafe.Pointer(&padded[0]))%Alignment) / size
	return padded[skip : skip+n : skip+n]
}

// Free releases the pool's tables, which must not be used afterwards.
func (p *Pool) Free() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, mapping := range p.mappings {
		unmapPages(mapping)
	}
	p.mappings = nil
}
