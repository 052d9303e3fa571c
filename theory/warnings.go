package theory

import (
	"cmp"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// WarningKind names the assumption that a warning is about.
type WarningKind string

// The kinds of warning.
const (
	WarnClosure     WarningKind = "closure"     // the approximation of the single neuron, or its independent intervals
	WarnGaussian    WarningKind = "gaussian"    // Gaussian input
	WarnSynchrony   WarningKind = "synchrony"   // an asynchronous state
	WarnMultistable WarningKind = "multistable" // a single stable state
	WarnStep        WarningKind = "step"        // a fine enough time step
	WarnTimedInput  WarningKind = "timed-input" // inputs that act throughout the recording
	WarnResolution  WarningKind = "resolution"  // grids that are fine and long enough
	WarnUnchecked   WarningKind = "unchecked"   // assumptions that could not be checked for this model
)

// Warning is a reason not to trust a prediction fully.
type Warning struct {
	Kind       WarningKind
	Population string // empty for the whole network, or for several populations; see [Warning.Populations]
	Text       string // the assumption, the evidence against it, and what to do

	endangers statisticSet // empty if that is not known
	covers    *coverage    // nil unless the warning is about some populations of many
}

// Statistics returns the JSON keys of the statistics that the warning puts in doubt, such as "rate_hz".
func (w Warning) Statistics() []string { return cmp.Or(w.endangers, allStatistics).keys() }

// StatisticsOf returns those of them that it puts in doubt for one population. It is nil if the warning
// does not concern that population.
func (w Warning) StatisticsOf(population string) []string {
	if w.covers != nil {
		return w.covers.endangers[population].keys()
	} else if w.Population == "" || w.Population == population {
		return w.Statistics()
	}
	return nil
}

// Populations returns those that the warning concerns, or nil for the whole network. In a model of over
// 16 populations, one warning stands for all of its kind that are about populations.
func (w Warning) Populations() []string {
	if w.covers != nil {
		return slices.Clone(w.covers.names)
	} else if w.Population != "" {
		return []string{w.Population}
	}
	return nil
}

func (s statisticSet) keys() (keys []string) {
	for i, key := range statisticKeys {
		if s&(1<<i) != 0 {
			keys = append(keys, key)
		}
	}
	if slices.Contains(keys, statistic.MeanCV) {
		keys = append(keys, statistic.MeanLV)
	}
	if slices.Contains(keys, statistic.S0OverRate) { // the variance of a count divides it
		keys = append(keys, statistic.CountCorrelation)
	}
	return keys
}

// statisticSet has a bit for each of statisticKeys.
type statisticSet uint

var statisticKeys = [...]string{
	"rate_hz", "rate_sd_hz", "s0_over_rate", "mean_cv",
	"tau_c_ms", "tau_c_squared_ms", "tau_c_moment_ms", "tau_fit_ms", "tau_inf_ms", "tau_fit_sd_ms",
}

const (
	meanRate statisticSet = 1 << iota
	rateSpread
	slowPower
	intervalCV

	allStatistics statisticSet = 1<<len(statisticKeys) - 1
	timescales                 = allStatistics &^ (meanRate | rateSpread | slowPower | intervalCV)
	timeStructure              = timescales | slowPower | intervalCV
)

// statisticNames are those of the first bits. All timescales are in doubt together.
var statisticNames = [...]string{"the rate", "the spread of the rates", "S(0)/ν", "the CV", "the timescales"}

// sentence says that the statistics are in doubt.
func (s statisticSet) sentence() string {
	if s|intervalCV == allStatistics { // not every closure has a CV
		return "All statistics are in doubt."
	}
	var names []string
	for i, name := range statisticNames {
		if s&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return "This puts " + inProse(names) + " in doubt."
}

// inProse joins words as in "a, b and c".
func inProse(words []string) string {
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:len(words)-1], ", ") + " and " + words[len(words)-1]
}

// addWarnings takes over those of the layers below, which endanger all statistics.
func (p *Prediction) addWarnings(warnings field.Warnings) {
	for _, w := range warnings {
		text := w.Text + " " + allStatistics.sentence()
		p.Warnings = append(p.Warnings, Warning{WarningKind(w.Kind), w.Population, text, allStatistics, nil})
	}
}
