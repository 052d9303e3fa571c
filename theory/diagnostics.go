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
	endangers statisticSet // at most; the evidence may name fewer
	of        scope
	// evidence returns what speaks against the assumption. An error says why it cannot tell.
	evidence func(context.Context, *subject) (finding, error)
	question string // what stays open if it cannot tell; it follows the word "whether"
}

// finding is the text of a warning, and the statistics that it is about. It has none if the assumption holds.
type finding struct {
	text      string
	endangers statisticSet
}

// diagnostics lists the gravest first. Of several findings of one kind about one subject, the user gets the first,
// and those that put further statistics in doubt.
var diagnostics = []diagnostic{
	{WarnWiring, allStatistics, wholeNetwork | closedLoop, structuredLists, "the edge lists are random"},
	{WarnMultistable, allStatistics, wholeNetwork | closedLoop, lockstep, "the neurons ever come apart"},
	{WarnMultistable, allStatistics, wholeNetwork, brokenSymmetry, "like populations stay alike"},
	{WarnSynchrony, allStatistics, wholeNetwork, growingMode, "the state is stable"},
	{WarnSynchrony, timeStructure, wholeNetwork, deepFluctuations, "the rates fluctuate little"},
	{WarnSynchrony, allStatistics, wholeNetwork, strongSignal, "the random signals are weak"},
	{WarnMultistable, allStatistics, wholeNetwork | closedLoop, otherStates, "there are other states"},
	{WarnMultistable, allStatistics, wholeNetwork, fragileState, "chance can tip the network out of its state"},
	{WarnSynchrony, allStatistics, wholeNetwork, wokenBySharedInput, "shared input wakes silent neurons"},
	{WarnSynchrony, allStatistics, allNeurons, sharedInput, "the neurons share much of their input"},
	{WarnSynchrony, allStatistics, simulatedNeurons, longBursts, "the network sustains long bursts"},
	{WarnClosure, allStatistics, analyticNeurons, otherApproximation, "the closure describes the neurons"},
	{WarnClosure, timeStructure, approximatedNeurons, dependentIntervals, "successive intervals are independent"},
	{WarnGaussian, allStatistics, analyticNeurons, skewedInput, "the input is Gaussian"},
	{WarnResolution, timeStructure, approximatedNeurons, regularFiring, "the lags are long enough"},
	{WarnClosure, allStatistics, wholeNetwork | closedLoop, volleys, "the rhythm is gentle enough"},
	{WarnClosure, allStatistics, simulatedNeurons | unguidedNeurons, sharedBursts, "the bursts are short enough"},
	{WarnResolution, timescales, simulatedNeurons | unguidedNeurons, longMemory, "the recordings are long enough"},
	{WarnResolution, timescales, simulatedNeurons | unguidedNeurons, clockwork, "the neurons lose their phase"},
	{WarnResolution, allStatistics, simulatedNeurons | unguidedNeurons, fewSpikes, "the effort is high enough"},
	{WarnStep, allStatistics, analyticNeurons, coarseStep, "the time step is fine enough"},
}

// scope is a set of the things that a diagnostic can be about.
type scope uint

const (
	wholeNetwork        scope = 1 << iota
	exactNeurons              // a group that has a closed form
	approximatedNeurons       // a group under an analytic closure
	simulatedNeurons          // a group under a closure that simulates
	closedLoop                // the network, if the solver has no formula for its neurons
	unguidedNeurons           // a group in such a network

	analyticNeurons = exactNeurons | approximatedNeurons
	allNeurons      = analyticNeurons | simulatedNeurons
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
	shared      response.SharedEffect
	opinions    []field.Statistics // the second opinion on each member; nil if there is none
	name, label string             // for Warning.Population, and for the text
}

// quietRate, in Hz, is the rate below which a population's relative error is no cause for a warning.
const quietRate = 0.01

// diagnose warns of each assumption that fails, and of those that it cannot check.
func (j *job) diagnose(ctx context.Context) {
	fromSolving := j.p.Warnings
	j.p.Warnings = nil
	var open []openQuestions
	for _, s := range j.subjects(ctx) {
		first := len(j.p.Warnings)
		for _, d := range diagnostics {
			if d.of&s.scope == 0 || j.Shares && d.kind == WarnSynchrony {
				continue
			}
			f, err := d.evidence(ctx, &s)
			f.endangers &= d.endangers
			earlier := slices.IndexFunc(j.p.Warnings[first:], func(w Warning) bool { return w.Kind == d.kind })
			switch {
			case err != nil:
				open = leaveOpen(open, d, err.Error())
			case f.endangers == 0:
			case earlier < 0:
				w := Warning{d.kind, s.name, f.text, f.endangers, s.coverageOf(f.endangers)}
				j.p.Warnings = append(j.p.Warnings, w)
			case f.endangers&^j.p.Warnings[first+earlier].endangers != 0:
				w := &j.p.Warnings[first+earlier]
				w.Text, w.endangers = w.Text+" "+f.text, w.endangers|f.endangers
				w.covers = s.coverageOf(w.endangers)
			}
		}
	}
	for i, w := range j.p.Warnings {
		j.p.Warnings[i].Text += " " + w.endangers.sentence()
	}
	for _, o := range open {
		text := fmt.Sprintf("Since %s, it was not checked whether %s. %s Compare the numbers with a simulation.",
			o.reason, strings.Join(o.questions, ", nor whether "), o.endangers.sentence())
		j.p.Warnings = append(j.p.Warnings, Warning{WarnUnchecked, "", text, o.endangers, nil})
	}
	j.p.Warnings = append(j.p.Warnings, fromSolving...)
}

// subjects returns the network, and then each group that fires in response to input. On the
// way it sets the populations' SharedRateShift, which comes with the groups' estimates.
func (j *job) subjects(ctx context.Context) []subject {
	if !j.guided {
		return j.unguidedSubjects()
	}
	shared := make([]float64, len(j.groups))
	for i := range shared {
		shared[i] = j.sharedVariance(i)
	}
	estimates := response.Diagnose(j.sol.Solver, j.correlation, shared)
	for i, group := range j.net.GroupOf {
		if q := &j.p.Populations[i]; j.p.loop != nil {
			q.SharedRateShift = q.Rate * math.Expm1(estimates[group].Shared)
		}
	}
	var opinions []field.Statistics
	if j.approximatesNeurons() {
		opinions = response.SecondOpinion(ctx, j.sol.System, j.correlation)
	}
	effects := make([]response.SharedEffect, len(j.groups))
	if j.p.loop != nil {
		rates := func(group int) field.Activity { return j.groups[group].curves.activity }
		effects = j.p.loop.SharedEffects(rates, j.correlation)
	}
	all := []subject{{job: j, scope: wholeNetwork}}
	for i, g := range j.net.Groups {
		s := subject{
			job: j, scope: approximatedNeurons, index: i, group: g, q: &j.groups[i], estimate: estimates[i],
			shared: effects[i], name: j.net.SoleName(g), label: j.net.Label(g),
		}
		rate := s.q.Rate // it may be quiet by an error only
		if rise := max(s.estimate.Skew, s.estimate.Shared); rise > 0 {
			rate *= math.Exp(rise)
		}
		for k := 0; opinions != nil && k < len(g.Members); k++ {
			s.opinions = append(s.opinions, opinions[g.Members[k]])
			rate = max(rate, s.opinions[k].Rate)
		}
		if g.IsSource() || rate <= quietRate {
			continue
		}
		if j.Simulated {
			s.scope = simulatedNeurons
		} else if isExact(&g.Neuron) {
			s.scope = exactNeurons
		}
		all = append(all, s)
	}
	return all
}

func (j *job) correlation(group int, lag float64) float64 {
	return j.groups[group].Autocorrelation(lag)
}

// approximatesNeurons reports whether the closure approximates how some neurons answer Gaussian input.
func (j *job) approximatesNeurons() bool {
	return !j.Simulated && !hasClosedForm(j.model) && (!j.Classical || !response.IsWhite(j.net))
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
