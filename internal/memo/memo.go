// Package memo keeps the results of pure functions, within a bound on their size.
package memo

import "sync"

// Table holds results by their arguments. It is safe for concurrent use, and its callers must not change what it
// returns. When it is full it forgets everything, which costs time but changes no result.
type Table[K comparable, V any] struct {
	Capacity int // the largest sum of sizes

	mu     sync.RWMutex
	values map[K]V
	size   int
}

// Get returns the result for a key. If it has none, it keeps the one from compute, which has the given size.
func (t *Table[K, V]) Get(key K, size int, compute func() V) V {
	t.mu.RLock()
	value, known := t.values[key]
	t.mu.RUnlock()
	if known {
		return value
	}
	value = compute()
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.values == nil || t.size+size > t.Capacity {
		t.values, t.size = map[K]V{}, 0
	}
	t.values[key], t.size = value, t.size+size
	return value
}
