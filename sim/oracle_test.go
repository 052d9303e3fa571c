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

type arrival struct {
	time, weight float64
	target       uint32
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

// plainNeuron is a LIF neuron as of a time, written without regard to speed.
type plainNeuron struct {
	*models.Neuron
	mean, time, free, voltage, current float64
	next                               float64 // its spike, unless something arrives first
	spikes                             []float64
}

func (n *plainNeuron) voltageAt(time float64) float64 {
	start := max(n.time, n.free)
	if time <= start {
		return n.voltage
	}
	current := n.current * math.Exp(-(start-n.time)/n.TauS)
	return n.mean + (n.voltage-n.mean)*math.Exp(-(time-start)/n.TauM) + current*response(n.Neuron, time-start)
}

func (n *plainNeuron) moveTo(time float64) {
	n.voltage, n.current, n.time = n.voltageAt(time), n.current*math.Exp(-(time-n.time)/n.TauS), time
}

// predict finds the next crossing: before the voltage's one extremum, whose
// time has a closed form, or else after it.
func (n *plainNeuron) predict(end float64) {
	start := max(n.time, n.free)
	v, i := n.voltage-n.mean, n.current*math.Exp(-(start-n.time)/n.TauS)
	extremum := n.TauM * (1 - v/i)
	if n.TauM != n.TauS {
		a := i * n.TauM / (n.TauM - n.TauS)
		extremum = math.Log(a*n.TauM/((v+a)*n.TauS)) / (1/n.TauS - 1/n.TauM)
	}
	n.next = math.Inf(1)
	for _, late := range []float64{start + extremum, end} {
		if early := start; late > start && late <= end && n.voltageAt(late) >= n.Threshold {
			for range 60 {
				if middle := (early + late) / 2; n.voltageAt(middle) >= n.Threshold {
					late = middle
				} else {
					early = middle
				}
			}
			n.next = late
			return
		}
	}
}

// runPlainly simulates with one global queue of synaptic events.
func runPlainly(neurons []*plainNeuron, edges []models.Edge, end float64) {
	queue := arrivals{{time: math.Inf(1)}}
	for _, n := range neurons {
		n.predict(end)
	}
	for {
		first := 0
		for i, n := range neurons {
			if n.next < neurons[first].next {
				first = i
			}
		}
		n := neurons[first]
		switch {
		case min(n.next, queue[0].time) > end:
			return
		case n.next <= queue[0].time:
			n.moveTo(n.next)
			n.voltage, n.free, n.spikes = n.Reset, n.time+n.Refractory, append(n.spikes, n.time)
			for _, e := range edges {
				if int(e.Source) == first {
					heap.Push(&queue, arrival{n.time + e.Delay, e.Weight, e.Target})
				}
			}
		default:
			a := heap.Pop(&queue).(arrival)
			n = neurons[a.target]
			n.moveTo(a.time)
			n.current += a.weight
		}
		n.predict(end)
	}
}

func TestExactEngineAgreesWithAnEventQueue(t *testing.T) {
	total := 0
	rapid.Check(t, func(r *rapid.T) {
		between := func(name string, low, high float64) float64 {
			return low + (high-low)*float64(rapid.IntRange(0, 997).Draw(r, name))/997
		}
		m := newModel(models.Exact, 0.08)
		var neurons []*plainNeuron
		for i := range rapid.IntRange(1, 3).Draw(r, "populations") {
			n := lif
			n.TauM, n.Reset = between("tau_m", 5*ms, 30*ms), between("reset", -5, 15)
			n.TauS = rapid.SampledFrom([]float64{0.3 * ms, 2 * ms, 4.5 * ms, n.TauM, 2 * n.TauM}).Draw(r, "tau_s")
			n.Refractory = rapid.SampledFrom([]float64{0, 0.37 * ms, 2 * ms, 11.1 * ms}).Draw(r, "refractory")
			n.Initial.Kind = models.Each
			means := models.Value{Kind: models.Each}
			for range rapid.IntRange(1, 12).Draw(r, "size") {
				plain := &plainNeuron{Neuron: &n, voltage: between("initial", 0, 19.9), mean: between("mean", 40, 17.1)}
				neurons = append(neurons, plain)
				n.Initial.Values, means.Values = append(n.Initial.Values, plain.voltage), append(means.Values, plain.mean)
			}
			m.Populations, m.Inputs = append(m.Populations, population(fmt.Sprint("p", i), len(means.Values), n)), append(m.Inputs, constant(i, means))
		}
		for range rapid.IntRange(0, 6).Draw(r, "projections") {
			pick := rapid.IntRange(0, len(m.Populations)-1)
			weight, delay := between("weight", -6, 1.3), between("delay", 0.1*ms, 4*ms)
			m.Projections = append(m.Projections, models.Projection{
				From: pick.Draw(r, "from"), To: pick.Draw(r, "to"), Rule: models.Bernoulli, Probability: between("p", 1, 0.2),
				Weight: rapid.SampledFrom([]models.Value{fixed(weight), normal(weight, 0.3, 0)}).Draw(r, "weights"),
				Delay:  rapid.SampledFrom([]models.Value{fixed(delay), uniform(delay, 2*delay)}).Draw(r, "delays"),
			})
		}
		got := record(t, m, sim.Options{Seed: rapid.Uint64().Draw(r, "seed")})
		runPlainly(neurons, got.edges, m.Run.Duration)
		for i, n := range neurons {
			if times := got.timesOf(uint32(i)); !slices.EqualFunc(times, n.spikes, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
				r.Fatalf("neuron %d fires at %v, and in the event queue at %v", i, times, n.spikes)
			}
		}
		total += len(got.Times)
	})
	if total < 1000 {
		t.Errorf("only %d spikes were compared", total)
	}
}
