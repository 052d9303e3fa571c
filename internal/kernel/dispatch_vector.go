//go:build amd64 || arm64

package kernel

import "unsafe"

// The wrappers below index the last element that the assembly will touch, so
// that a slice which is too short panics instead of corrupting memory.

func (p Path) countRows(dst []float32, r *Rows, weight float32) {
	countRowsOn[p](&dst[0], len(dst), &r.Bits[0], r.Stride, r.Ahead, &r.Sources[0], len(r.Sources), r.First, weight)
}

func (p Path) sumRows(dst []float64, r *Rows, values []float64) {
	_ = values[len(r.Sources)-1]
	sumRowsOn[p](&dst[0], len(dst), &r.Bits[0], r.Stride, r.Ahead, &r.Sources[0], len(r.Sources), r.First, &values[0])
}

func (p Path) stepLIF(voltage, current []float32, fired []uint64, c *LIF) {
	n := len(voltage)
	_, _ = current[n-1], fired[n/Word-1]
	stepLIFOn[p](&voltage[0], &current[0], &fired[0], n, c.Leak, c.CurrentLeak, c.Threshold)
}

func (p Path) stepSplitLIF(voltage, current, inhibitory []float32, fired []uint64, c *LIF) {
	n := len(voltage)
	_, _, _ = current[n-1], inhibitory[n-1], fired[n/Word-1]
	stepSplitLIFOn[p](&voltage[0], &current[0], &fired[0], n, c.Leak, c.CurrentLeak, c.Threshold,
		&inhibitory[0], c.InhibitoryLeak)
}

func (p Path) stepJumpLIF(voltage []float32, fired []uint64, c *LIF) {
	n := len(voltage)
	_ = fired[n/Word-1]
	stepJumpLIFOn[p](&voltage[0], &fired[0], n, c.Leak, c.Threshold)
}

func (p Path) stepGLM(state, spent, budget []float32, fired []uint64, c *GLM) {
	n := len(state)
	_, _, _ = spent[n-1], budget[n-1], fired[n/Word-1]
	run := stepExpOn[p]
	if c.Saturating {
		run = stepErfOn[p]
	}
	run(&state[0], &spent[0], &budget[0], &fired[0], n, c.Leak, c.Level, c.Offset)
}

func (p Path) stepMembrane(m *Membrane[float32], fired []uint64) bool {
	const hasJumps, hasExcess, hasTerms = 1, 2, 4
	n, options := len(m.Voltage), 0
	_, _ = m.Free[n-1], fired[n/Word-1]
	if m.Jumps != nil {
		_, options = m.Jumps[n-1], options|hasJumps
	}
	if m.Excess != nil {
		_, options = m.Excess[n-1], options|hasExcess
	}
	for i := range m.Terms {
		if _, options = m.Terms[i].State[n-1], options|hasTerms; m.Terms[i].acts&hasSource != 0 {
			_ = m.Terms[i].Source[n-1]
		}
		if m.Terms[i].acts&hasSums != 0 {
			_ = m.Terms[i].sums[n-1]
		}
	}
	run := stepLeakyOn[p]
	switch m.Form {
	case Shunted:
		run = stepShuntedOn[p]
	case Exponential:
		run = stepExponentialOn[p]
	case Leaky:
	}
	m.overloaded = 0
	run(&m.Shunt, &m.Voltage[0], &m.Free[0], unsafe.SliceData(m.Jumps), unsafe.SliceData(m.Excess), &fired[0], n,
		(*byte)(unsafe.Pointer(unsafe.SliceData(m.Terms))), len(m.Terms), options, &m.overloaded)
	return m.overloaded == 0
}

func (p Path) driveLIF(voltage, current []float32, fired []uint64, c *LIF, d *Drive) {
	n := len(voltage)
	_, _, _, _ = current[n-1], fired[n/Word-1], d.Sums[n-1], d.Generators[(n-1)/Block]
	driveLIFOn[p](&voltage[0], &current[0], &fired[0], n, c.Leak, c.CurrentLeak, c.Threshold,
		&d.Sums[0], &d.Generators[0][0][0], &d.Table[0], d.Unit, d.Weight)
}

func (p Path) sweepLIF(
	s *Sweep, voltage, current, threshold []float64, flagged []uint64, leak, currentLeak, response float64,
) {
	n := len(voltage)
	_, _, _, _ = s.Voltage[n-1], current[n-1], threshold[n-1], flagged[n/Word-1]
	sweepLIFOn[p](&s.Sums[0][0], &voltage[0], &current[0], &threshold[0], &flagged[0], n,
		leak, currentLeak, response, Trickle)
}

func (p Path) sweepGLM(s *Sweep, voltage, offset []float64, bounds []float32, leak, scale float64) {
	n := len(voltage)
	_, _, _ = s.Voltage[n-1], offset[n-1], bounds[n-1]
	sweepGLMOn[p](&s.Sums[0][0], &voltage[0], &offset[0], &bounds[0], n, leak, 1/leak, scale, Trickle)
}

func (p Path) addPoisson(dst []float32, source *Poisson) {
	_ = source.Generators[(len(dst)-1)/Block]
	addPoissonOn[p](&dst[0], len(dst), &source.Generators[0][0][0], &source.Table[0], source.Weight)
}

func (p Path) normals(dst []float32, generators []Generator) {
	_ = generators[(len(dst)-1)/Block]
	normalsOn[p](&dst[0], len(dst), &generators[0][0][0])
}

func (p Path) mix(dst, rows, weights []float32) {
	_ = rows[len(weights)*len(dst)-1]
	mixOn[p](&dst[0], len(dst), &rows[0], &weights[0], len(weights))
}

func (p Path) drain(dst []float32, sums []int32, unit float32) {
	_ = sums[len(dst)-1]
	drainOn[p](&dst[0], len(dst), &sums[0], unit)
}

func (p Path) feed(dst []float32, r *Reader, speed, common float32) {
	const line, ahead = lineSize / 2, 2 * BankRow // in words of eight bytes; ahead is four rows
	_, _ = r.Static[len(dst)-1], r.last[len(dst)/2-1]
	feedOn[p](&dst[0], &r.Static[0], &r.Gain[0], &r.last[0], len(dst), (*uint64)(unsafe.Pointer(&r.bank[0])), line,
		ahead, &r.lines[0], Copies, -r.position, speed, common)
}

// inBatches checks that the slices have room for whole batches of n synapses.
func inBatches[T any](n int, slices ...[]T) {
	for _, s := range slices {
		_ = s[:(n-1)|(Batch-1)+1]
	}
}

func (p Path) drawSynapses(targets, weights, delays []uint32, key *Key, candidates uint32) {
	inBatches(len(targets), targets, weights, delays)
	drawSynapsesOn[p](&targets[0], &weights[0], &delays[0], len(targets), &key[0], &ascending[0], candidates)
}

func (p Path) quantiles(values []float32, words []uint32, l *Law) {
	inBatches(len(words), values)
	inBatches(len(words), words)
	run := quantilesUniformOn[p]
	switch l.Family {
	case Normal:
		run = quantilesNormalOn[p]
	case LogNormal:
		run = quantilesLogNormalOn[p]
	case Uniform:
	}
	run(&values[0], &words[0], len(words), &l.Below)
}

func (p Path) address(events, queues, targets []uint32, weights, delays []float32, a *Addresser) {
	inBatches(len(targets), events, queues, targets)
	inBatches(len(targets), weights, delays)
	addressOn[p](&events[0], &queues[0], &targets[0], &weights[0], &delays[0], len(targets), &a.PerSecond)
}

func enqueueAll(store, ends, queues, events []uint32, inPage uint32) int {
	_ = events[len(queues)-1]
	return len(queues) - enqueue(&store[0], &ends[0], &queues[0], &events[0], len(queues), int(inPage))
}

// lookahead is how many chunks ahead the delivery prefetches.
const lookahead = 48

func (s *Scatterer) scatter(sums []int32, groups []Group) {
	if room := MaxChunks*len(groups) + lookahead; len(s.listed) < room {
		s.listed = make([]uint32, 2*room)
	}
	n := listChunks(&s.listed[0], &groups[0].First, len(groups))
	run := [...]func(*int32, *byte, *uint32, int, int){
		Mixed: scatterMixed, Narrow: scatterNarrow, Wide: scatterWide, WideMixed: scatterWideMixed,
	}
	run[s.Packing](&sums[0], &s.Chunks[0], &s.listed[0], n, min(n, lookahead))
}

func sweepSecond(s *Sweep, current []float64, leak, response float64) {
	_ = s.InhibitoryCurrent[len(current)-1]
	sweepInhibition(&s.Sums[0][0], &current[0], len(current), leak, response, Trickle)
}

func (p Path) drawEvents(events []Event, s *Shower) {
	_ = events[(len(events)-1)|(EventBatch-1)]
	drawEventsOn[p](&events[0].Place, len(events), &s.Generator[0][0])
}

func (p Path) route(r *Router, synapses []Timed) {
	_, _ = r.Briefs[len(synapses)-1], synapses[:len(synapses)+RouteSlack]
	routeOn[p]((*uint64)(&r.Briefs[0]), (*uint64)(&synapses[0]), len(synapses))
}

func (p Path) expand(events []Event, briefs []Brief, scale float64) {
	_ = events[len(briefs)-1]
	expandOn[p](&events[0].Place, (*uint64)(&briefs[0]), len(briefs), scale)
}

func pushAll(tails []Tail, r *Router, start, n int) int {
	_, _ = r.Briefs[start], r.Briefs[n-1]
	return n - push((*uint64)(unsafe.Pointer(&tails[0])), (*uint64)(&r.Briefs[start]), n-start)
}

// sumBatches returns the events that fill no batch.
func (p Path) sumBatches(s *Sweep, charge *[SweepSize]float64, events []Event, r Remainder) []Event {
	_ = r[1]
	n := len(events) &^ (EventBatch - 1)
	if p == AVX512 { // whose batches are twice as large
		if wide := n &^ EventBatch; wide > 0 {
			sumEventsOn[p](&s.Sums[0][0], &charge[0], &events[0].Place, wide, &r[0].Voltage, len(r))
			events, n = events[wide:], n-wide
		}
		p = AVX2
	}
	if n > 0 {
		sumEventsOn[p](&s.Sums[0][0], &charge[0], &events[0].Place, n, &r[0].Voltage, len(r))
	}
	return events[n:]
}

func prefetchBlocks(r *Rows, sources []uint32, blocks int) {
	prefetchRows(blocks, &r.Bits[0], r.Stride, 0, &sources[0], len(sources), r.First)
}

func prefetchAll(addresses []unsafe.Pointer) {
	prefetch((*uintptr)(unsafe.Pointer(&addresses[0])), len(addresses))
}

func prefetchFrom(address unsafe.Pointer, bytes int) {
	prefetchRange((*byte)(address), bytes+int(uintptr(address)%lineSize))
}
