package theory

import (
	"encoding/json"
	"math"

	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/internal/parallel"
	"github.com/spikefield/spikefield/internal/statistic"
)

// MarshalJSON gives the numbers of the prediction, without its curves. A key ends
// in its unit, and an undefined number is null.
func (p Prediction) MarshalJSON() ([]byte, error) { return json.Marshal(p.object()) }

// MarshalJSON gives the keys of a [Prediction], and then each neuron's rate.
func (p WiringPrediction) MarshalJSON() ([]byte, error) {
	return json.Marshal(p.object().With("rates_hz", jsonout.List(p.Rates)))
}

// CountWindow is the window, in seconds, of the count correlations in JSON and in the report.
const CountWindow = statistic.CountWindow

func (p *Prediction) object() jsonout.Object {
	populations := parallel.Map(len(p.Populations), func(i int) jsonout.Object { return p.Populations[i].object() })
	var stability any
	if s := p.Stability; s != nil {
		stability = jsonout.Object{}.With("state", s.State).With("frequency_hz", s.Frequency).
			With("growth_per_s", s.Growth).With("sensitivity_per_s", nullableMatrix(s.Sensitivity))
	}
	var correlations [][]float64
	if p.WritesPairs() {
		correlations = p.CountCorrelations(CountWindow)
	}
	return jsonout.Object{}.With("status", p.Status).With("reason", p.Reason).With("closure", p.Closure).
		With("closure_choice", nullIfEmpty(p.Choice)).With("shot_noise", p.ShotNoise).
		With("warnings", warningObjects(p.Warnings)).With("stability", stability).With("oscillation", p.Oscillation).
		With("populations", populations).With("count_window_ms", 1e3*CountWindow).
		With("count_correlation", nullableMatrix(correlations)).
		With("state", max(p.State, 1)).With("states", jsonout.List(p.States)).
		With("inhibition_stabilized", p.inhibitionStabilized()).With("paradoxical", jsonout.List(p.Paradoxical)).
		With("stimulus", p.Stimulus).With("notes", jsonout.List(p.Notes))
}

func warningObjects(warnings []Warning) []jsonout.Object {
	objects := []jsonout.Object{}
	for _, w := range warnings {
		var covered any
		if w.covers != nil {
			var each jsonout.Object
			for _, name := range w.covers.names {
				each = each.With(name, w.StatisticsOf(name))
			}
			covered = each
		}
		objects = append(objects, jsonout.Object{}.With("kind", w.Kind).With("population", nullIfEmpty(w.Population)).
			With("text", w.Text).With("statistics", w.Statistics()).With("populations", covered))
	}
	return objects
}

func (p *Population) object() jsonout.Object {
	r := p.Regime
	regime := jsonout.Object{}.With("mean_voltage_mv", r.MeanVoltage).With("static_sd_mv", r.StaticSD).
		With("dynamic_sd_mv", r.DynamicSD).With("shared_sd_mv", r.SharedSD).
		With("threshold_distance", r.ThresholdDistance).With("share_above_threshold", r.ShareAboveThreshold).
		With("n0_eta", r.N0Eta).With("smallest_indegree", r.SmallestIndegree)
	o := jsonout.Object{}.With("name", p.Name)
	var wiringSD, stdErr jsonout.Object
	for _, row := range statistic.Where(statistic.Row.IsPredicted) {
		o = o.With(row.Key, row.Predict(p))
		if _, hasErrors := statistic.Field[float64](&p.StdErr, row.Predicted); hasErrors {
			wiringSD = wiringSD.With(row.Key, row.Predict(&p.WiringSD))
			stdErr = stdErr.With(row.Key, row.Predict(&p.StdErr))
		}
	}
	o = o.With("tau_c_source", nullIfEmpty(p.TimescaleSource()))
	return o.With("wiring_sd", wiringSD).With("stderr", stdErr).With("regime", regime)
}

// inhibitionStabilized is nil where that was not looked for.
func (p *Prediction) inhibitionStabilized() any {
	if p.linear == nil && p.Paradoxical == nil {
		return nil
	}
	return p.Paradoxical != nil
}

func nullIfEmpty(text string) any {
	if text == "" {
		return nil
	}
	return text
}

// nullableMatrix returns rows whose undefined entries encode as null.
func nullableMatrix(rows [][]float64) (out [][]*float64) {
	for _, row := range rows {
		entries := make([]*float64, len(row))
		for i := range row {
			if !math.IsNaN(row[i] - row[i]) {
				entries[i] = &row[i]
			}
		}
		out = append(out, entries)
	}
	return out
}
