package grid

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/samebits"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// formOf returns the cheapest form of the step that a neuron allows.
func formOf(n *models.Neuron, exponential bool) kernel.Form {
	coupled := func(a models.Adaptation) bool { return a.Coupling != 0 }
	switch {
	case exponential:
		return kernel.Exponential
	case n.Receptors().HasConductance(), n.DrawnTauM.Kind != models.Fixed, slices.ContainsFunc(n.Adaptation, coupled):
		return kernel.Shunted
	}
	return kernel.Leaky
}

// addTerms turns the parts of the neuron into the terms of its membrane.
//
// Receptors, adaptation and thresholds decay exactly, and a current adds its exact response to the voltage.
// A conductance enters by its exact integral over the step. That, the coupling of an adaptation current,
// and the response to a current when τ_m is not the typical one, are of second order in the step.
func (c *compound[F]) addTerms(exponential bool) {
	n := c.neuron
	c.Form = formOf(n, exponential)
	shunt := c.leakOf(n.TauM)
	relaxation := 1.0 // what the kernel multiplies a drive by
	if c.Form != kernel.Leaky {
		relaxation = kernel.Relaxation(shunt)
	}
	for i, r := range c.population.Receptors {
		c.addReceptor(r, c.state(c.receptors[i]), relaxation)
	}
	for _, a := range n.Adaptation {
		shunt += c.addAdaptation(a, relaxation)
	}
	c.Shunt, c.Threshold = F(shunt), F(c.thresholdFor(n.Threshold, n.TauM))
	if exponential {
		c.Sharpness, c.Peak = F(math.Log2E/n.Slope), F(n.Peak)
	}
	c.addConstants()
	if c.arrivals = c.receptors; c.population.Swings != nil {
		swings := inflow{single: hugemem.Aligned[float32](c.padded)}
		if c.receptors[0].double != nil {
			swings.double = hugemem.Aligned[float64](c.padded)
		}
		c.arrivals = append(slices.Clip(c.arrivals), swings)
		c.Add(kernel.Term[F]{State: c.state(swings), Leak: 1, Drive: 1})
		c.addSwings(swings.single, c.leakOf(n.TauM), 0)
	}
}

// leakOf returns the shunt of a leak with the given time constant.
func (c *compound[F]) leakOf(tauM float64) float64 {
	if c.Form == kernel.Leaky {
		return leak(c.step, tauM)
	}
	return c.step / tauM
}

// thresholdFor returns the kernel's threshold. That of an exponential term takes in the factor before it.
func (c *compound[F]) thresholdFor(threshold, tauM float64) float64 {
	if slope := c.neuron.Slope; c.Form == kernel.Exponential {
		return threshold - float64(slope*samebits.Log(slope*c.step/tauM))
	}
	return threshold
}

func (c *compound[F]) addReceptor(r models.Receptor, arrivals []F, relaxation float64) {
	if r.Tau == 0 {
		c.Jumps = arrivals
		return
	}
	membrane, decay := c.step/c.neuron.TauM, c.step/r.Tau
	if r.Conductance {
		membrane = 0
	}
	// add takes the share of a stage's charge that reaches the membrane in a step, and is still there at its end.
	add := func(term kernel.Term[F], share float64) {
		if term.Drive = F(share / relaxation); r.Conductance {
			term.Shunt, term.Drive = F(share), F(share*r.Reversal)
		}
		c.Add(term)
	}
	signal := kernel.Term[F]{State: arrivals, Leak: F(leak(c.step, r.Tau))}
	if r.Rise > 0 {
		signal.State, signal.Source, signal.Feed = c.array(), arrivals, F(c.step/r.Rise*convolved(c.step/r.Rise, decay))
	}
	add(signal, decay*convolved(decay, membrane))
	if c.signals = append(c.signals, signal.State); r.Rise > 0 {
		rise := c.step / r.Rise
		stage := kernel.Term[F]{State: arrivals, Leak: F(leak(c.step, r.Rise))}
		add(stage, rise*decay*convolved3(rise, decay, membrane))
	}
}

// addAdaptation returns what the entry adds to the shunt at all times.
func (c *compound[F]) addAdaptation(entry models.Adaptation, relaxation float64) (shunt float64) {
	a := adaptation[F]{Adaptation: entry}
	membrane, decay, lost := c.step/c.neuron.TauM, c.step/a.Tau, leak(c.step, a.Tau)
	mean := convolved(decay, 0) // of the decay over a step
	if a.HasCurrent() {
		a.current = c.array()
		term := kernel.Term[F]{State: a.current, Leak: F(lost)}
		term.Drive = F(-membrane * convolved(decay, membrane) / relaxation)
		if a.Coupling != 0 {
			a.lead = a.Coupling * lost / 2
			term.Source, term.Feed, term.Drive = c.Voltage, F(a.lead*(2-lost)), F(-membrane*mean)
			shunt = float64(membrane * (float64(mean*a.lead) + float64(a.Coupling*(1-mean))))
			for i, v := range c.Voltage {
				a.current[i] = F(-a.lead * float64(v))
			}
		}
		c.Add(term)
	}
	if a.Threshold != 0 {
		a.threshold = c.array()
		term := kernel.Term[F]{State: a.threshold, Leak: F(lost), Threshold: F(1 - lost)}
		if c.Form == kernel.Exponential { // the threshold acts throughout the step, and not only at its end
			term.Threshold = F(mean)
		}
		c.Add(term)
	}
	c.adaptation = append(c.adaptation, a)
	return shunt
}

// addConstants adds what differs between the neurons, as terms that do not decay.
func (c *compound[F]) addConstants() {
	p, n := c.population, c.neuron
	constant := func(term kernel.Term[F], of func(i int) float64) {
		term.State = c.array()
		for i := range c.span.Len() {
			term.State[i] = F(of(i))
		}
		c.Add(term)
	}
	if p.TauMs != nil {
		constant(kernel.Term[F]{Shunt: 1}, func(i int) float64 { return c.leakOf(c.tauM(i)) - c.leakOf(n.TauM) })
	}
	if p.Thresholds != nil || p.TauMs != nil && c.Form == kernel.Exponential {
		constant(kernel.Term[F]{Threshold: 1}, func(i int) float64 {
			return c.thresholdFor(p.ThresholdOf(c.span.Start+i), c.tauM(i)) - float64(c.Threshold)
		})
	}
	c.Drive = -1e-20 // keeps a voltage without input away from the subnormal numbers
	if p.LeastMean == p.GreatestMean && (p.TauMs == nil || p.LeastMean == 0) {
		c.Drive += F(p.LeastMean * c.leakOf(n.TauM))
		return
	}
	c.means = c.array()
	c.Add(kernel.Term[F]{State: c.means, Drive: 1})
	c.changeMean(nil)
}

func (c *compound[F]) changeMean([]float64) {
	typical := c.leakOf(c.neuron.TauM)
	for i := 0; c.means != nil && i < len(c.mean); i++ {
		c.means[i] = F(c.mean[i] * (typical * (c.neuron.TauM / c.tauM(i))))
	}
}

// convolved returns the convolution of e^(−at) and e^(−bt) at t = 1.
func convolved(a, b float64) float64 {
	return float64(samebits.Exp(-min(a, b)) * samebits.Exprel(-math.Abs(a-b)))
}

// convolved3 is that of three decays.
func convolved3(a, b, c float64) float64 {
	rates := []float64{a, b, c}
	slices.Sort(rates)
	if spread := rates[2] - rates[0]; spread > 1e-3 {
		return (convolved(rates[0], rates[1]) - convolved(rates[1], rates[2])) / spread
	}
	mean, squares := (a+b+c)/3, 0.0
	for _, rate := range rates {
		squares += float64((rate - mean) * (rate - mean))
	}
	return samebits.Exp(-mean) * (0.5 + squares/48)
}

// CheckStep returns an error if the step is too long for a population's neurons whatever their input.
func CheckStep(p *cells.Population, step float64) error {
	n := &p.Neuron
	f := kinds[n.Kind].firing
	if f == nil || formOf(n, f.exponential) == kernel.Leaky {
		return nil
	}
	tooLong := func(what string, longest float64) error {
		return fmt.Errorf("%w: %s of population %q needs a step of at most %.3g ms, not %.6g ms; shorten the step",
			cells.ErrLongStep, what, p.Name, 0.995e3*longest, 1e3*step)
	}
	shortest, fastest := math.Inf(1), 0.0
	for i := range p.Size {
		shortest = min(shortest, p.TauMOf(i))
		// An exponential term must be resolved at the threshold, and at the reset if that lies above.
		if f.exponential && (i == 0 || p.TauMs != nil || p.Thresholds != nil) {
			fastest = max(fastest, math.Exp(max(n.Reset-p.ThresholdOf(i), 0)/n.Slope)/p.TauMOf(i))
		}
	}
	// The square of the angular frequency with which the voltage and its adaptation ring.
	ringing := 0.0
	for _, a := range n.Adaptation {
		ringing += math.Abs(a.Coupling) / (n.TauM * max(a.Tau, step))
	}
	const resolved = 0.25
	switch {
	case step*fastest > resolved && n.Reset > n.Threshold:
		return fmt.Errorf("%w, or lower the reset", tooLong("the exponential term", resolved/fastest))
	case step*fastest > resolved:
		return tooLong("the exponential term", resolved/fastest)
	case step*math.Sqrt(ringing) > resolved:
		return tooLong("the coupling of the adaptation", resolved/math.Sqrt(ringing))
	case step > shortest:
		return tooLong("the shortest tau_m", shortest)
	}
	return nil
}
