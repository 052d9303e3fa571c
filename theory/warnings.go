package theory

import (
	"slices"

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
)

// Warning is a reason not to trust a prediction fully.
type Warning struct {
	Kind       WarningKind
	Population string // empty for the whole network, or for several like populations
	Text       string // the assumption, the evidence against it, and what to do
}

func (p *Prediction) addWarnings(warnings field.Warnings) {
	for _, w := range warnings {
		p.Warnings = append(p.Warnings, Warning{WarningKind(w.Kind), w.Population, w.Text})
	}
}

// NeedsSimulation reports whether simulated neurons might do better than the closure of p: it has
// no numbers for a reason of its own, or it carries a warning about the single neuron.
func (p *Prediction) NeedsSimulation() bool {
	return !p.finalChoice && (p.otherClosureMayHelp || slices.ContainsFunc(p.Warnings, Warning.aboutTheNeuron))
}

func (w Warning) aboutTheNeuron() bool {
	return w.Kind == WarnClosure || w.Kind == WarnGaussian || w.Kind == WarnStep
}

// recommendAuto ends a refusal, and each warning about the theory itself, with what Auto can do about it.
func (p *Prediction) recommendAuto() {
	if p.otherClosureMayHelp {
		p.Reason += "; the monte-carlo closure may cover this case, so try --closure auto"
	}
	for i, w := range p.Warnings {
		if w.aboutTheNeuron() {
			p.Warnings[i].Text += " Try --closure auto."
		} else if w.Kind == WarnSynchrony || w.Kind == WarnMultistable {
			p.Warnings[i].Text += " No closure mends that, not even --closure auto."
		}
	}
}
