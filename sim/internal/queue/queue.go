// Package queue holds deliveries until they are due.
//
// An engine has a queue for every step of the longest delay, and few of them
// are long at any time. So queues borrow pages from a pool, which keeps the
// memory at what is in flight, and that memory in the cache.
package queue

const pageSize = 64

// Pool is the spare pages of one thread's queues. The zero value is ready for use.
type Pool[T any] struct{ free [][]T }

// Queue is a list in order of arrival.
type Queue[T any] struct {
	last []T
	full [][]T
	pool *Pool[T]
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
func (q *Queue[T]) Full() bool { return len(q.last) == cap(q.last) }

// Push appends to a queue that is not full.
func (q *Queue[T]) Push(x T) {
	q.last = q.last[:len(q.last)+1]
	q.last[len(q.last)-1] = x
}

// Grow adds a page.
func (q *Queue[T]) Grow() {
	if q.last != nil {
		q.full = append(q.full, q.last)
	}
	if free := q.pool.free; len(free) > 0 {
		q.last, q.pool.free = free[len(free)-1][:0], free[:len(free)-1]
	} else {
		q.last = make([]T, 0, pageSize)
	}
}

// Drain appends everything to dst and empties the queue.
func (q *Queue[T]) Drain(dst []T) []T {
	if q.last == nil {
		return dst
	}
	q.full = append(q.full, q.last)
	for _, page := range q.full {
		dst = append(dst, page...)
	}
	q.pool.free = append(q.pool.free, q.full...)
	q.last, q.full = nil, q.full[:0]
	return dst
}
