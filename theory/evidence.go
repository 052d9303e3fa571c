package theory

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/response"
)

// Most evidence is a [shift]. These limits are for the effects that have no estimate.
const (
	largeSkewness  = 0.5 // of the free voltage; beyond it the third cumulant no longer describes the input
	veryBursty     = 4   // S(0)/ν
	burstySlowGain = 0.5 // see response.Analysis.SlowGain
	highSlowGain   = 0.7
	// missedJumps is by how much the population spectrum of linear response is too low if only the network's own
	// spikes make the voltage jump. Simulations give 3 to 9.
	missedJumps = 6
)

// The reasons why evidence may be missing.
var (
	errNoAnalysis = fmt.Errorf("the model has over %d populations", response.MaxPopulations)
	errNoEstimate = errors.New("the network's response to a small error could not be computed")
)

// warnIf returns a finding about all statistics if the assumption fails.
func warnIf(fails bool, format string, arguments ...any) (finding, error) {
	if !fails {
		return finding{}, nil
	}
	return finding{fmt.Sprintf(format, arguments...), allStatistics}, nil
}

// warnOf returns a finding about the statistics that a shift puts in doubt. The cause is a
// sentence up to the verb "changes".
func (s *subject) warnOf(d shift, cause string, arguments ...any) finding {
	doubted, changes := d.doubts(&s.q.Statistics)
	return finding{fmt.Sprintf(cause, arguments...) + " changes " + changes + ".", doubted}
}

const mayDiffer = "The numbers below describe that state, so the network's may differ widely."

// lockstep looks for a network in which nothing tells the neurons of a population apart. They then fire together
// for ever, however stable the asynchronous state is.
func lockstep(_ context.Context, s *subject) (finding, error) {
	m := s.net.Model
	alike := s.net.Recurrent() && s.net.IsUniform() && s.p.MeanRate > quietRate &&
		!slices.ContainsFunc(m.Populations, func(p models.Population) bool {
			_, variance := p.Neuron.Initial.Moments()
			return !p.Neuron.Has(models.FiresAtThreshold) || variance > 0
		}) &&
		!slices.ContainsFunc(m.Inputs, func(in models.Input) bool { return in.Kind != models.Constant }) &&
		!slices.ContainsFunc(m.Projections, func(p models.Projection) bool { return p.Delay.Kind != models.Fixed })
	return warnIf(alike, "All neurons of a population start at the same voltage and get the same input, so in a "+
		"simulation they fire in lockstep. This prediction is for neurons that differ: draw their initial voltages.")
}

// brokenSymmetry looks for a lasting mode that moves the members of some group against each other.
func brokenSymmetry(_ context.Context, s *subject) (finding, error) {
	switch {
	case !s.net.Symmetric:
		return finding{}, nil
	case s.analysis == nil:
		return finding{}, errNoAnalysis
	case s.p.Stability.State == Stable:
		return finding{}, nil
	}
	shape := s.analysis.Shape()
	for i, x := range shape {
		first := s.net.Groups[s.net.GroupOf[i]].Members[0]
		s.symmetryBroken = s.symmetryBroken || cmplx.Abs(x-shape[first]) > 0.5
	}
	return warnIf(s.symmetryBroken, "The state in which like populations fire alike is %s: a difference "+
		"between them does not die out. Expect them to take turns, or some to win. "+mayDiffer,
		s.p.Stability.State)
}

func growingMode(_ context.Context, s *subject) (finding, error) {
	if s.analysis == nil { // this is so grave that it gets a warning of its own
		return warnIf(true, "The stability of the asynchronous state was not checked, since %v. "+
			"Look at the population spectrum of a simulation.", errNoAnalysis)
	}
	mode, how := s.p.Stability, ""
	if mode.Frequency > 0 {
		how = fmt.Sprintf(": an oscillation at %s Hz grows at a rate of %s/s",
			digits.Significant(mode.Frequency, 3), digits.Significant(mode.Growth, 2))
	} else if mode.Frequency == 0 {
		how = ": the rates move away from it"
	}
	grows := mode.State == Unstable || mode.Growth > 0
	if grows && how != "" && len(s.p.Populations) > statistic.MostListed {
		var names []string
		for i, x := range s.analysis.Shape() {
			if cmplx.Abs(x) > 0.25 {
				names = append(names, s.p.Populations[i].Name)
			}
		}
		how += ", mostly in " + statistic.Names(names)
	}
	return warnIf(grows && !s.symmetryBroken, "%s%s. "+mayDiffer, mode.verdict(), how)
}

// sharedInput estimates what the fluctuations that a group's neurons share do to them.
func sharedInput(_ context.Context, s *subject) (finding, error) {
	switch {
	case s.analysis == nil:
		return finding{}, errNoAnalysis
	case s.p.loop == nil || s.symmetryBroken: // an earlier warning says more
		return finding{}, nil
	case math.IsNaN(s.estimate.Shared), s.q.Rate > quietRate && math.IsNaN(s.shared.S0OverRate):
		return finding{}, errNoEstimate
	}
	d := s.fromRate(s.estimate.Shared)
	d.tauC, d.slowPower = s.q.TauC*s.shared.TauC, d.slowPower+s.shared.S0OverRate
	f := s.warnOf(d, "The neurons of %s are not independent: they share fluctuations of their input. "+
		"The theory leaves those out, and by a rough estimate that", s.label)
	if f.endangers != 0 && math.Abs(d.rate) > wrongRate*s.q.Rate { // then they are no small correction
		f.endangers = allStatistics
	}
	return f, nil
}

// deepFluctuations looks for a stable state that its own noise drives beyond the reach of linear response: into a
// sustained rhythm, or into swings of a rate that are as large as the rate. That shows in the timescales, while
// [sharedInput] still tells of the other statistics. It does not if only the network's own spikes make the
// voltage jump, since they can then set off volleys.
func deepFluctuations(_ context.Context, s *subject) (all finding, _ error) {
	if s.p.loop == nil {
		return all, nil
	}
	for i, r := range s.p.loop.Rhythms() {
		g, limit, endangers := s.net.Groups[s.net.GroupOf[i]], 1.0, timescales
		if g.Neuron.Has(models.FiresAtThreshold) && g.Neuron.Receptors().Instantaneous() && g.Drive.White[0] == 0 {
			limit, endangers = 1/math.Sqrt(missedJumps), allStatistics
		}
		q, deep := &s.p.Populations[i], r.Sustained || r.Depth > limit
		if deep && q.Rate > quietRate && endangers&^all.endangers != 0 {
			all = finding{fmt.Sprintf("The asynchronous state is stable, but the noise of its own spikes makes the "+
				"rate of %s fluctuate by %.0f%% of its mean or more. The neurons are then far from independent.",
				q.Name, 100*r.Depth), endangers}
		}
	}
	return all, nil
}

// strongSignal looks for a random signal that a network's linear response does not describe. Without synapses none is
// needed: each neuron then gets the signal as it is.
func strongSignal(_ context.Context, s *subject) (finding, error) {
	const limit = 0.5 // of the rate
	if !s.net.CountsSignals() {
		return warnIf(true, "The theory leaves out the random signals, since it finds no linear response.")
	}
	if s.net.Signals == nil || s.p.loop == nil || !s.net.Recurrent() {
		return finding{}, nil
	}
	for i, swing := range s.p.loop.SignalSwings() {
		q := &s.p.Populations[i]
		if !s.net.Groups[s.net.GroupOf[i]].IsSource() && q.Rate > quietRate && swing > limit*q.Rate {
			return warnIf(true, "The random signals make the rate of %s fluctuate by %.0f%% of its mean. "+
				"That is beyond the linear response by which the theory follows them.", q.Name, 100*swing/q.Rate)
		}
	}
	return finding{}, nil
}

func longBursts(_ context.Context, s *subject) (finding, error) {
	if isExact(&s.group.Neuron) || !(s.q.S0OverRate > veryBursty) {
		return finding{}, nil
	}
	if s.analysis == nil {
		return finding{}, errNoAnalysis
	}
	return warnIf(s.analysis.SlowGain > burstySlowGain, "The network keeps the neurons of %s "+
		"firing in long bursts (S(0)/ν is %.3g). A network can then fire much faster than the simulated neurons.",
		s.label, s.q.S0OverRate)
}

// otherApproximation holds the closure against a second opinion, which has what the closure leaves out.
func otherApproximation(_ context.Context, s *subject) (all finding, _ error) {
	if s.opinions == nil && s.approximatesNeurons() {
		return warnIf(true, "The closure may not hold for %s: with another approximation of the neurons, the "+
			"rates do not settle.", s.label)
	}
	for _, opinion := range s.opinions {
		d := shiftBetween(field.Statistics(s.q.Statistics), opinion)
		// Neither has the input that neurons share, so a lower rate counts only as far as that does not make up for it.
		if shared := s.q.Rate * math.Expm1(s.estimate.Shared); d.rate < 0 && shared > 0 {
			d.rate = min(0, d.rate+shared)
		}
		f := s.warnOf(d, "The closure may not hold for %s: another approximation of the neurons%s", s.label, s.lacks())
		if f.endangers&^all.endangers != 0 {
			all = finding{f.text, all.endangers | f.endangers}
		}
	}
	return all, nil
}

// lacks names what the second opinion has that the closure of a group lacks, as a relative clause.
func (s *subject) lacks() string {
	switch {
	case s.scope == exactNeurons:
		return " that feed them"
	case s.group.Classical:
		return ", which keeps the spread and the spectrum of their input,"
	}
	return ", which also holds above threshold and lets successive intervals depend on each other,"
}

// dependentIntervals covers the networks in which the second opinion is no check, since they multiply any
// error in the slow fluctuations. Two closures then agree by chance only.
func dependentIntervals(_ context.Context, s *subject) (finding, error) {
	if s.analysis == nil {
		return finding{}, errNoAnalysis
	}
	return warnIf(s.analysis.SlowGain > highSlowGain, "The closure takes the intervals of %s as independent, "+
		"but the network feeds slow fluctuations back (%.0f%% of them in each pass).", s.label, 100*s.analysis.SlowGain)
}

func skewedInput(_ context.Context, s *subject) (finding, error) {
	const cause = "The input of %s is not Gaussian: few or strong synapses skew it, which"
	e := &s.estimate
	if math.IsNaN(e.Skew) {
		return finding{}, errNoEstimate
	}
	d := s.fromRate(e.Skew)
	d.spread, d.slowPower = d.spread+s.q.RateSD*e.SkewOfSpread, d.slowPower+e.SkewOfSlowPower
	f := s.warnOf(d, cause, s.label)
	matters := e.DynamicSD > s.sol.Neurons[s.index].Width()/2
	if matters && math.Abs(e.Skewness) > largeSkewness {
		if f.endangers == 0 {
			f.text = fmt.Sprintf(cause+" distorts the distributions of rates and intervals.", s.label)
		}
		f.text += fmt.Sprintf(" The voltage has a skewness of %.2f.", e.Skewness)
		f.endangers |= allStatistics &^ meanRate
	}
	return f, nil
}

func regularFiring(_ context.Context, s *subject) (finding, error) {
	return warnIf(s.group.Classical && s.q.curves.activity.Leftover > 0.01, "The neurons of %s fire so regularly "+
		"that their correlation outlasts the longest lag. Take the timescales as lower bounds, and do not trust "+
		"the spectra.", s.label)
}

func coarseStep(_ context.Context, s *subject) (finding, error) {
	if math.IsNaN(s.estimate.Step) {
		return finding{}, errNoEstimate
	}
	return s.warnOf(s.fromRate(s.estimate.Step), "The theory has continuous time, but a simulation of %s has steps of "+
		"%g ms, which", s.label, 1e3*s.model.Run.Step), nil
}
