package theory

import (
	"encoding/json"

	"github.com/spikefield/spikefield/internal/jsonout"
)

// MarshalJSON gives the numbers of the prediction, without its curves. A key ends
// in its unit, and an undefined number is null.
func (p Prediction) MarshalJSON() ([]byte, error) { return json.Marshal(p.object()) }

// MarshalJSON gives the keys of a [Prediction], and then each neuron's rate.
func (p WiringPrediction) MarshalJSON() ([]byte, error) {
	return json.Marshal(p.object().With("rates_hz", jsonout.List(p.Rates)))
}

func (p *Prediction) object() jsonout.Object {
	populations := []jsonout.Object{}
	for _, q := range p.Populations {
		r := q.Regime
		regime := jsonout.Object{}.With("mean_voltage_mv", r.MeanVoltage).With("static_sd_mv", r.StaticSD).
			With("dynamic_sd_mv", r.DynamicSD).With("threshold_distance", r.ThresholdDistance).
			With("share_above_threshold", r.ShareAboveThreshold).With("n0_eta", r.N0Eta).
			With("smallest_indegree", r.SmallestIndegree)
		populations = append(populations, withStatistics(jsonout.Object{}.With("name", q.Name), q.Statistics).
			With("tau_inf_ms", 1e3*q.TauInf).With("gain_hz2_per_mv2", q.Gain).With("loop_gain", q.LoopGain).
			With("wiring_sd", withStatistics(nil, q.WiringSD)).With("stderr", withStatistics(nil, q.StdErr)).
			With("regime", regime))
	}
	return jsonout.Object{}.With("status", p.Status).With("reason", p.Reason).With("closure", p.Closure).
		With("populations", populations).With("notes", jsonout.List(p.Notes))
}

func withStatistics(o jsonout.Object, s Statistics) jsonout.Object {
	return o.With("rate_hz", s.Rate).With("rate_sd_hz", s.RateSD).With("tau_c_ms", 1e3*s.TauC).With("s0_over_rate", s.S0OverRate).
		With("tau_c_squared_ms", 1e3*s.TauCSquared).With("tau_c_moment_ms", 1e3*s.TauCMoment).With("mean_cv", s.MeanCV)
}
