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
// and a fifth of those have instantaneous synapses. Half of all networks also have one of the [variations].
// From the seed [FirstWithParts] on, the neurons have further parts instead.
func Draw(seed uint64) string {
	d := dice{rand.New(rand.NewPCG(seed, 0x5eed))}
	n := network{
		excitatory: d.oneOf(4000, 6000, 8000), probability: d.oneOf(0.05, 0.1, 0.1, 0.2), inhibition: d.uniform(4.3, 8),
		tauMembrane: d.oneOf(10, 20), delay: d.logUniform(0.5, 8), synapse: plainSynapse,
	}
	isGLM := d.chance(0.25)
	if isGLM {
		d.glm(&n)
	} else {
		d.lif(&n)
	}
	n.fixedIndegree, n.tauInhibitory = d.chance(0.4), n.tauMembrane
	if n.delays = fmt.Sprintf(`"%.1f ms"`, n.delay); d.chance(0.5) {
		n.delays = fmt.Sprintf(`{ uniform = ["%.2g ms", "%.2g ms"] }`, n.delay/3, n.delay*5/3)
	}
	if seed >= FirstWithParts {
		d.addParts(&n, isGLM)
	} else if d.chance(0.5) {
		variations[d.IntN(len(variations))](d, &n)
	}
	return n.text()
}

// network holds what is drawn. Times are in ms and voltages in mV.
type network struct {
	excitatory, probability float64
	fixedIndegree           bool
	weight, inhibition      float64 // of an excitatory synapse; the ratio of the weights, g
	delay                   float64

	tauMembrane, tauInhibitory float64 // of E and of I
	mean                       float64 // the voltage at which the drive holds a free membrane

	// These are pieces of the model file.
	neuron, excitatoryOnly, delays, drive, more string
	synapse                                     func(weight float64) string
}

// variations take a network beyond two like populations with private drive.
var variations = []func(dice, *network){
	func(d dice, n *network) { // a population that listens, and does not answer
		n.more = population("T", 1000, "cell") + n.projection("E", `"T"`, n.excitatory, n.weight) +
			n.projection("I", `"T"`, n.excitatory/4, -n.inhibition*d.uniform(0.8, 1.1)*n.weight) +
			fmt.Sprintf("\n[[input]]\nto = \"T\"\n%s\n", n.drive)
	},
	func(d dice, n *network) { // a drive from sources that the neurons share
		const indegree = 400
		mean := max(n.mean, 5)
		n.drive = fmt.Sprintf(constantDrive, mean/2)
		n.more = fmt.Sprintf("\n[neuron.source]\nkind = \"poisson\"\nrate = \"%.3g Hz\"\n%s"+
			"\n[[projection]]\nfrom = \"P\"\nto = [\"E\", \"I\"]\nindegree = %d\nweight = \"%.3g mV\"\ndelay = %s\n",
			1e3*mean/2/(indegree*n.weight*n.tauMembrane),
			population("P", math.Round(indegree/d.logUniform(0.05, 0.8)), "source"), indegree, n.weight, n.delays)
	},
	func(d dice, n *network) { // coloured noise
		n.more = fmt.Sprintf("\n[[input]]\nto = [\"E\", \"I\"]\nkind = \"gaussian\"\nnoise = \"ou\"\n"+
			"tau = \"%.2g ms\"\nsigma = \"%.2g mV\"\n", d.logUniform(2, 200), d.uniform(1, 5))
	},
	func(d dice, n *network) { // delays with a long tail
		n.delays = fmt.Sprintf(`{ lognormal = ["%.2g ms", "%.2g ms"], min = "0.1 ms", max = "%.0f ms" }`,
			n.delay, n.delay*d.uniform(0.5, 2), 30*n.delay)
	},
	func(d dice, n *network) { // inhibitory neurons that are faster, and have a drive of their own
		n.tauInhibitory *= d.uniform(0.5, 1)
		n.more = fmt.Sprintf("\n[[input]]\nto = \"I\"\n"+constantDrive+"\n", d.uniform(-1, 2))
	},
}

func (n *network) text() string {
	const both, neuron = `["E", "I"]`, "\n[neuron.%s]\ntau_m = \"%.3g ms\"\n%s\n"
	return strings.Join([]string{
		"[run]\nwarmup = \"1 s\"\nduration = \"8 s\"\n",
		fmt.Sprintf(neuron, "cell", n.tauMembrane, n.neuron) + n.excitatoryOnly,
		fmt.Sprintf(neuron, "inter", n.tauInhibitory, n.neuron),
		population("E", n.excitatory, "cell"), population("I", n.excitatory/4, "inter"),
		n.projection("E", both, n.excitatory, n.weight),
		n.projection("I", both, n.excitatory/4, -n.inhibition*n.weight),
		fmt.Sprintf("\n[[input]]\nto = %s\n%s\n", both, n.drive), n.more,
	}, "")
}

func population(name string, size float64, neuron string) string {
	return fmt.Sprintf("\n[[population]]\nname = %q\nsize = %g\nneuron = %q\n", name, size, neuron)
}

func (n *network) projection(from, to string, sources, weight float64) string {
	rule := fmt.Sprintf("probability = %g", n.probability)
	if n.fixedIndegree {
		rule = fmt.Sprintf("indegree = %.0f", n.probability*sources)
	}
	return fmt.Sprintf("\n[[projection]]\nfrom = %q\nto = %s\n%s\ndelay = %s\n%s\n",
		from, to, n.synapse(weight), n.delays, rule)
}

const constantDrive = "kind = \"constant\"\nmean = \"%.3g mV\""

func (d dice) glm(n *network) {
	nonlinearity, rate := "exp", d.logUniform(5, 40)
	if d.chance(0.5) {
		nonlinearity, rate = "erf", d.logUniform(50, 200)
	}
	n.neuron = fmt.Sprintf("kind = \"glm\"\nnonlinearity = %q\nthreshold = \"0 mV\"\n"+
		"c1 = \"%.3g Hz\"\nc2 = \"%.3g /mV\"", nonlinearity, rate, d.logUniform(0.02, 0.12))
	n.mean, n.weight, n.delay = d.uniform(0, 30), d.logUniform(0.1, 0.5), 2.5*n.delay
	n.drive = fmt.Sprintf(constantDrive, n.mean)
}

func (d dice) lif(n *network) {
	tauSynapse := d.logUniform(0.2, 10)
	if d.chance(0.2) {
		tauSynapse = 0
	}
	n.neuron = fmt.Sprintf("kind = \"lif\"\ntau_s = \"%.2g ms\"\nrefractory = \"%g ms\"\nthreshold = \"20 mV\"\n"+
		"reset = \"%g mV\"\ninitial = { uniform = [\"0 mV\", \"20 mV\"] }",
		tauSynapse, d.oneOf(0.5, 2, 2, 5), d.oneOf(0, 10))
	if n.weight, n.mean = d.logUniform(0.07, 0.7), d.uniform(19, 40); d.chance(0.5) {
		n.mean += 2 // without noise, a drive below threshold gives silence
		n.drive = fmt.Sprintf(constantDrive, n.mean)
	} else {
		n.drive = fmt.Sprintf("kind = \"poisson\"\nrate = \"%.3g kHz\"\nweight = \"%.3g mV\"",
			n.mean/n.weight/n.tauMembrane, n.weight)
	}
}

type dice struct{ *rand.Rand }

func (d dice) chance(p float64) bool             { return d.Float64() < p }
func (d dice) oneOf(values ...float64) float64   { return values[d.IntN(len(values))] }
func (d dice) uniform(low, high float64) float64 { return low + (high-low)*d.Float64() }
func (d dice) logUniform(low, high float64) float64 {
	return math.Exp(d.uniform(math.Log(low), math.Log(high)))
}
