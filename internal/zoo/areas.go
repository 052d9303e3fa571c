package zoo

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
)

// layers is the number of pairs of an excitatory and an inhibitory population in an area.
const layers = 4

const areasHead = `name = "areas-%d"

[run]
warmup = "0.5 s"
duration = "1 s"

[neuron.cell]
kind = "lif"
tau_m = "10 ms"
tau_s = "0.5 ms"
refractory = "2 ms"
capacitance = "250 pF"
threshold = "15 mV"
reset = "0 mV"
initial = { normal = ["5 mV", "4 mV"] }
`

// Areas returns the model file of a network of unlike areas, which fires asynchronously at a few Hz.
// An area has eight populations of LIF neurons: four layers in a ring, each inhibited by itself and by the one
// before. It is excited by up to six other areas, with delays of 2 to 20 ms.
//
// At a scale of 1 an area has about 40,000 neurons, with about 1,200 synapses each. The scale changes
// the number of neurons and keeps their in-degrees, so the mean-field rates hardly depend on it.
func Areas(areas int, scale float64) string {
	d := dice{rand.New(rand.NewPCG(uint64(areas), 0xa4ea5))}
	var text strings.Builder
	fmt.Fprintf(&text, areasHead, areas)
	name := func(area, layer, kind int) string { return fmt.Sprintf("A%d_%d%c", area+1, layer+1, "EI"[kind]) }
	sizes := map[string]float64{}
	for area := range areas {
		for layer := range layers {
			size := scale * d.uniform(6000, 10000)
			for kind, share := range []float64{1, 0.25} {
				to := name(area, layer, kind)
				sizes[to] = max(2, math.Round(share*size))
				fmt.Fprintf(&text, "%s\n[[input]]\nto = %q\nkind = \"poisson\"\n"+
					"rate = \"%.0f Hz\"\nweight = \"90 pA\"\n",
					population(to, sizes[to], "cell"), to, d.uniform(8900, 9300))
			}
		}
	}
	// toLayer connects a population to both populations of a layer. The weight is in pA and the delay in ms.
	toLayer := func(from string, area, layer int, indegree, weight, delay float64) {
		for kind := range 2 {
			to := name(area, layer, kind)
			fmt.Fprintf(&text, "\n[[projection]]\nfrom = %q\nto = %q\ntotal = %.0f\n"+
				"weight = { normal = [\"%.0f pA\", \"%.0f pA\"] }\n"+
				"delay = { normal = [\"%.2f ms\", \"%.2f ms\"], min = \"0.1 ms\" }\n",
				from, to, math.Ceil(indegree*d.uniform(0.98, 1.02)*sizes[to]),
				weight, math.Abs(weight)/10, delay, delay/2)
		}
	}
	for area := range areas {
		for layer := range layers {
			inhibition, before := -90*d.uniform(5, 6.5), (layer+layers-1)%layers
			toLayer(name(area, layer, 0), area, layer, 500, 90, 1.5)
			toLayer(name(area, layer, 1), area, layer, 250, inhibition, 0.8)
			toLayer(name(area, before, 0), area, layer, 200, 90, 1.5)
			toLayer(name(area, before, 1), area, layer, 50, inhibition, 0.8)
		}
		others := d.Perm(areas - 1)[:min(6, areas-1)]
		for _, other := range others {
			from, delay := (area+1+other)%areas, d.uniform(2, 20)
			for layer := range layers {
				toLayer(name(from, d.IntN(layers), 0), area, layer, 200/float64(len(others)), 90, delay)
			}
		}
	}
	return text.String()
}
