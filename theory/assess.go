package theory

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/response"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// The evidence from which on a warning is given. The values were set on random networks, and
// docs/theory.md has their record on others.
const (
	largeRateError = 0.08 // the estimated error of a rate
	// largeRateExcess takes its place for a closure whose rate seems too high. Shared input raises the
	// true rate, and usually makes up for much of that.
	largeRateExcess = 0.15
	manyAbove       = 0.25 // of the neurons have a mean free voltage above threshold
	highSlowGain    = 1    // see response.Analysis.SlowGain
	largeSkewness   = 0.5  // of the free voltage
	muchShared      = 0.9  // the SD of the shared voltage over that of a neuron's own
	longBursts      = 4    // S(0)/ν
	muchLeftOut     = 0.2  // the static spread or the colour that a classical closure ignores, over σ_U

	// quietRate, in Hz, is the rate below which a population's relative error is no cause for a warning.
	quietRate = 0.01
)

// needsShotNoise reports whether simulated neurons should get their input as single spikes.
func needsShotNoise(d response.Diagnosis) bool {
	return math.Abs(d.Skew) > largeRateError/5 || math.Abs(d.Skewness) > largeSkewness/2
}

// assessment checks the assumptions behind one prediction.
type assessment struct {
	p      *Prediction
	sol    *solve.Solution
	groups []Population
	found  field.Warnings // the gravest first
}

// assess adds the theory of whole populations to p, and warns of each assumption that fails.
func (p *Prediction) assess(ctx context.Context, sol *solve.Solution, groups []Population) {
	a := &assessment{p: p, sol: sol, groups: groups}
	shared, slowGain := make([]float64, len(groups)), 0.0
	if analysis := a.checkStability(); analysis != nil {
		slowGain = analysis.SlowGain
		if p.Stability.State != Unstable {
			p.loop = analysis
			for i, peak := range analysis.Peaks() {
				q, group := &p.Populations[i], sol.Net.GroupOf[i]
				shared[group] = analysis.Shared[group].Variance
				q.PopulationPeak, q.Regime.SharedSD = peak, math.Sqrt(shared[group])
			}
		}
	}
	a.checkRivals(ctx)
	diagnoses := response.Diagnose(sol.Solver, func(group int, lag float64) float64 {
		return groups[group].Autocorrelation(lag)
	}, shared)
	for i := range p.Populations {
		if q := &p.Populations[i]; p.loop != nil {
			q.SharedRateShift = q.Rate * math.Expm1(diagnoses[sol.Net.GroupOf[i]].Shared)
		}
	}
	a.checkSharedInput(shared)
	for i, d := range diagnoses {
		if g := sol.Net.Groups[i]; !g.IsSource() && groups[i].Rate*math.Exp(max(0, d.Closure, d.Skew)) > quietRate {
			a.checkNeuron(g, &groups[i], d, slowGain)
		}
	}
	earlier := p.Warnings
	p.Warnings = nil
	p.addWarnings(a.found)
	p.Warnings = append(p.Warnings, earlier...)
}

// checkStability sets the prediction's stability. It returns nil if the model is too large for that.
func (a *assessment) checkStability() *response.Analysis {
	if len(a.p.Populations) > response.MaxPopulations {
		a.found.Warn(field.Synchrony, "", "The stability of the asynchronous state was not checked, since the model "+
			"has over %d populations. Look at the population spectrum of a simulation.", response.MaxPopulations)
		return nil
	}
	trains := make([]response.Trains, len(a.groups))
	for i := range trains {
		trains[i] = response.Trains{Rate: a.groups[i].Rate, Spectrum: a.groups[i].Spectrum}
	}
	analysis := response.Analyse(a.sol.System, trains)
	s := newStability(analysis)
	const remedy = "All numbers below describe that state, so the network's may differ widely. Simulate it instead."
	switch a.p.Stability = s; {
	case s.State != Stable && a.breaksSymmetry(analysis.Shape()):
		a.p.symmetryBroken = true
		a.found.Warn(field.Multistable, "", "The state in which like populations fire alike is %s: a difference "+
			"between them does not die out. Expect them to take turns, or some to win. "+remedy, s.State)
	case s.State != Unstable && !(s.Growth > 0):
	case s.Frequency > 0:
		a.found.Warn(field.Synchrony, "", "%s: an oscillation at %s Hz grows at a rate of %s/s. "+remedy,
			s.verdict(), digits.Significant(s.Frequency, 3), digits.Significant(s.Growth, 2))
	case s.Frequency == 0:
		a.found.Warn(field.Synchrony, "", "%s: the rates move away from it. "+remedy, s.verdict())
	default:
		a.found.Warn(field.Synchrony, "", "%s. "+remedy, s.verdict())
	}
	return analysis
}

// breaksSymmetry reports whether a mode moves the members of some group against each other.
func (a *assessment) breaksSymmetry(shape []complex128) bool {
	for i, x := range shape {
		first := a.sol.Net.Groups[a.sol.Net.GroupOf[i]].Members[0]
		if a.sol.Net.Symmetric && cmplx.Abs(x-shape[first]) > 0.5 {
			return true
		}
	}
	return false
}

// checkRivals looks for a second stable state, in which another of several like populations is the most active.
func (a *assessment) checkRivals(ctx context.Context) {
	rivals := a.sol.Net.Rivals()
	if len(rivals) == 0 || a.p.symmetryBroken || len(a.p.Populations) > maxGroups {
		return
	}
	if rates := a.sol.RivalState(ctx, rivals, &closure.MonteCarlo); rates != nil {
		a.p.symmetryBroken = true
		a.found.Warn(field.Multistable, "", "The network also has stable states in which some of its like populations "+
			"win over the others, with rates from %s to %s Hz, so they may take turns. This prediction is for one "+
			"state only. Simulate the network to see which it prefers.",
			digits.Significant(slices.Min(rates), 2), digits.Significant(slices.Max(rates), 2))
	}
}

// checkSharedInput warns of the group whose neurons share most of their input, if that is much.
func (a *assessment) checkSharedInput(shared []float64) {
	worst, ratio := 0, 0.0
	for i, q := range a.groups {
		if r := math.Sqrt(shared[i]) / q.Regime.DynamicSD; r > ratio && q.Rate > quietRate && a.matters(i, shared[i]) {
			worst, ratio = i, r
		}
	}
	if ratio <= muchShared || len(a.found) > 0 { // an earlier warning says more
		return
	}
	net := a.sol.Net
	a.found.Warn(field.Synchrony, "", "The neurons are not independent: those of %s share fluctuations of the voltage "+
		"that are %s times as large as their own. %s The theory leaves that out, so check its numbers "+
		"against a simulation.", net.Label(net.Groups[worst]), digits.Significant(ratio, 2), a.p.Stability)
}

// matters reports whether a further variance of the voltage is large against the range over which a group's
// rate changes.
func (a *assessment) matters(group int, variance float64) bool {
	return math.Sqrt(variance) > a.sol.Neurons[group].Width()/2
}

// checkNeuron warns of what the closure gets wrong about the neurons of one group.
func (a *assessment) checkNeuron(g *field.Group, q *Population, d response.Diagnosis, slowGain float64) {
	label, method := a.sol.Net.Label(g), a.sol.Method
	warn := func(kind field.Assumption, format string, arguments ...any) {
		a.found.Warn(kind, a.sol.Net.SoleName(g), format, arguments...)
	}
	change := func(logRatio float64) string { return fmt.Sprintf("%+.0f%%", 100*math.Expm1(logRatio)) }
	if method.Simulated {
		if g.Neuron.Kind == models.LIF && q.S0OverRate > longBursts && slowGain > highSlowGain/2.0 {
			warn(field.Synchrony, "The neurons of %s are not independent: the network keeps them firing in long "+
				"bursts (S(0)/ν is %.3g). The rate of the whole population then wanders, which skews their input. "+
				"Expect a simulation to fire 10%% to 25%% less.", label, q.S0OverRate)
		}
		return
	}
	if r := &q.Regime; g.Neuron.Kind == models.LIF {
		switch {
		case r.ShareAboveThreshold > manyAbove && !g.Classical:
			warn(field.Closure, "The closure needs firing that is driven by fluctuations, but %.0f%% of the neurons "+
				"of %s have a mean free voltage above threshold. It gives them too low a rate.",
				100*r.ShareAboveThreshold, label)
		case slowGain > highSlowGain:
			warn(field.Closure, "The closure takes the intervals of %s as independent, but the network amplifies slow "+
				"fluctuations (by %.2f in each pass). Rates, CVs and timescales come out too low.", label, slowGain)
		case d.Closure > largeRateError || d.Closure < -largeRateExcess:
			warn(field.Closure, "The closure may not hold for %s: another approximation of the neuron changes the "+
				"rate by %s.", label, change(d.Closure))
		case g.Classical && d.StaticSD-r.StaticSD > muchLeftOut*d.DynamicSD:
			warn(field.Closure, "The closure gives all neurons of %s the same wiring, but theirs spreads the mean "+
				"voltage by %.2g mV. The spread of the rates is missing.", label, d.StaticSD)
		case g.Classical && math.Abs(d.DynamicSD-r.DynamicSD) > muchLeftOut/2*d.DynamicSD:
			warn(field.Closure, "The closure takes the input of %s as Poisson trains, but the predicted trains would "+
				"make the voltage fluctuate by %.2g mV, not %.2g mV. The CV and the spectrum are off.",
				label, d.DynamicSD, r.DynamicSD)
		}
	}
	group := a.sol.Net.GroupOf[g.Members[0]]
	skewed := math.Abs(d.Skewness) > largeSkewness && a.matters(group, d.DynamicSD*d.DynamicSD)
	if skewed || math.Abs(d.Skew) > largeRateError {
		effect := "distorts the distributions of rates and intervals"
		if math.Abs(d.Skew) > largeRateError {
			effect = "changes the rate by about " + change(d.Skew)
		}
		warn(field.Gaussian, "The input of %s is not Gaussian: few or strong synapses give its voltage a skewness of "+
			"%.2f, which %s.", label, d.Skewness, effect)
	}
	if g.Classical && q.curves.activity.Leftover > 0.01 {
		warn(field.Resolution, "The neurons of %s fire so regularly that their correlation outlasts the longest lag. "+
			"Take the timescales as lower bounds, and do not trust the spectra.", label)
	}
	if math.Abs(d.Step) > largeRateError {
		warn(field.Step, "The theory has continuous time, but the step of %g ms changes the rate of %s in a "+
			"simulation by about %s. A shorter step would change it less.", 1e3*a.sol.Net.Model.Run.Step, label,
			change(d.Step))
	}
}
