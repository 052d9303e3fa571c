package theory

import (
	"math"
	"slices"

	"github.com/spikefield/spikefield/models"
)

// lif is the responder of a LIF neuron. It treats the spike train as a renewal
// process whose hazard follows the upcrossings of the free voltage (van Meegen
// and van Albada, "Wiener–Rice series and Stratonovich approximation").
type lif struct {
	freeVoltage
	neuron  *models.Neuron
	closure Closure
	lags    *grid
	level   int

	// At whole steps after a spike, until the reset is forgotten.
	released    int // the first step after the refractory period
	probes      []probe
	propagators []propagator
	transients  []transient

	current initialCurrent
	pairs   []crossingPair // by lag, as far as the voltage is correlated

	crossings []float64 // n₁ by step
	avoidance []float64 // n₀Q by lag
	hazard    hazard
	sum       *renewalSum
	full      *stratonovich
}

// maxRefractory bounds the refractory period, in units of the slower time constant.
const maxRefractory = 100

func newLIF(g *group, lags *grid, closure Closure, res resolution) *lif {
	n := &g.neuron
	slow := max(n.TauM, n.TauS)
	step := slow / float64(int(8)<<res.level)
	memory := n.Refractory + 20*slow
	if closure == Stratonovich { // its hazard changes for as long as the input is correlated
		for _, noise := range g.drive.noises {
			memory = max(memory, 5*noiseMemory(noise))
		}
	}
	points := 512
	for float64(points)*step < max(2*memory, 32*n.Refractory) && points < 1<<15<<res.level {
		points *= 2
	}
	steps := min(int(memory/step), points/2)
	r := &lif{
		freeVoltage: newFreeVoltage(g, lags), neuron: n, closure: closure, lags: lags, level: res.level,
		released: int(n.Refractory/step) + 1,
		probes:   make([]probe, steps+1), propagators: make([]propagator, steps+1), transients: make([]transient, steps+1),
		crossings: make([]float64, steps+1), avoidance: lags.newCurve(),
		hazard: hazard{step: step, cumulative: make([]float64, steps)},
		sum:    newRenewalSum(step, max(points, min(points<<res.span, 1<<20))),
	}
	for j := r.released; j <= steps; j++ {
		t := max(0, float64(j)*step-n.Refractory)
		r.probes[j], r.propagators[j] = lags.probe(t), newPropagator(n, t)
	}
	if closure == Stratonovich {
		r.full = newStratonovich(lags, steps, step, slow)
	}
	return r
}

func (r *lif) listen(white float64, coloured []float64) bool {
	if ok := r.freeVoltage.listen(white, coloured); !ok || r.quiet() {
		return ok
	}
	zero, refractory := r.onGrid(0), r.lags.probe(r.neuron.Refractory)
	r.current = newInitialCurrent(r.neuron.TauM, zero, r.read(&refractory))
	for j := r.released; j < len(r.transients); j++ {
		r.transients[j] = newTransient(r.propagators[j], r.neuron.TauM, r.current.variance, zero, r.read(&r.probes[j]))
	}
	correlated := len(r.value)
	for correlated > 5 && math.Abs(r.value[correlated-1]) < 1e-11*zero.value {
		correlated--
	}
	r.pairs = r.pairs[:0]
	for k := range correlated {
		r.pairs = append(r.pairs, newCrossingPair(zero, r.onGrid(k)))
	}
	return true
}

func (r *lif) width() float64 { return math.Sqrt(r.voltageVariance() + 1e-8) }

// setAvoidance sets n₀Q(τ) = n₀ − n₂(τ)/n₀ and returns n₀η, its integral over
// positive and negative lags.
func (r *lif) setAvoidance(level, n0 float64) float64 {
	q := r.avoidance
	clear(q)
	for k := 1; k < len(r.pairs); k++ {
		q[k] = n0 - r.pairs[k].conditionalRate(level)
	}
	q[0] = 4*q[1] - 6*q[2] + 4*q[3] - q[4] // the formula is 0/0 at lag 0
	return 2 * r.lags.integral(q)
}

// setHazard sets the hazard of the neurons with the given mean free voltage,
// and returns n₀η, or its counterpart in the full closure if that reaches 1.
func (r *lif) setHazard(mean float64) (n0eta float64) {
	h, level := &r.hazard, r.neuron.Threshold-mean
	n0 := 0.0
	if !r.quiet() {
		n0 = stationaryRate(level, r.onGrid(0))
	}
	if !(n0 > silentHazard) {
		clear(h.cumulative)
		h.tail = 0
		return math.NaN()
	}
	n0eta = r.setAvoidance(level, n0)
	factor := 1.0
	if r.closure == RescaledHertz {
		factor = stratonovichFactor(n0eta)
	}

	reset, current := r.neuron.Reset-mean, r.current.mean(level)
	for j := r.released; j < len(r.crossings); j++ {
		r.crossings[j] = r.transients[j].crossingRate(level, reset, current)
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
	if r.closure == Stratonovich {
		h.tail *= stratonovichFactor(n0eta)
		if f := r.full.correct(h.cumulative, r.avoidance, n0); f >= 1 {
			return f
		}
	}
	return n0eta
}

// respond continues the rate linearly once the population's mean is above
// threshold. The closure's own rate falls there, because a free voltage that
// stays above threshold rarely crosses it, and that would give the network
// spurious fixed points. A solution that uses the continuation is never
// reported: it only shows that there is none below threshold.
func (r *lif) respond(mean float64, s spread, out *activity) {
	n := r.neuron
	r.respondAt(s.nodes(min(mean, n.Threshold), s.nodeSpacing(r.width(), r.level)), out)
	if mean > n.Threshold {
		out.rate += 1 / (max(n.Refractory, n.TauM/100) + n.TauM*(n.Threshold-n.Reset)/(mean-n.Threshold))
	}
}

// typicalScore bounds the neurons that count for the validity of the closure.
const typicalScore = 4

func (r *lif) respondAt(nodes []node, out *activity) {
	r.sum.reset()
	rates := make([]float64, len(nodes))
	var firing, cv float64
	out.n0eta = math.NaN()
	for i, n := range nodes {
		n0eta := r.setHazard(n.mean)
		var excess float64
		if rates[i], excess = r.sum.add(&r.hazard, n.weight); rates[i] == 0 {
			continue
		}
		firing += n.weight
		cv += n.weight * math.Sqrt(max(0, 1+excess))
		if math.Abs(n.score) <= typicalScore && !(n0eta < out.n0eta) {
			out.n0eta = n0eta
		}
	}
	out.setRates(nodes, rates)
	out.meanCV, out.leftover = cv/firing, r.sum.correlation(out.correlation, r.lags)
	// No neuron fires twice at once.
	out.correlation[0] = -(out.rate*out.rate + out.variance)
	if out.correlation[0] < 0 {
		out.leftover /= -out.correlation[0]
	}
}

func (r *lif) class(n node) Class {
	r.setHazard(n.mean)
	h := r.hazard
	h.cumulative = slices.Clone(h.cumulative)
	return renewalClass(n.weight, &h)
}

// renewalClass describes neurons that fire with the hazard h.
func renewalClass(weight float64, h *hazard) Class {
	rate, excess := h.moments(nil)
	if rate == 0 {
		return Class{Weight: weight, CV: math.NaN(), intervals: h}
	}
	return Class{Weight: weight, Rate: rate, CV: math.Sqrt(max(0, 1+excess)), intervals: h}
}

// transfer interpolates the logarithm of the rate, which is nearly a parabola.
func (r *lif) transfer(low, high float64) func(float64) float64 {
	// Farther from threshold than this, no neuron fires.
	reach := 21 * math.Sqrt(r.voltageVariance())
	low, high = max(low, r.neuron.Threshold-reach), min(high, r.neuron.Threshold+reach)
	if r.quiet() || low > high {
		return func(float64) float64 { return 0 }
	}
	spacing := max(min(r.width()/8, (high-low)/16), 1e-9*r.width())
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
		return math.Exp(evenCubic(logRates, (mean-low)/spacing))
	}
}
