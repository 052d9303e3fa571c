package queue

import (
	"sync"
	"unsafe"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
)

const (
	chunkEvents = 8 // of the [kernel.Mixed] packing
	// BinPage is the number of events in a page of [Bins], which is one whole [kernel.Group].
	BinPage = kernel.MaxChunks * chunkEvents
	// handful is how many pages a thread takes from the store at a time.
	handful = 64
)

// Store is the pages that the [Bins] of several threads share. Page 0 is never used, and stands for none.
type Store struct {
	events []uint32
	pages  []binPage

	mu    sync.Mutex
	free  []uint32
	fresh int // the first page that was never used
}

type binPage struct {
	before uint32 // in its queue
	number uint32 // there, from 1
}

// NewStore takes its pages from the given memory, from the front. An event's place there must fit 32 bits.
func NewStore(memory []uint32) *Store {
	return &Store{events: memory, pages: make([]binPage, len(memory)/BinPage), fresh: 1}
}

// Chunks returns the memory in which the groups of [Bins.Take] lie.
func (s *Store) Chunks() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&s.events[0])), 4*len(s.events))
}

// Bins are one thread's queues for events whose order does not matter. Only the end of each queue has to be
// at hand, so many of them fit the cache.
type Bins struct {
	// Long is called when a queue has Limit full pages and needs another. It must take them.
	Long  func(queue uint32)
	Limit int

	store     *Store
	path      kernel.Path
	ends      []uint32 // the place after each queue's last event; 0 if it has none
	spare     []uint32 // pages
	addresses [4 * BinPage / hugemem.Alignment]unsafe.Pointer
}

// NewBins returns n empty queues.
func (s *Store) NewBins(path kernel.Path, n int) *Bins {
	return &Bins{store: s, path: path, ends: hugemem.Aligned[uint32](n)}
}

// Push appends each event to its queue. It returns false if the store has run out.
func (b *Bins) Push(queues, events []uint32) bool {
	for i := 0; ; i++ {
		if i += fill(b.store.events, b.ends, queues[i:], events[i:]); i == len(queues) {
			return true
		}
		if !b.open(queues[i], events[i]) {
			return false
		}
	}
}

// fill pushes events until one needs a new page, and returns their number.
//
//go:noinline
func fill(store, ends, queues, events []uint32) int {
	events, to := events[:len(queues)], unsafe.Pointer(&store[0])
	for i, queue := range queues {
		end := ends[queue]
		if end%BinPage == 0 {
			return i
		}
		*(*uint32)(unsafe.Add(to, 4*uintptr(end))), ends[queue] = events[i], end+1
	}
	return len(queues)
}

// open starts a new page with an event.
func (b *Bins) open(queue, event uint32) bool {
	s, last := b.store, lastPage(b.ends[queue])
	if int(s.pages[last].number) >= b.Limit {
		b.Long(queue)
		last = 0
	}
	if len(b.spare) == 0 && !b.borrow() {
		return false
	}
	page := b.spare[len(b.spare)-1]
	b.spare, s.pages[page] = b.spare[:len(b.spare)-1], binPage{last, s.pages[last].number + 1}
	s.events[page*BinPage], b.ends[queue] = event, page*BinPage+1
	if last != 0 { // the queue is a busy one
		for i := range b.addresses {
			b.addresses[i] = unsafe.Pointer(&s.events[int(page)*BinPage+i*hugemem.Alignment/4])
		}
		b.path.Prefetch(b.addresses[1:])
	}
	return true
}

func lastPage(end uint32) uint32 { return (max(end, 1) - 1) / BinPage }

func (b *Bins) borrow() bool {
	s := b.store
	s.mu.Lock()
	defer s.mu.Unlock()
	keep := max(len(s.free)-handful, 0)
	b.spare, s.free = append(b.spare, s.free[keep:]...), s.free[:keep]
	for ; len(b.spare) < handful && s.fresh < len(s.pages); s.fresh++ {
		b.spare = append(b.spare, uint32(s.fresh))
	}
	return len(b.spare) > 0
}

// Take empties a queue of any thread's bins, and appends its events as groups of chunks. They are valid until the
// next [Bins.Push] or [Bins.Share] of b. Meanwhile, other threads may only take other queues.
func (b *Bins) Take(groups []kernel.Group, from *Bins, queue uint32) []kernel.Group {
	end, s := from.ends[queue], b.store
	if end == 0 {
		return groups
	}
	for from.ends[queue] = 0; end%chunkEvents != 0; end++ {
		s.events[end] = 0 // adds nothing
	}
	for page := lastPage(end); page != 0; page = s.pages[page].before {
		groups = append(groups, kernel.Group{First: page * kernel.MaxChunks, Chunks: kernel.MaxChunks})
		if b.spare = append(b.spare, page); page == lastPage(end) {
			groups[len(groups)-1].Chunks = (end - page*BinPage) / chunkEvents
		}
	}
	return groups
}

// Share returns the spare pages to the store.
func (b *Bins) Share() {
	s := b.store
	s.mu.Lock()
	defer s.mu.Unlock()
	s.free, b.spare = append(s.free, b.spare...), b.spare[:0]
}
