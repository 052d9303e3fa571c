// Package parallel shares independent pieces of work among the cores.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Fewest is the number of small pieces below which waking a thread costs more than it saves.
const Fewest = 8

// For calls work with each number from 0 to n − 1. The calls come in any order, and some at the same time. So each
// must write only what is its own, and the result then does not depend on the number of threads.
func For(n int, work func(i int)) { If(n >= Fewest, n, work) }

// If is [For] for a caller that knows whether the work is worth sharing.
func If(worth bool, n int, work func(i int)) {
	if !worth {
		for i := range n {
			work(i)
		}
		return
	}
	var next atomic.Int64
	take := func() {
		for i := int(next.Add(1)); i <= n; i = int(next.Add(1)) {
			work(i - 1)
		}
	}
	var others sync.WaitGroup
	for range min(n, runtime.GOMAXPROCS(0)) - 1 {
		others.Go(take)
	}
	take()
	others.Wait()
}

// Map returns the result of work for each number from 0 to n − 1, which it calls as [For] does.
func Map[T any](n int, work func(i int) T) []T {
	results := make([]T, n)
	For(n, func(i int) { results[i] = work(i) })
	return results
}
