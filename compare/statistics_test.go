package compare

import (
	"math"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/theory"
)

// The table names fields and methods in strings, which the compiler cannot check.
func TestEachRowOfTheTableFindsItsNumbers(t *testing.T) {
	p, seen := &analyzed(t, ownSwitching.record(1, 20, 5, 0)).Populations[0], map[string]bool{}
	for _, row := range statistic.All {
		_, isField := statistic.Field[Estimate](p, row.Measured)
		if _, isMethod := p.details.further[row.Key]; row.IsMeasured() != (isField || isMethod) {
			t.Errorf("%s: nothing measures %q", row.Key, row.Measured)
		}
		if _, ok := statistic.Field[float64](&theory.Population{}, row.Predicted); ok != (row.Predicted != "") {
			t.Errorf("%s: the theory has no field %q", row.Key, row.Predicted)
		}
		hasColumn := row.IsPredicted() && row.IsShown()
		if seen[row.Key] || row.Label == "" || hasColumn && row.Meaning == "" ||
			row.IsCheckedNumber() && (!row.IsMeasured() || !hasColumn) || row.Axis != "" && !hasColumn ||
			row.IsMeasured() && !strings.HasSuffix(row.KeyOf("low"), strings.ToLower(row.Unit)) {
			t.Errorf("the row %+v is incomplete, or its key is taken", row)
		}
		seen[row.Key] = true
	}
}

func TestANewRowGetsACheck(t *testing.T) {
	defer func(all []statistic.Row) { statistic.All = all }(statistic.All)
	statistic.All = append([]statistic.Row{{
		Key: "median_hz", Unit: "Hz", Measured: "Rate", Tolerance: statistic.OfOther,
		FromCurves: func(c statistic.Curves) float64 { return c.RateQuantile(0.5) },
	}}, statistic.All...)
	// The median of these rates is 10 Hz, and their mean is 38% higher.
	c := compared(t, lognormal(t, 1, 5000, 10, 0.8, 2), predict(t, unconnected(5000, 10, 0.8)))
	if got := c.find("median_hz"); !(math.Abs(got.Theory-10) <= 0.01) || got.Verdict != Differs ||
		got.Simulation != c.find(Rate).Simulation {
		t.Errorf("the mean rate against the predicted median: %+v", got)
	}
}
