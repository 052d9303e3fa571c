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
	name          string
	value, stdErr float64
}

// parts returns the shares that are known.
func (r Row) parts() []part {
	var parts []part
	rest := part{"the rest (correlations and finite size)", r.RestPart, r.restStdErr()}
	var hidden []string
	if !math.IsNaN(r.NeuronPart) {
		parts = append(parts, part{"the single-neuron approximation", r.NeuronPart, orZero(r.MonteCarloStdErr)})
	} else if math.IsNaN(r.MonteCarlo) {
		hidden = append(hidden, "the single-neuron approximation")
	}
	if !math.IsNaN(r.WiringPart) {
		parts = append(parts, part{"the luck of the wiring", r.WiringPart, 0})
	} else {
		hidden = append(hidden, "the luck of the wiring")
	}
	if hidden != nil {
		rest.name = fmt.Sprintf("the rest (correlations, finite size and, here, %s)", strings.Join(hidden, " and "))
	}
	return append(parts, rest)
}

func (r Row) restStdErr() float64 {
	return math.Hypot(orZero(r.NetworkStdErr), orZero(r.MonteCarloStdErr))
}

// amount prints a signed value with the unit of the row.
func (r Row) amount(x float64) string {
	return strings.TrimSpace(fmt.Sprintf("%+.3g %s", x, r.Statistic.Unit()))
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
	if rate == nil {
		return "There is no difference to split: no rung of the theory predicts a rate above zero."
	}
	sentences := []string{rate.sentence(), rate.restSentence(stability)}
	if other != nil && other.excess() > max(0.1, rate.excess()) {
		if sentences = append(sentences, other.sentence()); !math.IsNaN(other.SharedInput) {
			sentences = append(sentences, other.restSentence(stability))
		}
	}
	return strings.Join(slices.DeleteFunc(sentences, func(s string) bool { return s == "" }), " ")
}

func (r Row) sentence() string {
	from := "the closure"
	if math.IsNaN(r.Closure) {
		from = "the Monte Carlo DMFT"
	}
	difference := r.Network - r.start()
	text := fmt.Sprintf("The %s of %s in this network is %s (%+.1f%%) from %s",
		r.Statistic.Label(), r.Population, r.amount(difference), 100*difference/r.start(), from)

	var largest part
	for _, p := range r.parts() {
		if math.Abs(p.value) > math.Abs(largest.value) {
			largest = p
		}
	}
	switch {
	case largest.name == "":
		return text + "."
	case math.Abs(largest.value) <= 2*largest.stdErr:
		return fmt.Sprintf("%s; the largest part, %s at %s, is within its own error.",
			text, largest.name, r.amount(largest.value))
	default:
		return fmt.Sprintf("%s, and the largest part of that is %s, at %s.",
			text, largest.name, r.amount(largest.value))
	}
}
