package sim_test

import (
	"container/heap"
	"flag"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

func TestMain(m *testing.M) {
	// Defaults only: the command line is parsed after this.
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.nofailfile", "true")
	os.Exit(m.Run())
}

// sameInstant, in seconds, is far above the rounding in a sum of delays, and far below any true difference.
const sameInstant = 1e-13

// arrival is a spike that reaches a neuron, or a change of its constant input.
type arrival struct {
	time, weight, meanChange float64
	target                   uint32
}

type arrivals []arrival

func (q arrivals) Len() int           { return len(q) }
func (q arrivals) Less(i, j int) bool { return q[i].time < q[j].time }
func (q arrivals) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *arrivals) Push(a any)        { *q = append(*q, a.(arrival)) }
func (q *arrivals) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}

// plainNeuron is a neuron as of a time, written without regard to speed.
type plainNeuron struct {
	*models.Neuron
	timing                    models.Timing
	mean, time, free, voltage float64
	currents                  map[float64]float64 // by their time constant
	next                      float64             // its spike, unless something arrives first
	spikes                    []float64
}

func valueOf(v models.Value, index uint32) float64 {
	if v.Kind == models.Each {
		return v.Values[index]
	}
	return v.Mean
}

// plainCopy returns a neuron of a model that draws none of its values, and the changes of its constant input.
func plainCopy(m *models.Model, neuron uint32) (n *plainNeuron, changes []arrival) {
	p := populationOf(m, neuron)
	index := neuron - firstNeuron(m, p)
	n = &plainNeuron{Neuron: &m.Populations[p].Neuron, timing: m.Run.Timing, currents: map[float64]float64{}}
	n.voltage = valueOf(n.Initial, index)
	for _, input := range m.Inputs {
		if input.To == p {
			mean := valueOf(input.Mean, index)
			changes = append(changes, arrival{time: asKept(m, input.Active.Start), meanChange: mean, target: neuron},
				arrival{time: asKept(m, input.Active.End()), meanChange: -mean, target: neuron})
		}
	}
	return n, changes
}

// asKept returns a time as the model's timing keeps it.
func asKept(m *models.Model, time float64) float64 {
	if m.Run.Timing == models.Grid {
		return math.Round(time/m.Run.Step+1e-6) / math.Round(1/m.Run.Step)
	}
	return time
}

func (n *plainNeuron) voltageAt(time float64) float64 {
	start := max(n.time, n.free)
	if time <= start {
		return n.voltage
	}
	voltage := n.mean + (n.voltage-n.mean)*math.Exp(-(time-start)/n.TauM)
	for tau, current := range n.currents {
		voltage += current * math.Exp(-(start-n.time)/tau) * response(n.TauM, tau, time-start)
	}
	return voltage
}

func (n *plainNeuron) moveTo(time float64) {
	n.voltage = n.voltageAt(time)
	for tau := range n.currents {
		n.currents[tau] *= math.Exp(-(time - n.time) / tau)
	}
	n.time = time
}

func (n *plainNeuron) receive(a arrival) {
	n.moveTo(a.time)
	n.mean += a.meanChange
	// As in NEST, the instant of release is still refractory on the grid, and no longer in exact timing.
	free := a.time > n.free+sameInstant || n.timing == models.Exact && a.time > n.free-sameInstant
	if tau := n.Kinetics().Tau(a.weight); tau > 0 {
		n.currents[tau] += a.weight
	} else if free {
		n.voltage += a.weight
	}
}

func (n *plainNeuron) fire(time float64) {
	n.moveTo(time)
	n.voltage, n.free, n.spikes = n.Reset, time+n.Refractory, append(n.spikes, time)
}

// predict finds the next crossing. It takes steps in which a bound on the
// voltage's second derivative does not let it pass the threshold.
func (n *plainNeuron) predict(end float64) {
	if n.next = n.time; n.voltage >= n.Threshold {
		return
	}
	for n.next = max(n.time, n.free); n.next <= end; {
		voltage := n.voltageAt(n.next)
		gap, slope, curvature := n.Threshold-voltage, (n.mean-voltage)/n.TauM, math.Abs(voltage-n.mean)/n.TauM/n.TauM
		for tau, current := range n.currents {
			current *= math.Exp(-(n.next - n.time) / tau)
			slope, curvature = slope+current/tau, curvature+math.Abs(current)/tau*(2/n.TauM+1/tau)
		}
		if gap < 1e-13 {
			return
		}
		step := 2 * gap / (slope + math.Sqrt(slope*slope+2*curvature*gap))
		if n.next+step == n.next {
			return
		}
		n.next += step
	}
}

// runPlainly simulates the LIF neurons of a model with one global queue of
// events. It takes the wiring, and the spikes of Poisson sources, from a recording.
func runPlainly(m *models.Model, r recording) []*plainNeuron {
	var neurons []*plainNeuron
	queue, end := arrivals{{time: math.Inf(1)}}, m.Run.Duration
	send := func(source int, time float64) {
		for _, e := range r.edges {
			if int(e.Source) == source {
				heap.Push(&queue, arrival{time: time + e.Delay, weight: e.Weight, target: e.Target})
			}
		}
	}
	for i := range m.Neurons() {
		n, changes := plainCopy(m, uint32(i))
		for _, change := range changes {
			heap.Push(&queue, change)
		}
		if neurons = append(neurons, n); n.Kind == models.LIF {
			n.predict(end)
			continue
		}
		n.next, n.spikes = math.Inf(1), r.timesOf(uint32(i))
		for _, time := range n.spikes {
			send(i, time)
		}
	}
	for {
		first := 0
		for i, n := range neurons {
			if n.next < neurons[first].next {
				first = i
			}
		}
		n, now := neurons[first], queue[0].time
		switch {
		case min(n.next, now) > end:
			return neurons
		case n.next <= now:
			n.fire(n.next)
			send(first, n.time)
			n.predict(end)
			continue
		}
		for queue[0].time <= now+sameInstant {
			a := heap.Pop(&queue).(arrival)
			a.time = now
			neurons[a.target].receive(a)
			neurons[a.target].predict(end)
		}
	}
}

// randomNetwork draws a few small populations of LIF neurons, and perhaps one of Poisson sources.
func randomNetwork(r *rapid.T, timing models.Timing) *models.Model {
	between := func(name string, low, high float64) float64 {
		return low + (high-low)*float64(rapid.IntRange(0, 997).Draw(r, name))/997
	}
	span := func() models.Span {
		start := between("start", 0, 50*ms)
		return models.Span{Start: start, Stop: start + between("length", 40*ms, 0.11*ms)}
	}
	m := newModel(timing, 0.08)
	for i := range rapid.IntRange(1, 3).Draw(r, "populations") {
		n := lif
		n.TauM, n.Reset = between("tau_m", 5*ms, 30*ms), between("reset", -5, 15)
		n.Refractory = asKept(m, oneOf(r, "refractory", 2*ms, 0.37*ms, 11.1*ms, 0))
		taus := []float64{0.3 * ms, 2 * ms, 4.5 * ms, n.TauM, 2 * n.TauM}
		switch n.TauS = oneOf(r, "tau_s", taus...); oneOf(r, "synapses", "instantaneous", "split", "one") {
		case "instantaneous":
			n.TauS = 0
		case "split":
			n.TauSInhibitory = oneOf(r, "inhibitory tau_s", taus...)
		}
		size := rapid.IntRange(1, 12).Draw(r, "size")
		listed := oneOf(r, "listed", true, false) // on the grid, that chooses double precision
		each := func(name string, low, high float64) models.Value {
			v := models.Value{Kind: models.Each}
			for range size {
				v.Values = append(v.Values, between(name, low, high))
			}
			if !listed {
				return fixed(v.Values[0])
			}
			return v
		}
		n.Initial = each("initial", 0, 19.9)
		m.Populations = append(m.Populations, population(fmt.Sprint("p", i), size, n))
		m.Inputs = append(m.Inputs, constant(i, each("mean", 40, 17.1)))
		for range rapid.IntRange(0, 2).Draw(r, "stimuli") {
			m.Inputs = append(m.Inputs, during(span(), constant(i, each("stimulus", 15, -15))))
		}
	}
	targets := rapid.IntRange(0, len(m.Populations)-1)
	if rapid.Bool().Draw(r, "sources") {
		m.Populations = append(m.Populations, population("sources", 5, poissonSource(300, span())))
	}
	for range rapid.IntRange(0, 6).Draw(r, "projections") {
		from, to := rapid.IntRange(0, len(m.Populations)-1).Draw(r, "from"), targets.Draw(r, "to")
		weight, target := between("weight", 1.3, -6), &m.Populations[to].Neuron
		mayRunAway := target.Refractory == 0 && m.Populations[from].Neuron.Kind == models.LIF
		if mayRunAway {
			weight = -math.Abs(weight)
		}
		delay := oneOf(r, "delay", 0.5*ms, 2*ms, between("delay", 0.1*ms, 4*ms)) // round ones make ties
		weights := []models.Value{fixed(weight), normal(weight, 0.3, 0), logNormal(weight, math.Abs(weight)/2)}
		if target.Kinetics().Split() && !mayRunAway {
			weights = append(weights, uniform(-4, 3))
		}
		m.Projections = append(m.Projections, bernoulli(from, to, between("p", 1, 0.2),
			oneOf(r, "weights", weights...), oneOf(r, "delays", fixed(delay), uniform(delay, 2*delay))))
	}
	return m
}

func oneOf[T any](r *rapid.T, name string, choices ...T) T {
	return rapid.SampledFrom(choices).Draw(r, name)
}

func wantSpikesOfTheEventQueue(t rapid.TB, m *models.Model, got recording) {
	near := func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }
	for i, n := range runPlainly(m, got) {
		if times := got.timesOf(uint32(i)); !slices.EqualFunc(times, n.spikes, near) {
			t.Fatalf("neuron %d fires at %v, and in the event queue at %v", i, times, n.spikes)
		}
	}
}

func TestExactEngineAgreesWithAnEventQueue(t *testing.T) {
	total := 0
	rapid.Check(t, func(r *rapid.T) {
		m := randomNetwork(r, models.Exact)
		got := record(t, m, sim.Options{Seed: rapid.Uint64().Draw(r, "seed")})
		wantSpikesOfTheEventQueue(r, m, got)
		total += len(got.Times)
	})
	if total < 1000 {
		t.Errorf("only %d spikes were compared", total)
	}
}

func TestGridEngineAgreesWithPlainNeurons(t *testing.T) {
	total := 0
	rapid.Check(t, func(r *rapid.T) {
		m := randomNetwork(r, models.Grid)
		traced := sequence(m.Neurons())
		got := record(t, m, sim.Options{Seed: rapid.Uint64().Draw(r, "seed"), Trace: traced})
		// A packed weight may be off by 10⁻⁵ of itself, and the weights here can sum to 200 mV.
		wantVoltagesOfPlainNeurons(r, m, got, traced, 2e-3)
		total += len(got.Times)
	})
	if total < 1000 {
		t.Errorf("only %d spikes were compared", total)
	}
}

// With round delays and a volley at time 0, spikes arrive together over different
// paths, at the borders of slices, and at the instant when their target is released.
func TestTiesOfInstantaneousSynapses(t *testing.T) {
	n := instantaneous(lif)
	n.Reset, n.Refractory, n.Initial = 10, 0.6*ms, fixed(n.Threshold)
	m := newModel(models.Exact, 30.05*ms, population("all", 30, n)) // ends between two ties
	m.Inputs = []models.Input{constant(0, fixed(19))}
	for _, delay := range []float64{0.3 * ms, 0.6 * ms, 0.9 * ms, 1.3 * ms} {
		m.Projections = append(m.Projections, // a bit matrix and a list
			indegree(0, 0, 6, fixed(3.41), fixed(delay)), indegree(0, 0, 3, normal(-5.1, 1, 0), fixed(delay)))
	}
	got := record(t, m, sim.Options{Seed: 1})
	wantSpikesOfTheEventQueue(t, m, got)
	if len(got.Times) < 300 {
		t.Errorf("only %d spikes were compared", len(got.Times))
	}
}
