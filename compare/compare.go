package compare

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/internal/parallel"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

// Compare checks statistics against a prediction. Populations are matched by
// name, and it is an error if the spikes have one that the prediction lacks. A
// prediction without a solution is no error: its checks are all inconclusive.
// A prediction that was built by hand has no curves, so only its numbers are
// checked. The statistics must come from [Analyze], [AnalyzeTrials] or [Pool].
func Compare(s *Statistics, prediction *theory.Prediction, tolerances Tolerances) (*Comparison, error) {
	tolerances, err := tolerances.Resolve()
	if err != nil {
		return nil, err
	}
	if s == nil || prediction == nil {
		return nil, fmt.Errorf("%w: a comparison needs statistics and a prediction", ErrInput)
	}
	if err := s.checkMeasured(); err != nil {
		return nil, err
	}
	if prediction.Status == "" {
		return nil, fmt.Errorf("%w: the prediction has no status; set it to theory.Converged", ErrInput)
	}
	c := &Comparison{Statistics: s, Prediction: prediction, Tolerances: tolerances}
	if prediction.Status != theory.Converged {
		c.withoutSolution()
		return c, nil
	}

	var names []string
	for _, p := range prediction.Populations {
		names = append(names, p.Name)
	}
	var pairs []*pairing
	for i := range s.Populations {
		measured := &s.Populations[i]
		at := slices.Index(names, measured.Name)
		if at < 0 {
			return nil, unknownPopulation(measured.Name, names)
		}
		if c.Predicted = append(c.Predicted, PredictedCurves{TauFit: math.NaN()}); measured.details.moments != nil {
			pair := newPairing(measured, &prediction.Populations[at], tolerances)
			pair.index, pair.result, pairs = at, i, append(pairs, pair)
		}
	}
	expectRhythms(pairs, prediction, solveSpectra(prediction, estimate.HighestFrequency))
	shared := newSharedSpectra(prediction)
	checks := parallel.Map(len(pairs), func(i int) []Check {
		c.Predicted[pairs[i].result] = pairs[i].curves()
		return pairs[i].checks(prediction)
	})
	var changing []string
	for i, pair := range pairs {
		c.Predicted[pair.result].SharedSpectrum = shared.overRate(pair.index, pair.Spectrum.X)
		if c.Checks = append(c.Checks, checks[i]...); pair.moments.Stimulated() {
			changing = append(changing, pair.Name)
		}
	}
	if changing != nil {
		c.Notes = append(c.Notes, "The trial-averaged rate of "+statistic.Names(changing)+" changes in time, "+
			"which the stationary theory does not describe. Choose a window in which it is steady.")
	}
	c.Notes = append(c.Notes, timescaleNotes(pairs)...)
	c.Notes = append(c.Notes, stateNotes(pairs, prediction)...)
	c.noteUnchecked(names)
	if s.Networks == 1 {
		c.Notes = append(c.Notes, "The spikes are those of one network, so each error includes the predicted spread "+
			"between wirings, unless its check says otherwise.")
	}
	return c, nil
}

// noteUnchecked names those of the given populations that have no check.
func (c *Comparison) noteUnchecked(names []string) {
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		return slices.ContainsFunc(c.Checks, func(check Check) bool { return check.Population == name })
	})
	if len(names) == 1 {
		c.Notes = append(c.Notes, "Population "+names[0]+" is not checked: none of its neurons was recorded.")
	} else if len(names) > 1 {
		c.Notes = append(c.Notes, "The populations "+statistic.Names(names)+" are not checked: none of their "+
			"neurons was recorded.")
	}
}

// timescaleNotes say where τ_c comes from, in one sentence for all populations that are alike in that.
func timescaleNotes(pairs []*pairing) []string {
	var sources statistic.Sources
	for _, p := range pairs {
		predicted := statistic.SourceInWords(p.predicted.TimescaleSource())
		measured := statistic.SourceInWords(p.TimescaleSource())
		text := predicted + " in the theory, but from " + measured + " in the spikes"
		switch {
		case predicted == "" && measured == "":
			continue
		case predicted == measured:
			text = predicted + ", in both the theory and the spikes"
		case predicted == "":
			text = measured + " in the spikes"
		case measured == "":
			text = predicted + " in the theory"
		}
		sources.Add(p.Name, text)
		sources.Rhythm = sources.Rhythm || p.sustained || p.expected.Sustained
	}
	return sources.Sentences()
}

// Resolve returns the tolerances with the defaults filled in, or an error if
// one is negative or not finite.
func (t Tolerances) Resolve() (Tolerances, error) {
	for _, value := range []float64{t.Rate, t.Other, t.Distance} {
		if !(value >= 0) || math.IsInf(value, 0) {
			return t, fmt.Errorf("%w: a tolerance must be a positive number, not %g", ErrInput, value)
		}
	}
	t.Rate, t.Other, t.Distance = cmp.Or(t.Rate, 0.05), cmp.Or(t.Other, 0.1), cmp.Or(t.Distance, 0.1)
	return t, nil
}

// MatchModel returns an error unless each population of a recording is one of
// the model's, with the same size. [Compare] sees names only.
func MatchModel(h *spikes.Header, m *models.Model) error {
	if h == nil || m == nil {
		return fmt.Errorf("%w: there is no recording or no model", ErrInput)
	}
	var names []string
	for _, p := range m.Populations {
		names = append(names, p.Name)
	}
	for _, p := range h.Populations {
		at := slices.Index(names, p.Name)
		if at < 0 {
			return unknownPopulation(p.Name, names)
		}
		if size := m.Populations[at].Size; size != p.Size {
			return fmt.Errorf("%w: population %q has %d neurons in the spikes but %d in the model; "+
				"use the model that made these spikes", ErrInput, p.Name, p.Size, size)
		}
	}
	return nil
}

func unknownPopulation(name string, known []string) error {
	return fmt.Errorf("%w: the spikes have a population %q, but the model has only %s; "+
		"use the model that made these spikes", ErrInput, name, strings.Join(known, ", "))
}

// withoutSolution lists the measured numbers with nothing to set against them.
func (c *Comparison) withoutSolution() {
	c.Notes = append(c.Notes, fmt.Sprintf("The theory has no solution for this model (%s): %s.",
		c.Prediction.Status, c.Prediction.Reason))
	for i := range c.Statistics.Populations {
		p := &c.Statistics.Populations[i]
		for _, row := range statistic.Where(statistic.Row.IsCheckedNumber) {
			e, nan := p.Number(Statistic(row.Key)), math.NaN()
			c.Checks = append(c.Checks, Check{
				Population: p.Name, Statistic: Statistic(row.Key), Simulation: e.Value, StdErr: e.StdErr,
				Theory: nan, Difference: nan, Low: nan, High: nan, Tolerance: nan,
				Verdict: Inconclusive, Note: "the theory has no solution",
			})
		}
	}
}

// Basis returns the prediction that the checks rest on, for a reader. Under a stimulus it is one without numbers,
// which has the closure and the warnings of the response.
func (c *Comparison) Basis() *theory.Prediction {
	if r := c.Response; r != nil {
		return &theory.Prediction{Status: r.Status, Reason: r.Reason, Closure: r.Closure, Warnings: r.Warnings}
	}
	return c.Prediction
}

// Summary gives the verdicts in a few plain sentences.
func (c *Comparison) Summary() string {
	if p := c.Basis(); p != nil && p.Status != theory.Converged {
		return "There is no verdict, because the theory has no solution for this model."
	}
	total, agreeing := len(c.Checks), c.Count(Agrees)
	switch total {
	case 0:
		return "There is no verdict, because no neuron was recorded."
	case agreeing:
		if total == 1 {
			return "Theory and simulation agree in the only check."
		}
		return fmt.Sprintf("Theory and simulation agree in all %d checks.", total)
	}
	text := fmt.Sprintf("Theory and simulation agree in %d of %d checks.", agreeing, total)
	if c.Statistics != nil && len(c.Statistics.Populations) > statistic.MostListed { // too many to name
		return text + fmt.Sprintf(" They differ in %d, and leave %d inconclusive.",
			c.Count(Differs), c.Count(Inconclusive))
	}
	if c.Count(Differs) > 0 {
		text += fmt.Sprintf(" They differ in %d: %s.", c.Count(Differs), c.list(Differs))
	}
	switch open := c.Count(Inconclusive); {
	case open == 1:
		text += fmt.Sprintf(" One is inconclusive: %s.", c.list(Inconclusive))
	case open > 1:
		text += fmt.Sprintf(" %d are inconclusive: %s.", open, c.list(Inconclusive))
	}
	return text
}

// list names the checks with a verdict, as in "rate (E, I), spectrum (E)".
func (c *Comparison) list(v Verdict) string {
	var parts []string
	for _, row := range statistic.All {
		var names []string
		for _, check := range c.Checks {
			if check.Verdict == v && check.Statistic == Statistic(row.Key) {
				names = append(names, check.Population)
			}
		}
		if len(names) > 0 {
			parts = append(parts, fmt.Sprintf("%s (%s)", row.Label, strings.Join(names, ", ")))
		}
	}
	return strings.Join(parts, ", ")
}
