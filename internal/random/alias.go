package random

import (
	"math"
	"math/bits"
)

// Counts draws many Poisson counts by Walker's alias method, at a cost that does not
// grow with their mean. Each count has its probability to within 2⁻³¹.
type Counts struct {
	// The low bits of a random word pick an entry, and the word's size one of its two counts.
	entries []aliasEntry
}

type aliasEntry struct {
	threshold uint32
	counts    [2]float32 // for a word below the threshold, and for any other
}

// NewCounts returns the table for a mean.
func NewCounts(mean float64) *Counts {
	p := NewPoisson(mean)
	shift := bits.Len(uint(len(p.cumulative)))
	// Each entry is picked by this many words, and each count needs its mass of words.
	words, mass, dealt := int64(1)<<(32-shift), make([]int64, 1<<shift), int64(0)
	for k, sum := range p.cumulative {
		upToHere := int64(math.Round(sum / p.cumulative[len(p.cumulative)-1] * (1 << 32)))
		mass[k], dealt = upToHere-dealt, upToHere
	}
	var poor, rich []int
	c := &Counts{make([]aliasEntry, len(mass))}
	for k, m := range mass {
		count := float32(p.least + k)
		if c.entries[k].counts = [2]float32{count, count}; m < words {
			poor = append(poor, k)
		} else {
			rich = append(rich, k)
		}
	}
	for len(poor) > 0 {
		k, giver := poor[0], rich[0]
		c.entries[k].threshold, c.entries[k].counts[1] = uint32(mass[k]<<shift), float32(p.least+giver)
		if poor, mass[giver] = poor[1:], mass[giver]-(words-mass[k]); mass[giver] < words {
			poor, rich = append(poor, giver), rich[1:]
		}
	}
	return c
}

// Fill sets each element of dst, of which there is an even number, to a count.
func (c *Counts) Fill(dst []float32, s *Stream) {
	entries, words := c.entries, s.Burst()
	pick := func(word uint32) float32 {
		entry := &entries[int(word)&(len(entries)-1)]
		return entry.counts[(uint64(entry.threshold)-uint64(word)-1)>>63]
	}
	for i := 1; i < len(dst); i += 2 {
		var word uint64
		word, words = words.Next()
		dst[i-1], dst[i] = pick(uint32(word)), pick(uint32(word>>32))
	}
}
