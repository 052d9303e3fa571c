package team

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// A waiting worker checks for the next round spins times, and then yields its
// processor to other goroutines. It repeats that for yieldTime, and then
// sleeps. Rounds can be ten microseconds apart, far
// too short for sleeping; but on a busy machine the worker that is being
// waited for may need this very core.
const (
	spins     = 2000
	yieldTime = 100 * time.Microsecond
)

// padded keeps a counter on a cache line of its own.
type padded struct {
	atomic.Int64
	_ [120]byte
}

type rounds struct {
	work    func(part int)
	between func() bool

	current, finished padded
	claimed           []padded // the last round in which each part was taken
	sleepers          padded
	mu                sync.Mutex
	wake, rejoin      sync.Cond // for workers that wait for a round, and for those that are not needed

	active    padded // the workers that are needed
	pacer     pacer
	lastEnded time.Time
}

const over = -1

// Rounds calls work for every part, in parallel, and then between, again and
// again until between returns false. A worker keeps to its own parts, whose
// data is in its cache, but takes over those that nobody has started. So a
// thread that the system has paused delays a round only if it is inside a part.
// And workers rest while fewer of them are faster; see [pacer].
func Rounds(parts int, work func(part int), between func() bool) {
	workers := min(parts, runtime.GOMAXPROCS(0))
	r := &rounds{
		work: work, between: between, claimed: make([]padded, parts), pacer: newPacer(workers), lastEnded: time.Now(),
	}
	r.wake.L, r.rejoin.L = &r.mu, &r.mu
	r.current.Store(1)
	r.active.Store(int64(workers))
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() { r.serve(worker) })
	}
	group.Wait()
}

func (r *rounds) serve(worker int) {
	parts := len(r.claimed)
	for round := r.await(0); round != over; round = r.await(round) {
		active := int(r.active.Load())
		if worker >= active {
			r.rest(worker)
			continue
		}
		first, done := worker*parts/active, 0
		for i := range parts {
			part := (first + i) % parts
			// Looking first spares the owner's cache line a write.
			if claim := &r.claimed[part]; (i == 0 || claim.Load() < round) && claim.CompareAndSwap(round-1, round) {
				r.work(part)
				done++
			}
		}
		if done > 0 && r.finished.Add(int64(done)) == round*int64(parts) {
			r.end(round)
		}
	}
}

// end is called by the worker that finishes the last part of a round, and starts the next.
func (r *rounds) end(round int64) {
	next, active := round+1, r.pacer.most
	if !r.between() {
		next = over
	} else if active > 1 {
		took := time.Since(r.lastEnded)
		r.lastEnded, active = r.lastEnded.Add(took), r.pacer.next(took)
	}
	if int64(active) != r.active.Load() {
		r.active.Store(int64(active))
		r.broadcast(&r.rejoin)
	}
	if r.current.Store(next); r.sleepers.Load() > 0 {
		r.broadcast(&r.wake)
	}
}

func (r *rounds) broadcast(to *sync.Cond) {
	r.mu.Lock()
	defer r.mu.Unlock()
	to.Broadcast()
}

// rest returns when the worker is needed again. All are when the rounds are over.
func (r *rounds) rest(worker int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for int64(worker) >= r.active.Load() {
		r.rejoin.Wait()
	}
}

// await returns the current round, once that is no longer the given one.
func (r *rounds) await(last int64) int64 {
	for start := (time.Time{}); start.IsZero() || time.Since(start) < yieldTime; runtime.Gosched() {
		for range spins {
			if round := r.current.Load(); round != last {
				return round
			}
		}
		if start.IsZero() {
			start = time.Now()
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.sleepers.Add(1)
	defer r.sleepers.Add(-1)
	for r.current.Load() == last {
		r.wake.Wait()
	}
	return r.current.Load()
}

// Batches covers [0, n) with ranges of the given size, on several goroutines.
// Each goroutine calls worker once, for a function with scratch space of its
// own. The only error is that of the context.
func Batches(ctx context.Context, threads, n, size int, worker func() func(start, end int)) error {
	var next atomic.Int64
	var group errgroup.Group
	for range min(threads, runtime.GOMAXPROCS(0), (n+size-1)/size) {
		group.Go(func() error {
			for do := worker(); ctx.Err() == nil; {
				start := int(next.Add(int64(size))) - size
				if start >= n {
					return nil
				}
				do(start, min(start+size, n))
			}
			return ctx.Err()
		})
	}
	return group.Wait()
}
