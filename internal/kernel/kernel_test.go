package kernel

import (
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

func floats(r *rand.Rand, n int, scale float64) []float32 {
	xs := make([]float32, n)
	for i := range xs {
		xs[i] = float32(scale * r.NormFloat64())
	}
	return xs
}

// words has room for whole batches.
func words(r *rand.Rand, n int) []uint32 {
	xs := make([]uint32, n, n+Batch)
	for i := range xs {
		xs[i] = r.Uint32()
	}
	return xs
}

func generators(r *rand.Rand, n int) []Generator {
	gs := make([]Generator, (n+Block-1)/Block)
	for i := range gs {
		gs[i].Seed(r.Uint64)
	}
	return gs
}

func randomRows(r *rand.Rand, columns int) *Rows {
	rows := &Rows{Stride: columns/Word + 8, Ahead: 8, First: 1000}
	density := r.IntN(3)
	for range 40 * rows.Stride {
		rows.Bits = append(rows.Bits, []uint64{r.Uint64() & r.Uint64(), r.Uint64(), math.MaxUint64}[density])
	}
	for range []int{1, 15, 16, MaxRows, 1 + r.IntN(16), 1 + r.IntN(MaxRows)}[r.IntN(6)] {
		rows.Sources = append(rows.Sources, uint32(rows.First+r.IntN(40)))
	}
	return rows
}

func (r *Rows) has(source, bit uint32) bool {
	return r.Bits[(int(source)-r.First)*r.Stride+int(bit/64)]>>(bit%64)&1 != 0
}

// Each case draws its input from r and returns everything that the kernel wrote.
var cases = map[string]func(p Path, r *rand.Rand, n int) any{
	"CountRows": func(p Path, r *rand.Rand, n int) any {
		dst := floats(r, (n/Block+1)*Block, 1)
		p.CountRows(dst, randomRows(r, len(dst)), -0.37)
		return dst
	},
	"SumRows": func(p Path, r *rand.Rand, n int) any {
		dst, values := make([]float64, 2*n), make([]float64, MaxRows)
		for i := range values {
			values[i] = r.NormFloat64()
		}
		p.SumRows(dst, randomRows(r, len(dst)), values)
		p.SumRows(dst, randomRows(r, len(dst)), values)
		return dst
	},
	"DrawSynapses": func(p Path, r *rand.Rand, n int) any {
		n -= r.IntN(Batch)
		targets, weights, delays := words(r, n), words(r, n), words(r, n)
		p.DrawSynapses(targets, weights, delays, (*Key)(words(r, 4)), r.Uint32()>>r.IntN(32))
		return []any{targets, weights, delays}
	},
	"Quantiles": func(p Path, r *rand.Rand, n int) any {
		random, values := words(r, n), make([]float32, n)
		random[0], random[1] = 0, math.MaxUint32
		l := Law{
			Mean: 1, SD: 2, Scale: -0.5, Shift: 3, Least: -4, Greatest: 5, Family: Family(r.IntN(3)),
		}
		l.Keep(r.Float64()/2*float64(r.IntN(2)), r.Float64()/2*float64(r.IntN(2)))
		p.Quantiles(values, random, &l)
		return values
	},
	"Address": func(p Path, r *rand.Rand, n int) any {
		events, queues, delays := words(r, n), words(r, n), floats(r, n, 0.1)
		for i, delay := range delays {
			delays[i] = max(delay, 0)
		}
		p.Address(events, queues, words(r, n), floats(r, n, 5000), delays, &Addresser{
			PerSecond: 1e4, Slack: 1e-6, Gain: 1, Level: 3, Sent: r.Uint32(), LastStep: 1023, LastSlot: 1<<13 - 1,
			SlotBits: 13, First: 4096, ToNegative: 1024, ToNextRange: 2048,
		})
		return []any{events, queues}
	},
	"Enqueue": func(p Path, r *rand.Rand, n int) any {
		store, ends, queues := make([]uint32, 1024), []uint32{1, 257, 513, 769}, words(r, n)
		for i := range queues {
			queues[i] %= 4
		}
		return []any{p.Enqueue(store, ends, queues, words(r, n), 255), store, ends}
	},
	"Push": func(p Path, r *rand.Rand, _ int) any {
		pages, router := new([2][40]Brief), new(Router)
		tails := []Tail{{&pages[0][39], 40}, {&pages[1][39], 33}}
		for i := range router.Briefs {
			router.Briefs[i], router.Queues[i] = Brief(r.Uint64()), r.Uint64N(2)
		}
		return []any{p.Push(tails, router, r.IntN(9), 9+r.IntN(RouteBatch-8)), pages, tails[0].Room, tails[1].Room}
	},
	"StepLIF": func(p Path, r *rand.Rand, n int) any {
		v, i, fired := floats(r, n, 10), floats(r, n, 1), make([]uint64, n/Word)
		v[3] = float32(math.NaN())
		p.StepLIF(v, i, fired, &LIF{Leak: 0.005, CurrentLeak: 0.02, Threshold: -1})
		return []any{v[:3], math.IsNaN(float64(v[3])), v[4:], i, fired}
	},
	"StepSplitLIF": func(p Path, r *rand.Rand, n int) any {
		v, i, j, fired := floats(r, n, 10), floats(r, n, 1), floats(r, n, 1), make([]uint64, n/Word)
		p.StepSplitLIF(v, i, j, fired, &LIF{Leak: 0.005, CurrentLeak: 0.02, InhibitoryLeak: 0.01, Threshold: -1})
		return []any{v, i, j, fired}
	},
	"StepJumpLIF": func(p Path, r *rand.Rand, n int) any {
		v, fired := floats(r, n, 10), make([]uint64, n/Word)
		v[0] = float32(math.NaN())
		p.StepJumpLIF(v, fired, &LIF{Leak: 0.005, Threshold: -1})
		return []any{math.IsNaN(float64(v[0])), v[1:], fired}
	},
	"DriveLIF": func(p Path, r *rand.Rand, n int) any {
		v, i, fired := floats(r, n, 10), floats(r, n, 1), make([]uint64, n/Word)
		d := &Drive{Unit: 0.01, Poisson: Poisson{generators(r, n), NewPoissonTable(1.7), 0.3}}
		for range n {
			d.Sums = append(d.Sums, r.Int32N(2000)-1000)
		}
		p.DriveLIF(v, i, fired, &LIF{Leak: 0.005, CurrentLeak: 0.02, Threshold: -1}, d)
		return []any{v, i, fired, d}
	},
	"StepGLM": func(p Path, r *rand.Rand, n int) any {
		c := &GLM{Leak: 0.005, Level: Level(-5.3), Offset: -300, Saturating: r.IntN(2) == 0}
		x := floats(r, n, []float64{3e3, 1e5, 1e7, 1e9}[r.IntN(4)])
		spent, budget, fired := floats(r, n, 0.01), floats(r, n, 0.1), make([]uint64, n/Word)
		p.StepGLM(x, spent, budget, fired, c)
		return []any{x, spent, fired}
	},
	"StepMembrane": func(p Path, r *rand.Rand, n int) any {
		m := &Membrane[float32]{
			Shunt: 0.005, Drive: 0.1, Threshold: 2, Sharpness: []float32{0.7, 30}[r.IntN(2)], Peak: 9, Scale: 3,
			Form: Form(r.IntN(3)), Voltage: floats(r, n, 10), Free: make([]float32, n),
		}
		m.Voltage[1] = 2 * lowestVoltage
		for i := range m.Free {
			m.Free[i] = float32(min(r.IntN(5), 1))
		}
		perhaps := func() []float32 { return [][]float32{nil, floats(r, n, 1)}[r.IntN(2)] }
		weight := func() float32 { return float32(r.IntN(2)) * r.Float32() }
		m.Jumps, m.Excess = perhaps(), perhaps()
		for range r.IntN(5) {
			m.Add(Term[float32]{
				State: floats(r, n, 1), Source: perhaps(), Leak: weight(), Feed: weight(),
				Shunt: weight(), Drive: weight(), Threshold: weight(),
			})
		}
		if len(m.Terms) > 0 {
			sums := m.Drain(&m.Terms[r.IntN(len(m.Terms))].State[0], 0.01)
			for range n {
				*sums = append(*sums, r.Int32N(200)-100)
			}
		}
		fired := make([]uint64, n/Word)
		return []any{p.StepMembrane(m, fired), m.Voltage, m.Jumps, m.Excess, m.Terms, fired}
	},
	"Sweeps": func(p Path, r *rand.Rand, n int) any {
		n = min(n, SweepSize)
		lif, glm, flagged, bounds := new(Sweep), new(Sweep), make([]uint64, n/Word), make([]float32, n)
		v, i, w, limits := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
		for k := range n {
			for _, xs := range [][]float64{
				v, i, w, limits, lif.Sums[0][:], lif.Sums[1][:], lif.Sums[2][:], glm.Sums[0][:], glm.Sums[1][:],
			} {
				xs[k] = r.NormFloat64()
			}
		}
		v[5] = math.Inf(1)
		second := slices.Clone(w)
		copy(lif.InhibitoryCharge[:], i)
		p.SweepInhibition(lif, second, 0.8, 0.1)
		p.SweepLIF(lif, v, i, limits, flagged, 0.9, 0.7, 0.2)
		p.SweepGLM(glm, w, limits, bounds, 0.9, 3)
		return []any{lif, glm, v, i, second, w, flagged, bounds}
	},
	// Processors differ in what their minimum, maximum and conversion make of these.
	"NaNAndInfinity": func(p Path, r *rand.Rand, _ int) any {
		pick := func(odd ...float64) float64 { return append(odd, 0, r.NormFloat64())[r.IntN(len(odd)+2)] }
		var v, i, limits [Word]float64
		var x, spent, budget [Word]float32
		for k := range Word {
			v[k], i[k], limits[k] = pick(math.NaN(), math.Inf(-1)), pick(math.NaN(), math.Inf(1)), pick(math.NaN())
			x[k], budget[k] = float32(pick(math.Inf(1), math.Inf(-1))), float32(pick(math.NaN()))
		}
		var flagged, fired [1]uint64
		p.SweepLIF(new(Sweep), v[:], i[:], limits[:], flagged[:], 0.9, 0.7, 0.2)
		p.StepGLM(x[:], spent[:], budget[:], fired[:], &GLM{Level: Level(-1), Saturating: r.IntN(2) == 0})
		return []any{flagged, spent, fired}
	},
	"AddPoisson": func(p Path, r *rand.Rand, n int) any {
		dst, gs := floats(r, n, 1), generators(r, n)
		p.AddPoisson(dst, &Poisson{gs, NewPoissonTable(MaxPoissonMean * r.Float64()), 0.3})
		return []any{dst, gs}
	},
	"Normals": func(p Path, r *rand.Rand, n int) any {
		dst, gs := make([]float32, n), generators(r, n)
		p.Normals(dst, gs)
		return []any{dst, gs}
	},
	"Mix": func(p Path, r *rand.Rand, n int) any {
		dst, weights := floats(r, n, 1), floats(r, 1+r.IntN(9), 1)
		p.Mix(dst, floats(r, n*len(weights), 1), weights)
		return dst
	},
	"Feed": func(p Path, r *rand.Rand, n int) any {
		bank := make([]uint32, BankRow*(1+r.IntN(20)))
		for i := range bank {
			bank[i] = r.Uint32()
		}
		dst, reader := floats(r, n, 1), NewReader(bank, n, r.IntN)
		reader.Static, reader.Gain = floats(r, n, 1), floats(r, n, 1)
		for range 30 {
			p.Feed(dst, reader, r.IntN(4)*r.IntN(12), r.Float32(), r.Float32())
		}
		return []any{dst, reader.last}
	},
	"ScatterAndDrain": func(p Path, r *rand.Rand, n int) any {
		dst, sums, groups := floats(r, n, 1), make([]int32, n+10), []Group{}
		s, _ := randomChunks(r, Packing(r.IntN(len(packings))), 50+MaxChunks, len(sums))
		for range 1 + r.IntN(70) {
			groups = append(groups, Group{r.Uint32N(50), 1 + r.Uint32N(MaxChunks)})
		}
		p.Scatter(s, sums, groups)
		p.Drain(dst, sums, 0.01)
		return []any{dst, sums}
	},
	"DrawEvents": func(p Path, r *rand.Rand, n int) any {
		events, s := make([]Event, n+EventBatch), &Shower{generators(r, 1)[0], Block, 1<<r.IntN(10) - 1, -0.3}
		p.DrawEvents(events, s)
		return []any{events, s}
	},
	"Route": func(p Path, r *rand.Rand, _ int) any {
		n, synapses := 1+r.IntN(RouteBatch), make([]Timed, RouteBatch+RouteSlack)
		for i := range synapses {
			synapses[i] = NewTimed(Synapse{r.Uint32N(1 << 16), int16(r.Uint32())}, 1e-6+r.Float32()/50)
		}
		router := &Router{
			Sent: -20 * r.Float64(), SlicesPerSecond: 1e4 / 3,
			Present: Rounder + float64(r.IntN(128)), Sweeps: 67, LastSlice: 127,
		}
		p.Route(router, synapses[:n])
		events := make([]Event, n)
		p.Expand(events, router.Briefs[:n], r.NormFloat64())
		return []any{router.Briefs[:n], router.Queues[:n], events}
	},
	"SumEvents": func(p Path, r *rand.Rand, n int) any {
		s, events, remainder := new(Sweep), make([]Event, n-r.IntN(Word)), make(Remainder, 2+r.IntN(9))
		for i := range events {
			events[i] = Event{PlaceOf(r.Float64()-0.5, r.Uint64N(SweepSize)&0x30f), r.NormFloat64()}
		}
		for i := range remainder {
			remainder[i].Voltage, remainder[i].Current = r.NormFloat64(), r.NormFloat64()
		}
		p.SumEvents(s, &s.Sums[Charge], events, remainder)
		return s.Sums
	},
}

// randomChunks also returns the sums that all the chunks should give.
func randomChunks(r *rand.Rand, k Packing, chunks, slots int) (*Scatterer, []int32) {
	s, sums := &Scatterer{Packing: k, Chunks: make([]byte, chunks*k.Bytes())}, make([]int32, slots)
	for chunk := range slices.Chunk(s.Chunks, k.Bytes()) {
		synapses, level := make([]Synapse, k.Synapses()), int16(r.Uint32())
		for i := range synapses {
			if !k.SharesLevel() {
				level = int16(r.Uint32())
			}
			synapses[i] = Synapse{uint32(slots - 1 - r.IntN(slots)>>r.IntN(32)), level}
			sums[synapses[i].Slot] += int32(level)
		}
		k.Put(chunk, synapses)
	}
	return s, sums
}

func TestEachPackingReachesItsLastSlot(t *testing.T) {
	for k := range Packing(len(packings)) {
		s, want := randomChunks(rand.New(rand.NewPCG(1, 2)), k, MaxChunks, k.Slots())
		for _, p := range Supported() {
			sums := make([]int32, k.Slots())
			if p.Scatter(s, sums, []Group{{0, MaxChunks}}); !slices.Equal(sums, want) || want[k.Slots()-1] == 0 {
				t.Errorf("packing %d gives wrong sums on %v", k, p)
			}
		}
	}
}

func TestVectorPathsGiveTheBitsOfThePortableOne(t *testing.T) {
	if len(Supported()) == 1 {
		t.Skip("this processor has no vector path")
	}
	for name, run := range cases {
		for seed := range uint64(60) {
			n := Word * int(1+seed%20)
			want := run(Portable, rand.New(rand.NewPCG(seed, 1)), n)
			for _, p := range Supported()[1:] {
				if !reflect.DeepEqual(run(p, rand.New(rand.NewPCG(seed, 1)), n), want) {
					t.Fatalf("%s differs on %v for seed %d", name, p, seed)
				}
			}
		}
	}
}

// The register allocator knows 32 vector registers, and an AVX-512 machine
// would run such code without complaint. An SSE instruction, which has no V in
// its name, gives the right result but can stall for hundreds of cycles.
func TestAVX2CodeUsesSixteenRegistersAndNoCodeUsesSSE(t *testing.T) {
	text, err := os.ReadFile("vector_amd64.s")
	if err != nil {
		t.Fatal(err)
	}
	beyond := regexp.MustCompile(`\b([XY](1[6-9]|[23]\d)|[ZK]\d+)\b`)
	for function := range strings.SplitSeq(string(text), "\nTEXT ·") {
		name, _, _ := strings.Cut(function, "(")
		if !strings.HasSuffix(name, "AVX512") && beyond.MatchString(function) {
			t.Errorf("%s uses %s", name, beyond.FindString(function))
		}
	}
	if sse := regexp.MustCompile(`\t[A-UW-Z].*\bX\d+`).Find(text); sse != nil {
		t.Errorf("%s is an SSE instruction", sse)
	}
}

func TestRowKernelsFollowTheBits(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		rows, counts, sums := randomRows(r, 2*Block), make([]float32, 2*Block), make([]float64, 2*Block)
		Portable.CountRows(counts, rows, 2)
		Portable.SumRows(sums, rows, slices.Repeat([]float64{2}, MaxRows))
		for column := range uint32(2 * Block) {
			want := 0.0
			for _, source := range rows.Sources {
				if rows.has(source, Interleave(column)) {
					want += 2
				}
			}
			if float64(counts[column]) != want || sums[Interleave(column)] != want {
				t.Fatalf("column %d: %v and %v, want %v", column, counts[column], sums[Interleave(column)], want)
			}
		}
	}
}

func TestPoissonTableHoldsThePoissonProbabilities(t *testing.T) {
	for _, mean := range []float64{0, 1e-6, 0.01, 0.5, 1, 1.28, 2, MaxPoissonMean} {
		var words [16]float64 // how many of the 2³² words give each count
		for pick, entry := range NewPoissonTable(mean) {
			words[pick] += float64(entry >> 4)
			words[min(uint32(pick), entry%16)]++
			words[entry%16] += float64(1<<28 - 1 - entry>>4)
		}
		want := math.Exp(-mean)
		for k, n := range words {
			if !(math.Abs(n/(1<<32)-want) <= 1e-8) {
				t.Errorf("mean %v: P(%d) = %v, want %v", mean, k, n/(1<<32), want)
			}
			want *= mean / float64(k+1)
		}
	}
}

func TestGeneratorMatchesThePublishedSequence(t *testing.T) {
	var g Generator
	g[0][5], g[1][5], g[2][5], g[3][5] = 1, 2, 3, 4
	words := make([]uint32, 4*lanes)
	g.fill(words)
	for i, want := range []uint32{641, 1573767, 3222811527, 3517856514} {
		if got := words[i*lanes+5]; got != want {
			t.Errorf("output %d is %d, want %d", i, got, want)
		}
	}
}

func TestDrawnEventsAreUniformInTimeAndTarget(t *testing.T) {
	const n, neurons, bins = 1 << 18, 16, 16
	events, counts := make([]Event, n), make([]float64, neurons*bins)
	Portable.DrawEvents(events, &Shower{generators(rand.New(rand.NewPCG(3, 4)), 1)[0], Block, neurons - 1, 1})
	for _, e := range events {
		counts[int(e.Neuron()-Block)*bins+int(e.Time()*bins)]++
	}
	chiSquare := stat.ChiSquare(counts, slices.Repeat([]float64{n / neurons / bins}, len(counts)))
	if p := (distuv.ChiSquared{K: neurons*bins - 1}).CDF(chiSquare); p < 1e-4 || p > 1-1e-4 {
		t.Errorf("χ² = %v in %d cells", chiSquare, len(counts))
	}
}

func TestNormalsAreIndependentAndNormal(t *testing.T) {
	const n = 1 << 19
	draws := make([]float32, n)
	Portable.Normals(draws, generators(rand.New(rand.NewPCG(3, 4)), n))
	xs, squares := make([]float64, n), make([]float64, n)
	for i, x := range draws {
		xs[i], squares[i] = float64(x), float64(x*x)
	}
	for _, series := range [][]float64{xs, squares} {
		for _, lag := range []int{1, lanes, 2 * lanes, Block} {
			if c := stat.Correlation(series[lag:], series[:n-lag], nil); !(math.Abs(c) <= 4.5/math.Sqrt(n)) {
				t.Errorf("correlation %v at lag %d", c, lag)
			}
		}
	}
	slices.Sort(xs)
	for i, x := range xs {
		// Kolmogorov's limit at a level of 10⁻⁴.
		if d := distuv.UnitNormal.CDF(x) - float64(i)/n; !(math.Abs(d) <= 2.23/math.Sqrt(n)) {
			t.Fatalf("distribution function is off by %v at %v", d, x)
		}
	}
}

func TestExp2AndRelaxation(t *testing.T) {
	for x := float32(-59); x < 59; x += 0.0137 {
		if got := float64(exp2(x)) / math.Exp2(float64(x)); !(math.Abs(got-1) < 4e-6) {
			t.Fatalf("2 to the power of %v is %v times too large", x, got)
		}
		if got := exp2(float64(x)) / math.Exp2(float64(x)); !(math.Abs(got-1) < 1e-12) {
			t.Fatalf("in double precision, 2 to the power of %v is %v times too large", x, got)
		}
	}
	for g, tolerance := range map[float64]float64{-0.1: 2e-7, 0.005: 1e-12, 0.1: 2e-7, MaxShunt: 0.03} {
		if got := Relaxation(g) * g / -math.Expm1(-g); !(math.Abs(got-1) < tolerance) {
			t.Errorf("the relaxation at %v is %v times too large", g, got)
		}
	}
}

func TestQuantilesAreThoseOfTheNormalDistribution(t *testing.T) {
	for _, above := range []float64{0, 0.5, 0.999} {
		l, z := Law{SD: 1, Least: -10, Greatest: 10, Family: Normal}, make([]float32, 1)
		l.Keep(0, above)
		for share := 0x1p-32; share < 1; share *= 1.01 {
			for _, word := range []uint32{uint32(share * 0x1p32), ^uint32(share * 0x1p32)} {
				// The lowest bit does not count, and a word stands for the middle of its pair.
				want := distuv.UnitNormal.Quantile((1 - above) * float64(word|1) * 0x1p-32)
				Portable.Quantiles(z, []uint32{word}, &l)
				if !(math.Abs(float64(z[0])-want) <= 3e-5*max(1, want*want/4)) {
					t.Fatalf("with %v cut off, the word %#x gives %v, want %v", above, word, z[0], want)
				}
			}
		}
	}
}

// Within a row, and between two rows whose numbers overlap, words must be independent in any pair of their high bytes.
func TestTheWordsOfSynapsesAreIndependent(t *testing.T) {
	const n, bins = 1 << 16, 32
	r := rand.New(rand.NewPCG(5, 6))
	var sum, tests float64
	for range 20 {
		var all [][]uint32
		for _, key := range []Key{{7, r.Uint32(), r.Uint32(), r.Uint32()}, {7, r.Uint32(), r.Uint32(), r.Uint32()}} {
			row := [][]uint32{words(r, n+1), words(r, n+1), words(r, n+1)}
			Portable.DrawSynapses(row[0], row[1], row[2], &key, math.MaxUint32)
			all = append(all, row...)
		}
		for _, other := range append(all[1:], all[0][1:], all[1][1:]) {
			counts := make([]float64, bins*bins)
			for i, word := range all[0][:n] {
				counts[word>>27*bins+other[i]>>27]++
			}
			chiSquare := stat.ChiSquare(counts, slices.Repeat([]float64{n / bins / bins}, len(counts)))
			z := (chiSquare - (bins*bins - 1)) / math.Sqrt(2*(bins*bins-1))
			if sum, tests = sum+z, tests+1; !(math.Abs(z) < 5) {
				t.Errorf("χ² = %v in %d cells", chiSquare, len(counts))
			}
		}
	}
	if !(math.Abs(sum) < 4.5*math.Sqrt(tests)) {
		t.Errorf("on average, χ² is off by %v standard deviations", sum/tests)
	}
}

func TestFusedRoundsOnce(t *testing.T) {
	// The product lies halfway between two floats, and the summand is too small for a double to notice.
	const a, tiny = 1 + 0x1p-12, 0x1p-80
	if up, down := fused(a, a, tiny), fused(a, a, -tiny); up != 1+0x1p-11+0x1p-23 || down != 1+0x1p-11 {
		t.Errorf("got %x and %x", up, down)
	}
}
