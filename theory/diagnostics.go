package theory

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/response"
)

// diagnostic checks one assumption of the theory. To add one, write its evidence and give it a row below.
type diagnostic struct {
	kind      WarningKind
	endangers statisticSet
	of        scope
	// evidence returns the text of a warning, or "" if the assumption holds. An error says why it cannot tell.
	evidence func(context.Context, *subject) (string, error)
	question string // what stays open if it cannot tell; it follows the word "whether"
}

// diagnostics lists the gravest first. Of several warnings of one kind about one subject, the user gets the first.
var diagnostics = []diagnostic{
	{WarnMultistable, allStatistics, wholeNetwork, brokenSymmetry, "like populations stay alike"},
	{WarnSynchrony, allStatistics, wholeNetwork, growingMode, "the state is stable"},
	{WarnMultistable, allStatistics, wholeNetwork, rivalState, "one of several like populations can win"},
	{WarnMultistable, allStatistics, wholeNetwork, fragileState, "chance can tip the network out of its state"},
	{WarnSynchrony, allStatistics, wholeNetwork, sharedInput, "the neurons share much of their input"},
	{WarnSynchrony, allStatistics, wholeNetwork, wokenBySharedInput, "shared input wakes silent neurons"},
	{WarnSynchrony, allStatistics, simulatedNeurons, longBursts, "the network sustains long bursts"},
	{WarnClosure, allStatistics, approximatedNeurons, meanDriven, "fluctuations drive the firing"},
	{WarnClosure, allStatistics, approximatedNeurons, colouredDrive, "the external noise is white"},
	{WarnClosure, allStatistics, approximatedNeurons, dependentIntervals, "successive intervals are independent"},
	{WarnClosure, allStatistics, approximatedNeurons, otherApproximation, "the closure gives the right rate"},
	{WarnClosure, rateSpread, approximatedNeurons, missingSpread, "the rates spread"},
	{WarnClosure, timeStructure, approximatedNeurons, missingColour, "the input is white"},
	{WarnGaussian, allStatistics, analyticNeurons, skewedInput, "the input is Gaussian"},
	{WarnResolution, timeStructure, approximatedNeurons, regularFiring, "the lags are long enough"},
	{WarnStep, allStatistics, analyticNeurons, coarseStep, "the time step is fine enough"},
}

// scope is a set of the things that a diagnostic can be about.
type scope uint

const (
	wholeNetwork        scope = 1 << iota
	exactNeurons              // a group that has a closed form
	approximatedNeurons       // a group under an analytic closure
	simulatedNeurons          // a group under a closure that simulates

	analyticNeurons = exactNeurons | approximatedNeurons
)

// subject is what a diagnostic looks at: the whole network, or one group of like populations in it.
type subject struct {
	*job
	scope scope

	// These are set for a group only.
	index       int
	group       *field.Group
	q           *Population
	estimate    response.Diagnosis
	name, label string // for Warning.Population, and for the text
}

// quietRate, in Hz, is the rate below which a population's relative error is no cause for a warning.
const quietRate = 0.01

// diagnose warns of each assumption that fails, and of those that it cannot check.
func (j *job) diagnose(ctx context.Context) {
	fromSolving := j.p.Warnings
	j.p.Warnings = nil
	var open []openQuestions
	for _, s := range j.subjects() {
		first := len(j.p.Warnings)
		for _, d := range diagnostics {
			if d.of&s.scope == 0 || j.Shares && d.kind == WarnSynchrony {
				continue
			}
			text, err := d.evidence(ctx, &s)
			earlier := slices.IndexFunc(j.p.Warnings[first:], func(w Warning) bool { return w.Kind == d.kind })
			switch {
			case err != nil:
				open = leaveOpen(open, d, err.Error())
			case text == "":
			case earlier >= 0:
				j.p.Warnings[first+earlier].endangers |= d.endangers
			default:
				j.p.Warnings = append(j.p.Warnings, Warning{d.kind, s.name, text, d.endangers})
			}
		}
	}
	for _, o := range open {
		text := fmt.Sprintf("Since %s, it was not checked whether %s. Compare the numbers with a simulation.",
			o.reason, strings.Join(o.questions, ", nor whether "))
		j.p.Warnings = append(j.p.Warnings, Warning{WarnUnchecked, "", text, o.endangers})
	}
	j.p.Warnings = append(j.p.Warnings, fromSolving...)
}

// subjects returns the network, and then each group that fires in response to input. On the
// way it sets the populations' SharedRateShift, which comes with the groups' estimates.
func (j *job) subjects() []subject {
	shared := make([]float64, len(j.groups))
	for i := range shared {
		shared[i] = j.sharedVariance(i)
	}
	estimates := response.Diagnose(j.sol.Solver, func(group int, lag float64) float64 {
		return j.groups[group].Autocorrelation(lag)
	}, shared)
	for i, group := range j.net.GroupOf {
		if q := &j.p.Populations[i]; j.p.loop != nil {
			q.SharedRateShift = q.Rate * math.Expm1(estimates[group].Shared)
		}
	}
	all := []subject{{job: j, scope: wholeNetwork}}
	for i, g := range j.net.Groups {
		rate := j.groups[i].Rate
		if rise := max(estimates[i].Closure, estimates[i].Skew); rise > 0 { // it may be quiet by an error only
			rate *= math.Exp(rise)
		}
		if g.IsSource() || rate <= quietRate {
			continue
		}
		s := subject{j, approximatedNeurons, i, g, &j.groups[i], estimates[i], j.net.SoleName(g), j.net.Label(g)}
		if j.Simulated {
			s.scope = simulatedNeurons
		} else if isExact(&g.Neuron) {
			s.scope = exactNeurons
		}
		all = append(all, s)
	}
	return all
}

// openQuestions are those that the diagnostics could not answer for one reason.
type openQuestions struct {
	reason    string
	questions []string
	endangers statisticSet
}

// leaveOpen adds the question of d to those with the same reason.
func leaveOpen(open []openQuestions, d diagnostic, reason string) []openQuestions {
	i := slices.IndexFunc(open, func(o openQuestions) bool { return o.reason == reason })
	if i < 0 {
		i, open = len(open), append(open, openQuestions{reason: reason})
	}
	if o := &open[i]; !slices.Contains(o.questions, d.question) {
		o.questions, o.endangers = append(o.questions, d.question), o.endangers|d.endangers
	}
	return open
}
