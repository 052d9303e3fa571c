// Package queue holds deliveries until they are due.
//
// An engine has a queue for every step of the longest delay, and few of them
// are long at any time. So queues borrow pages from a pool, which keeps the
// memory at what is in flight, and that memory in the cache.
package queue

import "unsafe"

const (
	// PageSize is the number of entries in a page, a whole number of batches for the vector kernels.
	PageSize = 128
	// slab is the number of pages that are allocated together.
	slab = 16
)

// page lies apart from its items, so that following a queue does not miss the cache.
type page[T any] struct {
	items *[PageSize]T
	next  *page[T]
}

// Pool is the spare pages of one thread's queues. The zero value is ready for use.
type Pool[T any] struct{ free *page[T] }

// Queue is a list in order of arrival.
type Queue[T any] struct {
	items       *[PageSize]T // of the last page
	room        uint         // there
	first, last *page[T]
	pool        *Pool[T]
}

// Ring returns n empty queues.
func (p *Pool[T]) Ring(n int) []Queue[T] {
	ring := make([]Queue[T], n)
	for i := range ring {
		ring[i].pool = p
	}
	return ring
}

// Full reports whether [Queue.Grow] must come before the next [Queue.Push]. As
// one method they would be too large to inline.
func (q *Queue[T]) Full() bool { return q.room == 0 }

// Push appends to a queue that is not full.
func (q *Queue[T]) Push(x T) {
	q.room--
	// As q.items[i] this would first read the page, to check for nil, and so miss the cache.
	*(*T)(unsafe.Add(unsafe.Pointer(q.items), uintptr(PageSize-1-q.room)*unsafe.Sizeof(x))) = x
}

// Grow adds a page.
func (q *Queue[T]) Grow() {
	if q.pool.free == nil {
		pages, items := new([slab]page[T]), new([slab][PageSize]T)
		for i := range pages {
			pages[i], q.pool.free = page[T]{&items[i], q.pool.free}, &pages[i]
		}
	}
	added := q.pool.free
	if q.pool.free = added.next; q.first == nil {
		q.first = added
	} else {
		q.last.next = added
	}
	q.last, q.items, q.room = added, added.items, PageSize
}

// Lend adds a page that the caller fills, and returns its last entry. Before the queue is
// emptied, [Queue.Settle] must tell it the room that is left.
func (q *Queue[T]) Lend() *T {
	q.Grow()
	return &q.items[PageSize-1]
}

// Settle ends a loan.
func (q *Queue[T]) Settle(room int) { q.room = uint(room) }

// Drain appends everything to dst and empties the queue.
func (q *Queue[T]) Drain(dst []T) []T {
	if q.first == nil {
		return dst
	}
	for p := q.first; p != q.last; p = p.next {
		dst = append(dst, p.items[:]...)
	}
	dst = append(dst, q.last.items[:PageSize-q.room]...)
	q.release()
	return dst
}

// Take is [Queue.Drain] without a copy: it appends the pages. They are valid until
// the next [Queue.Grow] of any queue of the pool.
func (q *Queue[T]) Take(dst [][]T) [][]T {
	if q.first == nil {
		return dst
	}
	for p := q.first; p != q.last; p = p.next {
		dst = append(dst, p.items[:])
	}
	dst = append(dst, q.last.items[:PageSize-q.room])
	q.release()
	return dst
}

func (q *Queue[T]) release() {
	q.last.next, q.pool.free = q.pool.free, q.first
	q.first, q.last, q.room = nil, nil, 0
}
