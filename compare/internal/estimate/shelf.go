package estimate

import (
	"fmt"
	"os"
	"slices"
	"unsafe"

	"github.com/spikefield/spikefield/internal/hugemem"
)

// heldBytes is the most that the moments of all populations of one result hold in memory.
const heldBytes = 16 << 20

// A Shelf moves the bulk of some populations' moments into a temporary file, if together they would exceed
// [heldBytes]. A population has about 2 MB of it however few its neurons are, since each lag and each bin of intervals
// carries its scatter over all cells. Only one population's bulk is needed at a time, to derive or join statistics.
type Shelf struct {
	Populations int // that will be put on it

	file *os.File // closed, and so freed, by the garbage collector once no moments refer to it
	end  int64
}

// A ticket says where the bulk of some moments lies.
type ticket struct {
	file            *os.File
	offset          int64
	lags, intervals int
	frequencies     []int // of each kept network
}

// bulk lists the quantities that go on the shelf. The rate stays, since verdicts need it.
func (m *Moments) bulk() []*quantity {
	list := []*quantity{&m.squaredRate, &m.rateVariance}
	for _, f := range []*fraction{&m.meanCV, &m.squaredCV, &m.fano, &m.meanLV, &m.pairCounts.plain,
		&m.pairCounts.scaled} {
		list = append(list, &f.sum, &f.weight)
	}
	for _, curve := range [][]quantity{m.covariance, m.intervals} {
		for k := range curve {
			list = append(list, &curve[k])
		}
	}
	return list
}

// Put returns m, or a copy without its bulk. Such a copy gives rates, their histograms and the design of the
// recording; all else needs [Moments.Whole]. If no temporary file can be written, m stays whole while memory lasts.
func (s *Shelf) Put(m *Moments) (*Moments, error) {
	if m == nil {
		return nil, nil
	}
	bulk := m.bulk()
	size := 8 * len(bulk) * (1 + len(m.rate.deviations))
	for _, network := range m.kept {
		size += 4 * len(network.periodogram.power)
	}
	if size*s.Populations <= heldBytes {
		return m, nil
	}
	data := make([]byte, 0, size)
	for _, q := range bulk {
		data = append(append(data, bytesOf([]float64{q.value})...), bytesOf(q.deviations)...)
	}
	for _, network := range m.kept {
		data = append(data, bytesOf(network.periodogram.power)...)
	}
	offset, err := s.write(data)
	if err != nil {
		// The garbage collector lets the heap grow to twice what it holds.
		if left := hugemem.Available(); left > 0 && left < int64(2*size*s.Populations) {
			return nil, fmt.Errorf("%w: the statistics of %d populations need a temporary file of %d MB: %w; "+
				"name another folder for it in TMPDIR", hugemem.ErrNoMemory, s.Populations, size*s.Populations>>20, err)
		}
		return m, nil
	}

	slim := *m
	slim.shelved = &ticket{file: s.file, offset: offset, lags: len(m.covariance), intervals: len(m.intervals)}
	slim.covariance, slim.intervals, slim.kept = nil, nil, nil
	for _, q := range slim.bulk() {
		*q = quantity{}
	}
	for _, network := range m.kept {
		slim.shelved.frequencies = append(slim.shelved.frequencies, len(network.periodogram.power))
		slim.kept = append(slim.kept, network.withPower(nil))
	}
	return &slim, nil
}

func (s *Shelf) write(data []byte) (offset int64, err error) {
	if s.file == nil {
		if s.file, err = hugemem.TemporaryFile(); err != nil {
			return 0, err
		}
	}
	offset = s.end
	if _, err = s.file.WriteAt(data, offset); err == nil {
		s.end += int64(len(data))
	}
	return offset, err
}

// Whole returns the moments as they were before [Shelf.Put]. They may be nil.
func (m *Moments) Whole() (*Moments, error) {
	if m == nil || m.shelved == nil {
		return m, nil
	}
	whole, t := *m, m.shelved
	whole.shelved, whole.kept = nil, slices.Clone(m.kept)
	whole.covariance, whole.intervals = make([]quantity, t.lags), make([]quantity, t.intervals)
	bulk, each := whole.bulk(), 1+len(m.rate.deviations)
	numbers := make([]float64, len(bulk)*each)
	parts := [][]byte{bytesOf(numbers)}
	for k, n := range t.frequencies {
		whole.kept[k] = m.kept[k].withPower(make([]float32, n))
		parts = append(parts, bytesOf(whole.kept[k].periodogram.power))
	}
	offset := t.offset
	for _, part := range parts {
		if _, err := t.file.ReadAt(part, offset); err != nil {
			return nil, fmt.Errorf("cannot read the statistics back from their temporary file: %w", err)
		}
		offset += int64(len(part))
	}
	for k, q := range bulk {
		*q = quantity{numbers[k*each], numbers[k*each+1 : (k+1)*each : (k+1)*each]}
	}
	return &whole, nil
}

func (n networkData) withPower(power []float32) *networkData {
	n.periodogram.power = power
	return &n
}

// bytesOf returns the memory of a list.
func bytesOf[T float32 | float64](list []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(list))), len(list)*int(unsafe.Sizeof(T(0))))
}
