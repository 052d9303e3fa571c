package closure

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// crossingNeuron is a LIF neuron in the paper's closures. Its spike train is a renewal
// process, whose hazard follows from the upcrossings of the free voltage by a hazardRule.
type crossingNeuron struct {
	*freeVoltage
	name  string // of the closure
	rule  hazardRule
	level int

	// At whole steps after a spike, until the reset is forgotten.
	released    int // the first step after the refractory period
	probes      []lag.Probe
	propagators []propagators
	transients  []transient

	start initialCurrents
	pairs []crossingPair // by lag, as far as the voltage is correlated

	crossings []float64 // n₁ by step
	avoidance []float64 // n₀Q by lag
	hazard    Hazard
	sum       *renewalSum
}

// hazardRule is what the paper's closures differ in. Each starts from the rate of upcrossings
// n₁, which tends to n₀, and from n₀η, which tells how much the crossings avoid each other.
type hazardRule interface {
	// factor returns the number by which n₁ is multiplied to give the hazard.
	factor(n0eta float64) float64
	// correct changes that hazard further, given the curve n₀Q, whose integral is n₀η. It returns
	// n₀η, or the rule's counterpart of it if that reaches the limit.
	correct(h *Hazard, n0 float64, avoidance []float64, n0eta float64) float64
	// limit returns the n₀η from which on the rule has no value.
	limit() float64
}

// refuseInstantaneous rules out a free voltage that has no derivative.
func refuseInstantaneous(n *models.Neuron) string {
	if n.Receptors().Instantaneous() {
		return "the closure counts the threshold crossings of a smooth voltage, which needs tau_s above 0"
	}
	return ""
}

// newCrossingNeuron returns a neuron that still lacks its rule. Its hazard is followed
// until the reset is forgotten, and at least for the time memory.
func newCrossingNeuron(name string, s Setting, memory float64) *crossingNeuron {
	n, slow := &s.Group.Neuron, s.Group.SlowestTime()
	step := slow / float64(int(8)<<s.Level)
	memory = max(memory, n.Refractory+20*slow)
	points := 512
	for float64(points)*step < max(2*memory, 32*n.Refractory) && points < 1<<15<<s.Level {
		points *= 2
	}
	steps := min(int(memory/step), points/2)
	r := &crossingNeuron{
		freeVoltage: newFreeVoltage(s), name: name, level: s.Level,
		released:    int(n.Refractory/step) + 1,
		probes:      make([]lag.Probe, steps+1),
		propagators: make([]propagators, steps+1),
		transients:  make([]transient, steps+1),
		crossings:   make([]float64, steps+1),
		avoidance:   s.Lags.NewCurve(),
		hazard:      Hazard{step: step, cumulative: make([]float64, steps)},
		sum:         newRenewalSum(step, max(points, min(points<<s.Span, 1<<20))),
	}
	for j := r.released; j <= steps; j++ {
		t := max(0, float64(j)*step-n.Refractory)
		r.probes[j] = s.Lags.Probe(t)
		for i, c := range r.currents {
			r.propagators[j][i] = newPropagator(n.TauM, c.tau, t)
		}
	}
	return r
}

func (r *crossingNeuron) SetNoise(noise []field.Noise) bool {
	if ok := r.freeVoltage.SetNoise(noise); !ok || r.quiet() {
		return ok
	}
	initial, later := make([]covariance, len(r.currents)), make([]covariance, len(r.currents))
	read := func(p *lag.Probe) []covariance {
		for i, c := range r.currents {
			later[i] = c.read(p)
		}
		return later
	}
	for i, c := range r.currents {
		initial[i] = c.onGrid(0)
	}
	refractory := r.lags.Probe(r.neuron.Refractory)
	r.start = newInitialCurrents(r.neuron.TauM, initial, read(&refractory))
	for j := r.released; j < len(r.transients); j++ {
		r.transients[j] = newTransient(r.propagators[j], r.neuron.TauM, &r.start, initial, read(&r.probes[j]))
	}
	zero, correlated := r.total.onGrid(0), len(r.total.value)
	for correlated > 5 && math.Abs(r.total.value[correlated-1]) < 1e-11*zero.value {
		correlated--
	}
	r.pairs = r.pairs[:0]
	for k := range correlated {
		r.pairs = append(r.pairs, newCrossingPair(zero, r.total.onGrid(k)))
	}
	return true
}

func (r *crossingNeuron) Width() float64 { return math.Sqrt(r.VoltageVariance() + 1e-8) }

// setAvoidance sets n₀Q(τ) = n₀ − n₂(τ)/n₀, which tells how much one crossing lowers the
// rate of others. It returns n₀η, the integral of that over positive and negative lags.
func (r *crossingNeuron) setAvoidance(level, n0 float64) float64 {
	q := r.avoidance
	clear(q)
	for k := 1; k < len(r.pairs); k++ {
		q[k] = n0 - r.pairs[k].conditionalRate(level)
	}
	q[0] = 4*q[1] - 6*q[2] + 4*q[3] - q[4] // the formula is 0/0 at lag 0
	return 2 * r.lags.Integral(q)
}

// setHazard sets the hazard of the neurons with the given mean free voltage, and returns
// what the rule's correct does.
func (r *crossingNeuron) setHazard(mean float64) (n0eta float64) {
	h, level := &r.hazard, r.neuron.Threshold-mean
	n0 := 0.0
	if !r.quiet() {
		n0 = stationaryRate(level, r.total.onGrid(0))
	}
	if !(n0 > silentHazard) {
		clear(h.cumulative)
		h.tail = 0
		return math.NaN()
	}
	n0eta = r.setAvoidance(level, n0)
	factor := r.rule.factor(n0eta)
	reset, currents := r.neuron.Reset-mean, r.start.mean(level)
	for j := r.released; j < len(r.crossings); j++ {
		r.crossings[j] = r.transients[j].crossingRate(level, reset, currents)
	}
	// The midpoint rule with its first Euler–Maclaurin correction.
	var sum, cumulative float64
	for j := range h.cumulative {
		sum += r.crossings[j]
		if j+1 > r.released {
			cumulative = max(cumulative, factor*h.step*(sum+(r.crossings[j+1]-r.crossings[j])/24))
		}
		h.cumulative[j] = cumulative
	}
	h.tail = factor * n0
	return r.rule.correct(h, n0, r.avoidance, n0eta)
}

// Respond continues the rate linearly once the population's mean is above
// threshold. The closure's own rate falls there, because a free voltage that
// stays above threshold rarely crosses it, and that would give the network
// spurious fixed points. A solution that uses the continuation is never
// reported: it only shows that there is none below threshold.
func (r *crossingNeuron) Respond(mean float64, s field.Spread, out *field.Activity) {
	n := r.neuron
	r.RespondAt(s.Nodes(min(mean, n.Threshold), s.NodeSpacing(r.Width(), r.level)), out)
	if mean > n.Threshold {
		out.Rate += 1 / (max(n.Refractory, n.TauM/100) + n.TauM*(n.Threshold-n.Reset)/(mean-n.Threshold))
	}
}

// typicalScore is the largest score of the neurons that count for the validity of the closure.
const typicalScore = 4

func (r *crossingNeuron) RespondAt(nodes []field.Node, out *field.Activity) {
	r.sum.reset()
	rates := make([]float64, len(nodes))
	var firing, cv float64
	out.N0Eta = math.NaN()
	for i, n := range nodes {
		n0eta := r.setHazard(n.Mean)
		var excess float64
		if rates[i], excess = r.sum.add(&r.hazard, n.Weight); rates[i] == 0 {
			continue
		}
		firing += n.Weight
		cv += n.Weight * math.Sqrt(max(0, 1+excess))
		if math.Abs(n.Score) <= typicalScore && !(n0eta < out.N0Eta) {
			out.N0Eta = n0eta
		}
	}
	out.SetRates(nodes, rates)
	out.MeanCV, out.Leftover = cv/firing, r.sum.correlation(out.Correlation, r.lags)
	// No neuron fires twice at once.
	out.Correlation[0] = -(out.Rate*out.Rate + out.Variance)
	if out.Correlation[0] < 0 {
		out.Leftover /= -out.Correlation[0]
	}
}

func (r *crossingNeuron) Class(n field.Node) Class {
	r.setHazard(n.Mean)
	h := r.hazard
	h.cumulative = slices.Clone(h.cumulative)
	return renewalClass(n.Weight, &h)
}

// Transfer interpolates the logarithm of the rate, which is nearly a parabola.
func (r *crossingNeuron) Transfer(low, high float64) func(float64) float64 {
	// Farther from threshold than this, no neuron fires.
	reach := 21 * math.Sqrt(r.VoltageVariance())
	low, high = max(low, r.neuron.Threshold-reach), min(high, r.neuron.Threshold+reach)
	if r.quiet() || low > high {
		return func(float64) float64 { return 0 }
	}
	spacing := max(min(r.Width()/8, (high-low)/16), 1e-9*r.Width())
	logRates := make([]float64, int((high-low)/spacing)+4)
	for i := range logRates {
		r.setHazard(low + float64(i)*spacing)
		rate, _ := r.hazard.moments(nil)
		logRates[i] = math.Log(max(rate, silentHazard))
	}
	return func(mean float64) float64 {
		if mean < low || mean > high {
			return 0
		}
		return math.Exp(lag.EvenCubic(logRates, (mean-low)/spacing))
	}
}

func (r *crossingNeuron) Objection(population string, in *field.Input, coarse bool) string {
	margin := 0.0 // a coarse solution just above threshold may end up below it
	if coarse && !r.quiet() {
		margin = 0.02 * r.Width()
	}
	const need = "and the %s closure needs firing that is driven by fluctuations"
	switch {
	case in.Mean >= r.neuron.Threshold+margin:
		return fmt.Sprintf("the mean free voltage of %s is at or above threshold, "+need, population, r.name)
	case r.quiet() && in.Mean+in.Spread.Offset(field.MaxScore) > r.neuron.Threshold:
		return fmt.Sprintf("some neurons of %s are driven above threshold without any noise, "+need, population, r.name)
	}
	return ""
}

func (r *crossingNeuron) FinalObjection(population string, out *field.Activity) string {
	if out.N0Eta >= r.rule.limit() {
		return fmt.Sprintf("the threshold crossings of %s are too regular for the %s closure "+
			"(n₀η = %.3g, and it must be below 1)", population, r.name, out.N0Eta)
	}
	return ""
}
