package compare

import (
	"encoding/json"
	"math"

	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/theory"
)

// MarshalJSON gives the numbers of the population, without its curves.
func (p Population) MarshalJSON() ([]byte, error) {
	o := jsonout.Object{}.With("name", p.Name).With("size", p.Size).With("recorded", p.Recorded).
		With("silent", p.Silent).With("spikes", p.Spikes)
	for _, row := range statistic.Where(statistic.Row.IsMeasured) {
		e := p.Number(Statistic(row.Key))
		o = o.With(row.Key, e.Value).With(row.KeyOf("stderr"), e.StdErr).
			With(row.KeyOf("low"), e.Low).With(row.KeyOf("high"), e.High)
	}
	o = o.With("tau_fit_from_ms", 1e3*p.TauFitFrom).With("tau_fit_to_ms", 1e3*p.TauFitTo).
		With("dead_time_ms", 1e3*p.DeadTime)
	var source, oscillation any
	if s := p.TimescaleSource(); s != "" {
		source = s
	}
	if p.details.sustained {
		oscillation = theory.Oscillation{Frequency: p.RhythmFrequency.Value, Depth: p.Depth.Value}
	}
	o = o.With("tau_c_source", source).With("oscillation", oscillation)
	return json.Marshal(o.With("raw_rate_sd_hz", p.RawRateSD).With("notes", jsonout.List(p.Notes)))
}

// MarshalJSON gives the numbers of all populations.
func (s Statistics) MarshalJSON() ([]byte, error) {
	return json.Marshal(jsonout.Object{}.With("duration_s", s.Duration).With("networks", s.Networks).
		With("trials", s.Trials).With("resolution_ms", 1e3*s.Resolution).
		With("populations", jsonout.List(s.Populations)).With("notes", jsonout.List(s.Notes)))
}

// MarshalJSON gives all fields of the check. Advice that is not given is null.
func (c Check) MarshalJSON() ([]byte, error) {
	advice := func(x float64) float64 {
		if x == 0 {
			return math.NaN()
		}
		return x
	}
	return json.Marshal(jsonout.Object{}.With("population", c.Population).With("statistic", c.Statistic).
		With("theory", c.Theory).With("simulation", c.Simulation).With("stderr", c.StdErr).
		With("difference", c.Difference).With("difference_low", c.Low).With("difference_high", c.High).
		With("tolerance", c.Tolerance).With("verdict", c.Verdict).With("note", c.Note).
		With("networks_needed", advice(float64(c.NetworksNeeded))).
		With("duration_needed_s", advice(c.DurationNeeded)))
}

// MarshalJSON gives the checks, and then the numbers of both sides.
func (c Comparison) MarshalJSON() ([]byte, error) {
	return json.Marshal(jsonout.Object{}.With("summary", c.Summary()).With("checks", jsonout.List(c.Checks)).
		With("notes", jsonout.List(c.Notes)).With("tolerances", c.Tolerances).
		With("statistics", c.Statistics).With("prediction", c.Prediction).With("response", c.Response))
}
