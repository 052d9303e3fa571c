package explain

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/theory"
)

// A part is one share of the difference between closure and network.
type part struct {
	cause         string // completes "… comes from"
	value, stdErr float64
}

// largestPart returns the largest of the shares that are known.
func (r Row) largestPart() part {
	const neuron, wiring = "the theory's approximation of a single neuron", "chance in how this network was wired"
	rest := part{"effects that the theory leaves out: correlations between neurons, and the network's finite size",
		r.RestPart, r.restStdErr()}
	shared := part{"the activity that the neurons share",
		r.SharedActivity, math.Hypot(orZero(r.MesoscopicStdErr), orZero(r.MonteCarloStdErr))}
	if !math.IsNaN(r.SharedActivity) {
		rest.cause = "effects that even the mesoscopic theory leaves out, such as the few inputs that two neurons " +
			"have in common"
		rest.value -= r.SharedActivity
	}
	var untested []string
	if math.IsNaN(r.MonteCarlo) {
		untested = append(untested, neuron)
	}
	if math.IsNaN(r.WiringPart) {
		untested = append(untested, wiring)
	}
	if untested != nil {
		rest.cause += ". It may also come from " + strings.Join(untested, " or ") + ", which could not be tested"
	}
	var largest part
	parts := []part{{neuron, r.NeuronPart, orZero(r.MonteCarloStdErr)}, {wiring, r.WiringPart, 0}, shared, rest}
	for _, p := range parts {
		if math.Abs(p.value) > math.Abs(largest.value) {
			largest = p
		}
	}
	return largest
}

// restStdErr returns the error of what remains after the last rung that has an answer.
func (r Row) restStdErr() float64 {
	if !math.IsNaN(r.SharedActivity) {
		return math.Hypot(orZero(r.NetworkStdErr), orZero(r.MesoscopicStdErr))
	}
	return math.Hypot(orZero(r.NetworkStdErr), orZero(r.MonteCarloStdErr))
}

// amount prints a value with the unit of the row.
func (r Row) amount(x float64) string {
	return strings.TrimSpace(fmt.Sprintf("%.3g %s", x, r.Statistic.Unit()))
}

// shift says what a change does to the statistic, as in "raise the rate by 2 Hz". The ending follows the verb.
func (r Row) shift(x float64, ending string) string {
	verb := "raise"
	if x < 0 {
		verb = "lower"
	}
	return fmt.Sprintf("%s%s the %s by %s", verb, ending, r.Statistic.Label(), r.amount(math.Abs(x)))
}

// excess returns the difference beyond two standard errors, as a share of the
// predicted value. It is NaN for a row that lacks one of its ends.
func (r Row) excess() float64 {
	return (math.Abs(r.Network-r.start()) - 2*orZero(r.NetworkStdErr)) / math.Abs(r.start())
}

// sentence explains the rate that is furthest off, and another statistic if
// that is further off still, by a tenth or more.
func sentence(rows []Row, stability *theory.Stability) string {
	var rate, other *Row
	for i := range rows {
		worst := &other
		if rows[i].Statistic == compare.Rate {
			worst = &rate
		}
		excess := rows[i].excess()
		if !math.IsNaN(excess) && !math.IsInf(excess, 0) && (*worst == nil || excess > (*worst).excess()) {
			*worst = &rows[i]
		}
	}
	sharesFire := func(r Row) bool { return r.Statistic == compare.Rate && r.Mesoscopic > 0 }
	if rate == nil && slices.ContainsFunc(rows, sharesFire) {
		return "Only the mesoscopic theory describes this network, so the difference cannot be split by its causes."
	} else if rate == nil {
		return "There is no difference to explain, because no version of the theory predicts a rate above zero."
	}
	sentences := []string{rate.sentence("In this network, the"), rate.restSentence(stability)}
	if other != nil && other.excess() > max(0.1, rate.excess()) {
		if sentences = append(sentences, other.sentence("The")); !math.IsNaN(other.SharedInput) ||
			!math.IsNaN(other.SharedActivity) {
			sentences = append(sentences, other.restSentence(stability))
		}
	}
	return strings.Join(slices.DeleteFunc(sentences, func(s string) bool { return s == "" }), " ")
}

// sentence gives the difference and its main cause. It opens with the given words.
func (r Row) sentence(opening string) string {
	source, side, difference := "the theory", "above", r.Network-r.start()
	if math.IsNaN(r.Closure) {
		source = "the Monte Carlo theory"
	}
	if difference < 0 {
		side = "below"
	}
	text := fmt.Sprintf("%s %s of %s is %s, which is %.1f%% %s the %s that %s predicts.",
		opening, r.Statistic.Label(), r.Population, r.amount(r.Network),
		100*math.Abs(difference/r.start()), side, r.amount(r.start()), source)
	switch largest := r.largestPart(); {
	case largest.cause == "":
		return text
	case math.Abs(largest.value) <= 2*largest.stdErr:
		return text + " No cause stands out from the noise of the simulations."
	default:
		return fmt.Sprintf("%s The largest effect %s, and comes from %s.",
			text, r.shift(largest.value, "s"), largest.cause)
	}
}
