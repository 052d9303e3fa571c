package compare

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/rhythm"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/theory"
)

// A pairing is one population, measured and predicted.
type pairing struct {
	*Population
	details
	predicted  *theory.Population
	index      int              // of predicted, in its prediction
	result     int              // the place of the measured population, and of its curves
	expected   rhythm.Rhythm    // in the prediction
	summed     *sampledSpectrum // the predicted population spectrum of the recorded neurons, or nil
	counting   countModel
	tolerances Tolerances
}

func newPairing(measured *Population, predicted *theory.Population, tolerances Tolerances) *pairing {
	p := &pairing{Population: measured, details: measured.details, predicted: predicted, tolerances: tolerances}
	if hasCurves(p.predicted) {
		p.counting = newCountModel(predicted, p.moments.CountedTime(), len(measured.Rates))
	}
	return p
}

// hasCurves is false for a prediction that was built by hand, which has numbers only.
func hasCurves(p *theory.Population) bool { return !math.IsNaN(p.RateQuantile(0.5)) }

// A predictionError holds the standard deviations by which a correct theory may
// still miss the spikes at hand.
type predictionError struct {
	monteCarlo float64
	wiring     float64 // 0 for several networks, whose scatter holds it
}

func (d predictionError) sd() float64 { return math.Hypot(d.monteCarlo, d.wiring) }

func (d predictionError) times(factor float64) predictionError {
	return predictionError{factor * d.monteCarlo, factor * d.wiring}
}

// predictionError returns that of a statistic, and false if a part is missing.
func (p *pairing) predictionError(s Statistic) (predictionError, bool) {
	var d predictionError
	if e := s.Of(p.predicted.StdErr); e > 0 {
		d.monteCarlo = e
	}
	if p.moments.Networks > 1 {
		return d, true
	}
	spread := s.Of(p.predicted.WiringSD)
	if math.IsNaN(spread) || math.IsInf(spread, 0) {
		return d, false
	}
	d.wiring = spread
	return d, true
}

const noWiringSpread = "the spread between wirings could not be predicted and is missing from the error; " +
	"several networks would measure it"

func (p *pairing) checks(prediction *theory.Prediction) []Check {
	if p.Spikes == 0 && p.predicted.Rate*p.moments.Exposure() < 0.05 {
		check := p.number(Rate)
		check.Verdict, check.Note = Agrees, "the population is silent, as predicted"
		check.NetworksNeeded, check.DurationNeeded = 0, 0
		return []Check{check}
	}
	var checks []Check
	for _, row := range statistic.Where(statistic.Row.IsCheckedNumber) {
		checks = append(checks, p.number(Statistic(row.Key)))
	}
	if hasCurves(p.predicted) {
		checks = append(checks, p.rateDistance())
		if p.predicted.HasISI() {
			checks = append(checks, p.isiDistance())
		}
		checks = append(checks, p.spectrumDistance())
	}
	if hasCurves(p.predicted) || prediction.Oscillation != nil {
		checks = append(checks, p.rhythmChecks(prediction)...)
	}
	for i := range checks {
		p.withholdIfWindowIsShort(&checks[i])
	}
	return checks
}

func (p *pairing) number(s Statistic) Check {
	row := statistic.Find(s)
	e, predicted := p.Number(s), row.Predict(p.predicted)
	d, complete := p.predictionError(s)
	if s == Rate && complete {
		e = p.NetworkRate // the spread between wirings holds the luck of the neurons
	}
	g := newGap(e, predicted, d)
	check := p.checkOfGap(s, g, predicted, p.tolerances.Other*math.Abs(predicted))
	switch {
	case row.Tolerance == statistic.OfRate:
		check.Tolerance = p.tolerances.Rate * predicted
	case s == RateSD && predicted < 1e-3*p.predicted.Rate:
		check.Tolerance = p.tolerances.Rate * p.predicted.Rate
		check.addNote("no spread is predicted, so the tolerance is that of the rate")
	}

	flat := len(p.Autocorrelation.X) > 0 && math.IsNaN(e.Value)
	switch {
	case s == TauC && math.IsNaN(predicted) && flat && p.isPoisson():
		check.Verdict, check.Note = Agrees, "neither side has a timescale, as is right for Poisson trains"
	case s == TauC && math.IsNaN(predicted) && flat:
		check.Verdict, check.Note = Inconclusive, "neither side has a timescale, so there is nothing to compare"
	case s == TauC && math.IsNaN(predicted) && !math.IsNaN(e.Value):
		check.Verdict, check.Note = Differs, "the spikes have a timescale, and the theory has none"
	case s == TauC && flat:
		check.Verdict = Inconclusive
		p.adviseOnPeak(&check)
	case math.IsNaN(predicted):
		check.Verdict, check.Note = Inconclusive, "the theory leaves it undefined"
	default:
		check.decide(g, p.moments.Networks, p.moments.Duration)
		if s == TauC {
			p.withholdIfEventsAreFew(&check, g)
		}
		if !complete {
			check.addNote(noWiringSpread)
		}
	}
	return check
}

// checkOfGap returns a check that has all but its verdict.
func (p *pairing) checkOfGap(s Statistic, g gap, predicted, tolerance float64) Check {
	return Check{
		Population: p.Name, Statistic: s, Theory: predicted, Simulation: g.measured.Value, StdErr: g.stdErr(),
		Difference: g.value, Low: g.low(), High: g.high(), Tolerance: tolerance,
	}
}

// isPoisson reports whether the theory knows the trains to be Poisson: it expects spikes, and its
// autocorrelation is exactly zero. One that was simulated, or could not be found, never is.
func (p *pairing) isPoisson() bool {
	correlates := func(lag float64) bool { return p.predicted.Autocorrelation(lag) != 0 }
	return p.predicted.Rate*p.moments.Exposure() > 1 && !slices.ContainsFunc(p.Autocorrelation.X, correlates)
}

// manyTimescales is the recorded time, in units of τ_c, from which one network
// has shown enough of its rare, large fluctuations for its error to hold them.
const manyTimescales = 200

// withholdIfEventsAreFew lets τ_c of a shorter recording differ only if it would
// with twice its error. The arms of its interval are even in the logarithm.
func (p *pairing) withholdIfEventsAreFew(check *Check, g gap) {
	needed := manyTimescales * max(p.TauC.Value, p.predicted.TauC)
	if check.Verdict != Differs || p.moments.Networks > 1 || p.moments.CountedTime() >= needed {
		return
	}
	e := &g.measured
	e.Low, e.High = e.Low*e.Low/e.Value, e.High*e.High/e.Value
	if verdict(g.low(), g.high(), check.Tolerance) != Differs {
		check.Verdict = Inconclusive
		check.addNote("it lies outside the tolerance, but one rare fluctuation can do that in so short a recording")
		check.adviseDuration(needed / float64(p.moments.Trials))
	}
}

// adviseOnPeak says how long a recording must be for the predicted Ĉ(0) to
// give τ_c within the tolerance. Under Poisson noise, τ_c has a relative
// variance of about 16⟨r²⟩/(Ĉ(0)² τ_c N T).
func (p *pairing) adviseOnPeak(check *Check) {
	check.Note = "the autocorrelation at lag 0 cannot be told from its plateau"
	t := p.predicted
	allowed := evenChance * p.tolerances.Other / 1.96 * t.Autocorrelation(0)
	exposure := 16 * (t.Rate*t.Rate + t.RateSD*t.RateSD) / (allowed * allowed * t.TauC)
	duration := p.moments.Duration * exposure / p.moments.Exposure()
	if duration > p.moments.Duration && !math.IsInf(duration, 0) {
		check.adviseDuration(duration)
	}
}

// withholdIfWindowIsShort withholds a verdict that rests on lags which the window lacks.
func (p *pairing) withholdIfWindowIsShort(check *Check) {
	lags := p.Autocorrelation.X
	if len(lags) == 0 || !statistic.Find(check.Statistic).NeedsAllLags {
		return
	}
	longest, tau := lags[len(lags)-1], p.predicted.TauC
	switch {
	case longest < 3*tau || p.truncated && longest < 6*tau:
		check.Verdict, check.NetworksNeeded, check.DurationNeeded = Inconclusive, 0, 0
		check.Note = fmt.Sprintf("correlations outlast the longest lag measured, %.3g s", longest)
		if needed := 40 * tau; needed > p.moments.Duration {
			check.adviseDuration(needed)
		}
	case p.truncated:
		check.addNote("the autocorrelation does not die out as predicted; look at its curve")
	}
}
