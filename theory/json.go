package theory

import (
	"encoding/json"
	"math"

	"github.com/spikefield/spikefield/internal/jsonout"
)

// MarshalJSON gives the numbers of the prediction, without its curves. A key ends
// in its unit, and an undefined number is null.
func (p Prediction) MarshalJSON() ([]byte, error) { return json.Marshal(p.object()) }

// MarshalJSON gives the keys of a [Prediction], and then each neuron's rate.
func (p WiringPrediction) MarshalJSON() ([]byte, error) {
	return json.Marshal(p.object().With("rates_hz", jsonout.List(p.Rates)))
}

// CountWindow is the window, in seconds, of the count correlations in JSON and in the report.
const CountWindow = 0.1

func (p *Prediction) object() jsonout.Object {
	populations, warnings := []jsonout.Object{}, []jsonout.Object{}
	for i := range p.Populations {
		populations = append(populations, p.Populations[i].object())
	}
	for _, w := range p.Warnings {
		warnings = append(warnings,
			jsonout.Object{}.With("kind", w.Kind).With("population", nullIfEmpty(w.Population)).With("text", w.Text))
	}
	var stability any
	if s := p.Stability; s != nil {
		stability = jsonout.Object{}.With("state", s.State).With("frequency_hz", s.Frequency).
			With("growth_per_s", s.Growth).With("sensitivity_per_s", nullableMatrix(s.Sensitivity))
	}
	return jsonout.Object{}.With("status", p.Status).With("reason", p.Reason).With("closure", p.Closure).
		With("closure_choice", nullIfEmpty(p.Choice)).With("shot_noise", p.ShotNoise).
		With("warnings", warnings).With("stability", stability).
		With("populations", populations).With("count_window_ms", 1e3*CountWindow).
		With("count_correlation", nullableMatrix(p.CountCorrelations(CountWindow))).
		With("notes", jsonout.List(p.Notes))
}

func (p *Population) object() jsonout.Object {
	r := p.Regime
	regime := jsonout.Object{}.With("mean_voltage_mv", r.MeanVoltage).With("static_sd_mv", r.StaticSD).
		With("dynamic_sd_mv", r.DynamicSD).With("shared_sd_mv", r.SharedSD).
		With("threshold_distance", r.ThresholdDistance).With("share_above_threshold", r.ShareAboveThreshold).
		With("n0_eta", r.N0Eta).With("smallest_indegree", r.SmallestIndegree)
	return withStatistics(jsonout.Object{}.With("name", p.Name), p.Statistics).
		With("tau_fit_ms", 1e3*p.TauFit).With("tau_inf_ms", 1e3*p.TauInf).
		With("gain_hz2_per_mv2", p.Gain).With("loop_gain", p.LoopGain).
		With("population_peak_hz", p.PopulationPeak).With("shared_rate_shift_hz", p.SharedRateShift).
		With("wiring_sd", withStatistics(nil, p.WiringSD)).With("stderr", withStatistics(nil, p.StdErr)).
		With("regime", regime)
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

func withStatistics(o jsonout.Object, s Statistics) jsonout.Object {
	return o.With("rate_hz", s.Rate).With("rate_sd_hz", s.RateSD).With("tau_c_ms", 1e3*s.TauC).
		With("s0_over_rate", s.S0OverRate).With("tau_c_squared_ms", 1e3*s.TauCSquared).
		With("tau_c_moment_ms", 1e3*s.TauCMoment).With("mean_cv", s.MeanCV)
}
