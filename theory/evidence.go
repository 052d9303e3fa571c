package theory

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/response"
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
	veryBursty      = 4    // S(0)/ν
	muchLeftOut     = 0.2  // the static spread or the colour that a classical closure ignores, over σ_U
)

// The reasons why evidence may be missing.
var (
	errNoAnalysis = fmt.Errorf("the model has over %d populations", response.MaxPopulations)
	errNoEstimate = errors.New("the network's response to a small error could not be computed")
)

// warnIf returns the text of a warning if the assumption fails.
func warnIf(fails bool, format string, arguments ...any) (string, error) {
	if !fails {
		return "", nil
	}
	return fmt.Sprintf(format, arguments...), nil
}

const simulateInstead = "All numbers below describe that state, so the network's may differ widely. " +
	"Simulate it instead."

// brokenSymmetry looks for a lasting mode that moves the members of some group against each other.
func brokenSymmetry(_ context.Context, s *subject) (string, error) {
	switch {
	case !s.net.Symmetric:
		return "", nil
	case s.analysis == nil:
		return "", errNoAnalysis
	case s.p.Stability.State == Stable:
		return "", nil
	}
	shape := s.analysis.Shape()
	for i, x := range shape {
		first := s.net.Groups[s.net.GroupOf[i]].Members[0]
		s.symmetryBroken = s.symmetryBroken || cmplx.Abs(x-shape[first]) > 0.5
	}
	return warnIf(s.symmetryBroken, "The state in which like populations fire alike is %s: a difference "+
		"between them does not die out. Expect them to take turns, or some to win. "+simulateInstead,
		s.p.Stability.State)
}

func growingMode(_ context.Context, s *subject) (string, error) {
	if s.analysis == nil { // this is so grave that it gets a warning of its own
		return fmt.Sprintf("The stability of the asynchronous state was not checked, since %v. "+
			"Look at the population spectrum of a simulation.", errNoAnalysis), nil
	}
	mode, how := s.p.Stability, ""
	if mode.Frequency > 0 {
		how = fmt.Sprintf(": an oscillation at %s Hz grows at a rate of %s/s",
			digits.Significant(mode.Frequency, 3), digits.Significant(mode.Growth, 2))
	} else if mode.Frequency == 0 {
		how = ": the rates move away from it"
	}
	grows := mode.State == Unstable || mode.Growth > 0
	return warnIf(grows && !s.symmetryBroken, "%s%s. "+simulateInstead, mode.verdict(), how)
}

// rivalState looks for a second stable state, in which another of several like populations is the most active.
func rivalState(ctx context.Context, s *subject) (string, error) {
	rivals := s.net.Rivals()
	if len(rivals) == 0 || s.symmetryBroken {
		return "", nil
	}
	if len(s.p.Populations) > maxGroups {
		return "", fmt.Errorf("the model has over %d populations", maxGroups)
	}
	rates := s.sol.RivalState(ctx, rivals, &closure.MonteCarlo)
	if rates == nil {
		return "", nil
	}
	s.symmetryBroken = true
	return fmt.Sprintf("The network also has stable states in which some of its like populations "+
		"win over the others, with rates from %s to %s Hz, so they may take turns. This prediction is for one "+
		"state only. Simulate the network to see which it prefers.",
		digits.Significant(slices.Min(rates), 2), digits.Significant(slices.Max(rates), 2)), nil
}

// sharedInput tells of the group whose neurons share most of their input, if that is much.
func sharedInput(_ context.Context, s *subject) (string, error) {
	if s.analysis == nil {
		return "", errNoAnalysis
	}
	worst, ratio := 0, 0.0
	for i, q := range s.groups {
		shared := s.sharedVariance(i)
		if r := math.Sqrt(shared) / q.Regime.DynamicSD; r > ratio && q.Rate > quietRate && s.matters(i, shared) {
			worst, ratio = i, r
		}
	}
	return warnIf(ratio > muchShared && len(s.p.Warnings) == 0, // an earlier warning says more
		"The neurons are not independent: those of %s share fluctuations of the voltage that are %s times as "+
			"large as their own. %s The theory leaves that out, so check its numbers against a simulation.",
		s.net.Label(s.net.Groups[worst]), digits.Significant(ratio, 2), s.p.Stability)
}

// matters reports whether a further variance of the voltage is large against the range over which a group's
// rate changes.
func (j *job) matters(group int, variance float64) bool {
	return math.Sqrt(variance) > j.sol.Neurons[group].Width()/2
}

func longBursts(_ context.Context, s *subject) (string, error) {
	if isExact(&s.group.Neuron) || !(s.q.S0OverRate > veryBursty) {
		return "", nil
	}
	if s.analysis == nil {
		return "", errNoAnalysis
	}
	return warnIf(s.analysis.SlowGain > highSlowGain/2.0, "The neurons of %s are not independent: the network keeps "+
		"them firing in long bursts (S(0)/ν is %.3g). The rate of the whole population then wanders, which skews "+
		"their input. Expect a simulation to fire 10%% to 25%% less.", s.label, s.q.S0OverRate)
}

func meanDriven(_ context.Context, s *subject) (string, error) {
	above := s.q.Regime.ShareAboveThreshold
	return warnIf(above > manyAbove && !s.group.Classical, "The closure needs firing that is driven by "+
		"fluctuations, but %.0f%% of the neurons of %s have a mean free voltage above threshold. "+
		"It gives them too low a rate.", 100*above, s.label)
}

func dependentIntervals(_ context.Context, s *subject) (string, error) {
	if s.analysis == nil {
		return "", errNoAnalysis
	}
	return warnIf(s.analysis.SlowGain > highSlowGain, "The closure takes the intervals of %s as independent, but the "+
		"network amplifies slow fluctuations (by %.2f in each pass). Rates, CVs and timescales come out too low.",
		s.label, s.analysis.SlowGain)
}

func otherApproximation(_ context.Context, s *subject) (string, error) {
	shift := s.estimate.Closure
	if math.IsNaN(shift) {
		return "", errNoEstimate
	}
	return warnIf(shift > largeRateError || shift < -largeRateExcess, "The closure may not hold for %s: another "+
		"approximation of the neuron changes the rate by %s.", s.label, percent(shift))
}

func missingSpread(_ context.Context, s *subject) (string, error) {
	full := &s.estimate
	return warnIf(s.group.Classical && full.StaticSD-s.q.Regime.StaticSD > muchLeftOut*full.DynamicSD,
		"The closure gives all neurons of %s the same wiring, but theirs spreads the mean voltage by %.2g mV. "+
			"The spread of the rates is missing.", s.label, full.StaticSD)
}

func missingColour(_ context.Context, s *subject) (string, error) {
	full, white := s.estimate.DynamicSD, s.q.Regime.DynamicSD
	return warnIf(s.group.Classical && math.Abs(full-white) > muchLeftOut/2*full,
		"The closure takes the input of %s as Poisson trains, but the predicted trains would make the voltage "+
			"fluctuate by %.2g mV, not %.2g mV. The CV and the spectrum are off.", s.label, full, white)
}

func skewedInput(_ context.Context, s *subject) (string, error) {
	var effect string
	switch d := &s.estimate; {
	case math.Abs(d.Skew) > largeRateError:
		effect = "changes the rate by about " + percent(d.Skew)
	case math.Abs(d.Skewness) > largeSkewness && s.matters(s.index, d.DynamicSD*d.DynamicSD):
		effect = "distorts the distributions of rates and intervals"
	case math.IsNaN(d.Skew):
		return "", errNoEstimate
	}
	return warnIf(effect != "", "The input of %s is not Gaussian: few or strong synapses give its voltage a "+
		"skewness of %.2f, which %s.", s.label, s.estimate.Skewness, effect)
}

func regularFiring(_ context.Context, s *subject) (string, error) {
	return warnIf(s.group.Classical && s.q.curves.activity.Leftover > 0.01, "The neurons of %s fire so regularly "+
		"that their correlation outlasts the longest lag. Take the timescales as lower bounds, and do not trust "+
		"the spectra.", s.label)
}

func coarseStep(_ context.Context, s *subject) (string, error) {
	if math.IsNaN(s.estimate.Step) {
		return "", errNoEstimate
	}
	return warnIf(math.Abs(s.estimate.Step) > largeRateError, "The theory has continuous time, but the step of %g ms "+
		"changes the rate of %s in a simulation by about %s. A shorter step would change it less.",
		1e3*s.model.Run.Step, s.label, percent(s.estimate.Step))
}

// percent writes the logarithm of a ratio as a change in percent.
func percent(logRatio float64) string { return fmt.Sprintf("%+.0f%%", 100*math.Expm1(logRatio)) }
