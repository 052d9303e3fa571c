package estimate

// The autocorrelation is measured as a multiple-tau correlator does it: in
// tiers of 64 lags, each with bins four times as wide as the one before. Only
// bins that hold spikes are visited, so a spike costs at most 64 products in a
// tier, whatever the rate and the duration.
//
// Wide bins cannot follow a rhythm. If there is one, the finest tier is
// measured again over the lags of the next tiers, and takes their place. The
// number of tiers that it replaces is the depth.
const (
	tierLags  = 64
	tierShift = 2
	firstLag  = tierLags >> tierShift // of every tier but the finest
	maxTiers  = 5
	maxDepth  = 3
)

// A tier covers the lags from first to end−1, in its own bins.
type tier struct {
	first, end int
	shift      int // a bin holds 2^shift of the clock's
	bins       int
	width      float64
}

// tiers returns the tiers whose lags reach a quarter of the window at most.
func (c clock) tiers(depth int) []tier {
	var tiers []tier
	for i := range maxTiers {
		t := tier{first: firstLag, end: tierLags, shift: tierShift * i}
		t.bins, t.width = c.bins>>t.shift, c.width*float64(int(1)<<t.shift)
		if i == 0 {
			t.first, t.end = 0, tierLags<<(tierShift*depth)
		}
		if t.end = min(t.end, t.bins/4+1); t.bins/4 > t.first && (i == 0 || i > depth) {
			tiers = append(tiers, t)
		}
	}
	return tiers
}

// A lagGrid lists the lags of all tiers.
type lagGrid struct {
	lags    []float64
	widths  []float64 // of the bins at each lag
	weights []float64 // in an integral from lag 0
}

// newLagGrid returns the lags of the tiers. Binning spreads a pair over two
// neighbouring lags, so a tier fades in over one of its bins, and the finer
// tier fades out to match.
func newLagGrid(tiers []tier) (g lagGrid) {
	for i, t := range tiers {
		for k := t.first; k < t.end; k++ {
			weight := t.width
			if k == 0 {
				weight /= 2
			} else if i < len(tiers)-1 {
				weight *= min(1, float64(t.end-k)*t.width/tiers[i+1].width)
			}
			g.lags = append(g.lags, float64(k)*t.width)
			g.widths, g.weights = append(g.widths, t.width), append(g.weights, weight)
		}
	}
	return g
}

// A filledBin is a bin in which one neuron has spikes.
type filledBin struct{ bin, count int32 }

// blockSums holds what a group of neurons adds up in one tier and one block.
// With x the count in a bin and m its neuron's mean in the trial, they give
// Σ (x[t] − m)(x[t+k] − m) over the bins t of the block.
type blockSums struct {
	pairs []int64   // Σ x[t] x[t+k]; a spike does not pair with itself
	total float64   // Σ m x[t]
	head  []float64 // Σ m x[edge+k]

	// In the first block of a trial only:
	tail    []float64 // Σ m x[bins−1−k]
	squares float64   // Σ m²
}

type tierSums struct {
	tier
	edges  []int // of the pieces of a trial
	blocks []blockSums
}

// A correlator sums the autocorrelations of a group of neurons.
type correlator struct {
	*recording
	sums   []tierSums
	filled []filledBin
}

func newCorrelator(r *recording, tiers []tier) *correlator {
	c := &correlator{recording: r, sums: make([]tierSums, len(tiers))}
	for i, t := range tiers {
		s := &c.sums[i]
		s.tier, s.blocks = t, make([]blockSums, r.blocks)
		for p := range r.pieces + 1 {
			s.edges = append(s.edges, r.pieceEdge(p, t.bins))
		}
		pairs, head := make([]int64, r.blocks*t.end), make([]float64, r.blocks*t.end)
		for b := range s.blocks {
			s.blocks[b] = blockSums{pairs: pairs[b*t.end:][:t.end], head: head[b*t.end:][:t.end]}
			if b%r.pieces == 0 {
				s.blocks[b].tail = make([]float64, t.end)
			}
		}
	}
	return c
}

// add takes one neuron. Spikes pair only within a trial.
func (c *correlator) add(neuron int) {
	perSecond := 1 / c.width
	for _, trial := range c.trials {
		filled := c.filled[:0]
		for _, t := range trial.train(neuron) {
			bin := int32(t * perSecond)
			if int(bin) >= c.bins {
				break
			}
			filled = append(filled, filledBin{bin, 1})
		}
		if len(filled) == 0 {
			continue
		}
		mean := float64(len(filled)) / float64(c.bins)
		c.filled = append(filled, filledBin{}) // room for the sentinel of tierSums.add
		filled = c.filled[:len(filled)]

		shift := 0
		for i := range c.sums {
			s := &c.sums[i]
			filled, shift = coarsen(filled, s.shift-shift, s.bins), s.shift
			s.add(s.blocks[trial.firstBlock:][:c.pieces], filled, mean*float64(int(1)<<shift))
		}
	}
}

// coarsen joins 2^shift bins into one, in place, and drops those from limit on.
func coarsen(filled []filledBin, shift, limit int) []filledBin {
	last, previous, count := -1, int32(-1), int32(0)
	for _, f := range filled {
		bin := f.bin >> (shift & 31)
		next, sum := last+1, f.count
		if bin == previous { // written so that it compiles without a branch
			next, sum = last, count+f.count
		}
		last, previous, count = next, bin, sum
		filled[last] = filledBin{bin, count}
	}
	for last >= 0 && int(filled[last].bin) >= limit {
		last--
	}
	return filled[:last+1]
}

// add takes one neuron in one trial, whose blocks are given. The slice of bins
// must have room for one more element.
func (s *tierSums) add(blocks []blockSums, filled []filledBin, mean float64) {
	blocks[0].squares += mean * mean
	ended := append(filled, filledBin{bin: int32(s.bins + s.end)})
	from := 0
	for p := range blocks {
		block := &blocks[p]
		for _, f := range filled[from:] {
			k := int(f.bin) - s.edges[p]
			if k >= s.end {
				break
			}
			block.head[k] += mean * float64(f.count)
		}
		to, count := from, int64(0)
		for int(ended[to].bin) < s.edges[p+1] {
			count += int64(ended[to].count)
			to++
		}
		block.total += mean * float64(count)
		addPairs(block.pairs, ended[from:], to-from, int32(s.first))
		if s.first == 0 {
			block.pairs[0] -= count
		}
		from = to
	}
	for i := len(filled) - 1; i >= 0; i-- {
		k := s.bins - 1 - int(filled[i].bin)
		if k >= s.end {
			break
		}
		blocks[0].tail[k] += mean * float64(filled[i].count)
	}
}

// addPairs pairs each of the first n bins with the later ones, from the lag
// first on. The last bin must lie out of reach of all others.
func addPairs(pairs []int64, filled []filledBin, n int, first int32) {
	near := 0
	for _, a := range filled[:n] {
		for filled[near].bin-a.bin < first {
			near++
		}
		count := int64(a.count)
		for _, b := range filled[near:] {
			lag := uint(uint32(b.bin - a.bin))
			if lag >= uint(len(pairs)) {
				break
			}
			pairs[lag] += count * int64(b.count)
		}
	}
}

// store writes the group's sums of products, in Hz² s, to sums[lag][firstCell+block].
func (c *correlator) store(sums [][]float64, firstCell int) {
	for i := range c.sums {
		s := &c.sums[i]
		for b := 0; b < len(s.blocks); b += c.pieces {
			s.store(s.blocks[b:][:c.pieces], sums, firstCell+b)
		}
		sums = sums[s.end-s.first:]
	}
}

// store does that for the blocks of one trial, or of trials that share them.
func (s *tierSums) store(blocks []blockSums, sums [][]float64, firstCell int) {
	var before [maxBlocks + 1]float64 // Σ m x over the bins before each edge
	for p, block := range blocks {
		before[p+1] = before[p] + block.total
	}
	all := before[len(blocks)]
	shifted, lastStart := before, all // the same before each edge plus the lag, and before the end less the lag
	for k := range s.end {
		for p := 0; k >= s.first && p < len(blocks) && s.edges[p] < s.bins-k; p++ {
			end, early, late := s.edges[p+1], before[p+1], shifted[p+1]
			if end >= s.bins-k {
				end, early, late = s.bins-k, lastStart, all
			}
			sum := float64(blocks[p].pairs[k]) - (early - before[p]) - (late - shifted[p])
			sums[k-s.first][firstCell+p] = (sum + blocks[0].squares*float64(end-s.edges[p])) / s.width
		}
		for p := range blocks {
			shifted[p] += blocks[p].head[k]
		}
		lastStart -= blocks[0].tail[k]
	}
}

// pairTimes returns, for each lag and block, the time in which a pair of spikes
// at that lag can start.
func (r *recording) pairTimes(tiers []tier) (times [][]float64) {
	ofPiece := make([]float64, r.pieces)
	for _, t := range tiers {
		for k := t.first; k < t.end; k++ {
			for p := range ofPiece {
				bins := min(r.pieceEdge(p+1, t.bins), t.bins-k) - r.pieceEdge(p, t.bins)
				ofPiece[p] = float64(max(bins, 0)) * t.width
			}
			times = append(times, r.overBlocks(ofPiece))
		}
	}
	return times
}
