package explain

import (
	"fmt"
	"math"
	"strings"

	"github.com/spikefield/spikefield/compare"
)

// A part is one share of the difference between closure and network.
type part struct {
	name          string
	value, stdErr float64
}

// parts returns the shares that are known.
func (r Row) parts() []part {
	var parts []part
	rest := part{"the rest (correlations and finite size)", r.RestPart, math.Hypot(orZero(r.NetworkStdErr), orZero(r.MonteCarloStdErr))}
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

// excess returns the difference beyond two standard errors, as a share of the
// predicted value. It is NaN for a row that lacks one of its ends.
func (r Row) excess() float64 {
	return (math.Abs(r.Network-r.start()) - 2*orZero(r.NetworkStdErr)) / math.Abs(r.start())
}

// sentence explains the rate that is furthest off, and another statistic if
// that is further off still, by a tenth or more.
func sentence(rows []Row) string {
	var rate, other *Row
	for i := range rows {
		worst := &other
		if rows[i].Statistic == compare.Rate {
			worst = &rate
		}
		if excess := rows[i].excess(); !math.IsNaN(excess) && !math.IsInf(excess, 0) && (*worst == nil || excess > (*worst).excess()) {
			*worst = &rows[i]
		}
	}
	if rate == nil {
		return "There is no difference to split: no rung of the theory predicts a rate above zero."
	}
	if other != nil && other.excess() > max(0.1, rate.excess()) {
		return rate.sentence() + " " + other.sentence()
	}
	return rate.sentence()
}

func (r Row) sentence() string {
	amount := func(x float64) string { return strings.TrimSpace(fmt.Sprintf("%+.3g %s", x, r.Statistic.Unit())) }
	from := "the closure"
	if math.IsNaN(r.Closure) {
		from = "the Monte Carlo DMFT"
	}
	difference := r.Network - r.start()
	text := fmt.Sprintf("The %s of %s in this network is %s (%+.1f%%) from %s",
		r.Statistic.Label(), r.Population, amount(difference), 100*difference/r.start(), from)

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
		return fmt.Sprintf("%s; the largest part, %s at %s, is within its own error.", text, largest.name, amount(largest.value))
	default:
		return fmt.Sprintf("%s, and the largest part of that is %s, at %s.", text, largest.name, amount(largest.value))
	}
}
