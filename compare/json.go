package compare

import (
	"encoding/json"
	"math"

	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/theory"
)

// MarshalJSON gives the numbers of the population, without its curves.
func (p Population) MarshalJSON() ([]byte, error) {
	o := jsonout.Object{}.With("name", p.Name).With("size", p.Size).With("recorded", p.Recorded).
		With("silent", p.Silent).With("spikes", p.Spikes)
	for _, field := range []struct {
		name, unit string
		Estimate
	}{
		{"rate", "_hz", p.Rate}, {"rate_sd", "_hz", p.RateSD}, {"tau_c", "_ms", p.Number(TauC)},
		{"s0_over_rate", "", p.S0OverRate}, {"mean_cv", "", p.MeanCV}, {"cv", "", p.CV},
	} {
		o = o.With(field.name+field.unit, field.Value).With(field.name+"_stderr"+field.unit, field.StdErr).
			With(field.name+"_low"+field.unit, field.Low).With(field.name+"_high"+field.unit, field.High)
	}
	return json.Marshal(o.With("raw_rate_sd_hz", p.RawRateSD).With("notes", jsonout.List(p.Notes)))
}

// MarshalJSON gives the numbers of all populations.
func (s Statistics) MarshalJSON() ([]byte, error) {
	return json.Marshal(jsonout.Object{}.With("duration_s", s.Duration).With("networks", s.Networks).
		With("populations", jsonout.List(s.Populations)))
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
		With("networks_needed", advice(float64(c.NetworksNeeded))).With("duration_needed_s", advice(c.DurationNeeded)))
}

// MarshalJSON gives the checks, and then the numbers of both sides.
func (c Comparison) MarshalJSON() ([]byte, error) {
	return json.Marshal(jsonout.Object{}.With("summary", c.Summary()).With("checks", jsonout.List(c.Checks)).
		With("notes", jsonout.List(c.Notes)).With("tolerances", c.Tolerances).
		With("statistics", c.Statistics).With("prediction", predictionObject(c.Prediction)))
}

// MarshalPrediction returns the numbers of a prediction as a JSON object.
func MarshalPrediction(p *theory.Prediction) ([]byte, error) {
	return json.Marshal(predictionObject(p))
}

func predictionObject(p *theory.Prediction) jsonout.Object {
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

func withStatistics(o jsonout.Object, s theory.Statistics) jsonout.Object {
	for _, statistic := range numbers {
		o = o.With(string(statistic), statistic.Of(s))
	}
	return o.With("tau_c_squared_ms", 1e3*s.TauCSquared).With("tau_c_moment_ms", 1e3*s.TauCMoment).With("mean_cv", s.MeanCV)
}
