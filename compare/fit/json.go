package fit

import (
	"encoding/json"
	"math"

	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/models"
)

// MarshalJSON gives each parameter as the text that a setting takes. An undefined number is null.
func (r Result) MarshalJSON() ([]byte, error) {
	values, intervals, open := jsonout.Object{}, jsonout.Object{}, []string{}
	for _, p := range r.Parameters {
		if values = values.With(p.Name, p.String()); !math.IsNaN(p.Low) {
			intervals = intervals.With(p.Name, []string{
				models.Quantity{Value: p.Low, Unit: p.Unit}.String(),
				models.Quantity{Value: p.High, Unit: p.Unit}.String(),
			})
		}
		if p.Open {
			open = append(open, p.Name)
		}
	}
	return json.Marshal(jsonout.Object{}.With("reached", r.Reached).With("summary", r.Summary()).
		With("parameters", values).With("intervals", intervals).With("open", open).
		With("undetermined", jsonout.List(r.Undetermined)).With("limits", jsonout.List(r.Limits)).
		With("targets", jsonout.List(r.Targets)).With("networks", r.Networks).With("notes", jsonout.List(r.Notes)).
		With("prediction", r.Prediction))
}

// MarshalJSON gives all fields of the target. Without a simulation, the verdict is null.
func (t Target) MarshalJSON() ([]byte, error) {
	var verdict any
	if t.Verdict != "" {
		verdict = t.Verdict
	}
	return json.Marshal(jsonout.Object{}.With("population", t.Population).With("statistic", t.Statistic).
		With("wanted", t.Wanted).With("predicted", t.Predicted).With("simulation", t.Simulation).
		With("stderr", t.StdErr).With("verdict", verdict).With("tolerance", t.Tolerance).With("reached", t.Reached).
		With("doubted", t.Doubted))
}
