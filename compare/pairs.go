package compare

// The autocorrelation is measured as a multiple-tau correlator does it: in
// tiers of 64 lags, each with bins four times as wide as the one before. Only
// bins that hold spikes are visited, so a spike costs at most 64 products in a
// tier, whatever the rate and the duration.
const (
	tierLags  = 64
	tierShift = 2
	firstLag  = tierLags >> tierShift // of every tier but the finest
	maxTiers  = 5
)

// A tier covers the lags from first to end−1, in its own bins.
type tier struct {
	first, end int
	bins       int
	width      float64
}

// tiers returns the tiers whose lags reach a quarter of the window at most.
func (c clock) tiers() []tier {
	var tiers []tier
	t := tier{bins: c.bins, width: c.width}
	for len(tiers) < maxTiers && t.bins/4 > t.first {
		t.end = min(tierLags, t.bins/4+1)
		tiers = append(tiers, t)
		t = tier{first: firstLag, bins: t.bins >> tierShift, width: t.width * (1 << tierShift)}
	}
	return tiers
}

// lags returns the lags of all tiers and their weights in an integral from lag
// 0. Binning spreads a pair over two neighbouring lags, so a tier fades in over
// one of its bins, and the finer tier fades out to match.
func (c clock) lags() (lags, weights []float64) {
	tiers := c.tiers()
	for i, t := range tiers {
		for k := t.first; k < t.end; k++ {
			weight := t.width
			if k == 0 {
				weight /= 2
			} else if i < len(tiers)-1 {
				weight *= min(1, float64(tierLags-k)/(1<<tierShift))
			}
			lags, weights = append(lags, float64(k)*t.width), append(weights, weight)
		}
	}
	return lags, weights
}

// A filledBin is a bin in which one neuron has spikes.
type filledBin struct{ bin, count int32 }

// tierSums holds what a group of neurons adds up in one tier. With x the count
// in a bin and m its neuron's mean, they give Σ (x[t] − m)(x[t+k] − m) over the
// bins t of each block.
type tierSums struct {
	tier
	edges   []int
	pairs   [maxBlocks][tierLags]int64   // Σ x[t] x[t+k]; a spike does not pair with itself
	total   [maxBlocks]float64           // Σ m x[t]
	head    [maxBlocks][tierLags]float64 // Σ m x[edge+k]
	tail    [tierLags]float64            // Σ m x[bins−1−k]
	squares float64                      // Σ m²
}

// A correlator sums the autocorrelations of a group of neurons.
type correlator struct {
	clock
	sums   []tierSums
	filled []filledBin
}

func newCorrelator(c clock) *correlator {
	tiers := c.tiers()
	r := &correlator{clock: c, sums: make([]tierSums, len(tiers))}
	for i, t := range tiers {
		r.sums[i].tier = t
		for b := range c.blocks + 1 {
			r.sums[i].edges = append(r.sums[i].edges, c.blockEdge(b, t.bins))
		}
	}
	return r
}

func (c *correlator) add(train []float64) {
	filled, perSecond := c.filled[:0], 1/c.width
	for _, t := range train {
		bin := int32(t * perSecond)
		if int(bin) >= c.bins {
			break
		}
		filled = append(filled, filledBin{bin, 1})
	}
	if len(filled) == 0 {
		return
	}
	mean := float64(len(filled)) / float64(c.bins)
	c.filled = append(filled, filledBin{}) // room for the sentinel of tierSums.add
	filled = c.filled[:len(filled)]

	shift := 0
	for i := range c.sums {
		filled = coarsen(filled, shift, c.sums[i].bins)
		c.sums[i].add(filled, mean)
		shift = tierShift
		mean *= 1 << tierShift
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

// add takes one neuron. The slice must have room for one more element.
func (s *tierSums) add(filled []filledBin, mean float64) {
	s.squares += mean * mean
	ended := append(filled, filledBin{bin: int32(s.bins + tierLags)})
	from := 0
	for b, edge := range s.edges[:len(s.edges)-1] {
		for _, f := range filled[from:] {
			k := int(f.bin) - edge
			if k >= tierLags {
				break
			}
			s.head[b][k] += mean * float64(f.count)
		}
		to, count := from, int64(0)
		for int(ended[to].bin) < s.edges[b+1] {
			count += int64(ended[to].count)
			to++
		}
		s.total[b] += mean * float64(count)
		addPairs(&s.pairs[b], ended[from:], to-from, int32(s.first))
		if s.first == 0 {
			s.pairs[b][0] -= count
		}
		from = to
	}
	for i := len(filled) - 1; i >= 0; i-- {
		k := s.bins - 1 - int(filled[i].bin)
		if k >= tierLags {
			break
		}
		s.tail[k] += mean * float64(filled[i].count)
	}
}

// addPairs pairs each of the first n bins with the later ones, from the lag
// first on. The last bin must lie out of reach of all others.
func addPairs(pairs *[tierLags]int64, filled []filledBin, n int, first int32) {
	near := 0
	for _, a := range filled[:n] {
		for filled[near].bin-a.bin < first {
			near++
		}
		count := int64(a.count)
		for _, b := range filled[near:] {
			lag := uint32(b.bin - a.bin)
			if lag >= tierLags {
				break
			}
			pairs[lag] += count * int64(b.count)
		}
	}
}

// store writes the group's sums of products, in Hz² s, to sums[lag][block].
func (c *correlator) store(sums [][]float64, firstCell int) {
	for i := range c.sums {
		s := &c.sums[i]
		before := make([]float64, c.blocks+1) // Σ m x over the bins before each edge
		for b := range c.blocks {
			before[b+1] = before[b] + s.total[b]
		}
		shifted := append([]float64(nil), before...) // and before each edge plus the lag
		lastStart := before[c.blocks]                // and before the end less the lag
		for k := range s.end {
			for b := 0; k >= s.first && b < c.blocks && s.edges[b] < s.bins-k; b++ {
				end, early, late := s.edges[b+1], before[b+1], shifted[b+1]
				if end >= s.bins-k {
					end, early, late = s.bins-k, lastStart, before[c.blocks]
				}
				sum := float64(s.pairs[b][k]) - (early - before[b]) - (late - shifted[b]) + s.squares*float64(end-s.edges[b])
				sums[k-s.first][firstCell+b] = sum / s.width
			}
			for b := range c.blocks {
				shifted[b] += s.head[b][k]
			}
			lastStart -= s.tail[k]
		}
		sums = sums[s.end-s.first:]
	}
}

// covariances turns the sums of all groups into the mean of
// (x(t) − r)(x(t+τ) − r) at each lag, where r is each neuron's measured rate.
func (c clock) covariances(d design, sums [][]float64, ofGroup []float64) []quantity {
	var means []quantity
	ofBlock := make([]float64, c.blocks)
	for _, t := range c.tiers() {
		for k := t.first; k < t.end; k++ {
			for b := range ofBlock {
				bins := min(c.blockEdge(b+1, t.bins), t.bins-k) - c.blockEdge(b, t.bins)
				ofBlock[b] = float64(max(bins, 0)) * t.width
			}
			means = append(means, d.mean(sums[len(means)], ofGroup, ofBlock))
		}
	}
	return means
}
