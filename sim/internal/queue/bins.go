package queue

import (
	"sync"
	"unsafe"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
)

const (
	chunkEvents = 8 // of the [kernel.Mixed] packing
	// handful is how many pages a thread takes from the store at a time.
	handful = 64
)

// Store is the pages that the [Bins] of several threads share. Page 0 is never used, and stands for none.
type Store struct {
	events []uint32
	page   uint32   // the number of events in one
	before []uint32 // for each page, the one before it in its queue

	mu    sync.Mutex
	free  []uint32
	fresh int // the first page that was never used
}

// NewStore takes its pages from the given memory, from the front. An event's place there must fit 32 bits.
// The size of a page is a power of two, and at least a chunk.
func NewStore(memory []uint32, page int) *Store {
	pages := len(memory) / (page + 1)
	return &Store{events: memory, page: uint32(page), before: memory[pages*page:][:pages], fresh: 1}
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

	store *Store
	path  kernel.Path
	ends  []uint32 // the place after each queue's last event; 0 if it has none
	pages []uint16 // the number that each queue has
	spare []uint32
}

// NewBins returns n empty queues.
func (s *Store) NewBins(path kernel.Path, n int) *Bins {
	return &Bins{store: s, path: path, ends: hugemem.Aligned[uint32](n), pages: make([]uint16, n)}
}

// Push appends each event to its queue. It returns false if the store has run out.
func (b *Bins) Push(queues, events []uint32) bool {
	s := b.store
	for i := 0; i < len(queues); i++ {
		i += b.path.Enqueue(s.events, b.ends, queues[i:], events[i:], s.page-1)
		if i < len(queues) && !b.open(queues[i], events[i]) {
			return false
		}
	}
	return true
}

// open starts a new page with an event.
func (b *Bins) open(queue, event uint32) bool {
	if int(b.pages[queue]) == b.Limit {
		b.Long(queue)
	}
	if len(b.spare) == 0 && !b.borrow() {
		return false
	}
	s, page := b.store, b.spare[len(b.spare)-1]
	b.spare, s.before[page] = b.spare[:len(b.spare)-1], s.lastPage(b.ends[queue])
	s.events[page*s.page], b.ends[queue] = event, page*s.page+1
	if b.pages[queue]++; len(b.spare) > 0 { // a store that misses holds up all that follow
		b.path.PrefetchBytes(unsafe.Pointer(&s.events[b.spare[len(b.spare)-1]*s.page]), 2*hugemem.Alignment)
	}
	return true
}

func (s *Store) lastPage(end uint32) uint32 { return (max(end, 1) - 1) / s.page }

func (b *Bins) borrow() bool {
	s := b.store
	s.mu.Lock()
	defer s.mu.Unlock()
	keep := max(len(s.free)-handful, 0)
	b.spare, s.free = append(b.spare, s.free[keep:]...), s.free[:keep]
	for ; len(b.spare) < handful && s.fresh < len(s.before); s.fresh++ {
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
	for from.ends[queue], from.pages[queue] = 0, 0; end%chunkEvents != 0; end++ {
		s.events[end] = 0 // adds nothing
	}
	for page := s.lastPage(end); page != 0; page, end = s.before[page], (s.before[page]+1)*s.page {
		for first, last := page*s.page/chunkEvents, end/chunkEvents; first < last; first += kernel.MaxChunks {
			groups = append(groups, kernel.Group{First: first, Chunks: min(last-first, kernel.MaxChunks)})
		}
		b.spare = append(b.spare, page)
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
