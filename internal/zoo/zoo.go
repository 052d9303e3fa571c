// Package zoo draws random networks of the kind that people publish: an excitatory and an inhibitory
// population in the ratio 4:1, with inhibition that dominates. Nobody has chosen them to suit the theory,
// so they show how often it is right.
package zoo

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
)

// Draw returns the model file of one network. A quarter have GLM neurons. The others have LIF neurons,
// and a fifth of those have instantaneous synapses.
func Draw(seed uint64) string {
	d := dice{rand.New(rand.NewPCG(seed, 0x5eed))}
	var (
		excitatory  = d.oneOf(4000, 6000, 8000)
		probability = d.oneOf(0.05, 0.1, 0.1, 0.2)
		inhibition  = d.uniform(4.3, 8) // the ratio of the weights, g
		tauMembrane = d.oneOf(10, 20)
		delay       = d.logUniform(0.5, 8)
		cell        neuron
	)
	if d.chance(0.25) {
		cell, delay = d.glm(), 2.5*delay
	} else {
		cell = d.lif(tauMembrane)
	}
	fixedIndegree := d.chance(0.4)
	delays := fmt.Sprintf(`"%.1f ms"`, delay)
	if d.chance(0.5) {
		delays = fmt.Sprintf(`{ uniform = ["%.2g ms", "%.2g ms"] }`, delay/3, delay*5/3)
	}

	var file strings.Builder
	line := func(format string, arguments ...any) { fmt.Fprintf(&file, format+"\n", arguments...) }
	line("[run]\nwarmup = \"1 s\"\nduration = \"8 s\"")
	line("\n[neuron.cell]\ntau_m = \"%g ms\"\n%s", tauMembrane, cell.keys)
	for _, p := range []struct {
		name         string
		size, weight float64
	}{{"E", excitatory, cell.weight}, {"I", excitatory / 4, -inhibition * cell.weight}} {
		line("\n[[population]]\nname = %q\nsize = %g\nneuron = \"cell\"", p.name, p.size)
		line("\n[[projection]]\nfrom = %q\nto = [\"E\", \"I\"]\nweight = \"%.3g mV\"\ndelay = %s", p.name, p.weight,
			delays)
		if fixedIndegree {
			line("indegree = %.0f", probability*p.size)
		} else {
			line("probability = %g", probability)
		}
	}
	line("\n[[input]]\nto = [\"E\", \"I\"]\n%s", cell.drive)
	return file.String()
}

// neuron is a kind of neuron with a weight and a drive that suit it.
type neuron struct {
	keys, drive string  // lines of the model file
	weight      float64 // of an excitatory synapse, in mV
}

const constantDrive = "kind = \"constant\"\nmean = \"%.3g mV\""

func (d dice) glm() neuron {
	nonlinearity, rate := "exp", d.logUniform(5, 40)
	if d.chance(0.5) {
		nonlinearity, rate = "erf", d.logUniform(50, 200)
	}
	return neuron{
		keys: fmt.Sprintf("kind = \"glm\"\nnonlinearity = %q\nthreshold = \"0 mV\"\n"+
			"c1 = \"%.3g Hz\"\nc2 = \"%.3g /mV\"", nonlinearity, rate, d.logUniform(0.02, 0.12)),
		drive:  fmt.Sprintf(constantDrive, d.uniform(0, 30)),
		weight: d.logUniform(0.1, 0.5),
	}
}

func (d dice) lif(tauMembrane float64) neuron {
	tauSynapse := d.logUniform(0.2, 10)
	if d.chance(0.2) {
		tauSynapse = 0
	}
	n := neuron{
		keys: fmt.Sprintf("kind = \"lif\"\ntau_s = \"%.2g ms\"\nrefractory = \"%g ms\"\nthreshold = \"20 mV\"\n"+
			"reset = \"%g mV\"\ninitial = { uniform = [\"0 mV\", \"20 mV\"] }",
			tauSynapse, d.oneOf(0.5, 2, 2, 5), d.oneOf(0, 10)),
		weight: d.logUniform(0.07, 0.7),
	}
	if mean := d.uniform(19, 40); d.chance(0.5) {
		n.drive = fmt.Sprintf(constantDrive, mean+2) // without noise, a drive below threshold gives silence
	} else {
		n.drive = fmt.Sprintf("kind = \"poisson\"\nrate = \"%.3g kHz\"\nweight = \"%.3g mV\"",
			mean/n.weight/tauMembrane, n.weight)
	}
	return n
}

type dice struct{ *rand.Rand }

func (d dice) chance(p float64) bool             { return d.Float64() < p }
func (d dice) oneOf(values ...float64) float64   { return values[d.IntN(len(values))] }
func (d dice) uniform(low, high float64) float64 { return low + (high-low)*d.Float64() }
func (d dice) logUniform(low, high float64) float64 {
	return math.Exp(d.uniform(math.Log(low), math.Log(high)))
}
