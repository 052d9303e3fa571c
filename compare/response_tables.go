package compare

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/theory"
)

// The tables of the response to an input.
const responseFile, fanoFile, transferFile = "response.csv", "fano.csv", "transfer.csv"

// inTime collects the rows of a table with a time for each.
type inTime struct {
	names     []string
	measured  Curve
	predicted []float64
}

// add takes a measured curve, which may have its X only, and a predicted one, which may be nil.
func (t *inTime) add(name string, measured Curve, predicted []float64) {
	t.names = append(t.names, slices.Repeat([]string{name}, len(measured.X))...)
	t.predicted = padded(append(t.predicted, predicted...), len(t.names))
	all := &t.measured
	all.X, all.Y = append(all.X, measured.X...), append(all.Y, measured.Y...)
	all.Low, all.High = append(all.Low, measured.Low...), append(all.High, measured.High...)
}

func (t *inTime) columns(unit string) []table.Column {
	if t.names == nil {
		return nil
	}
	columns := []table.Column{
		{Name: "population", Values: t.names}, {Name: "time_s", Values: t.measured.X},
		{Name: "theory" + unit, Values: t.predicted},
	}
	if t.measured.Y == nil {
		return columns
	}
	return append(columns, table.Column{Name: "measured" + unit, Values: t.measured.Y},
		table.Column{Name: "low" + unit, Values: t.measured.Low}, table.Column{Name: "high" + unit,
			Values: t.measured.High})
}

// responseTables returns the tables of some curves, by their names.
func responseTables(curves []ResponseCurves) map[string][]table.Column {
	var rates, fanos inTime
	for _, c := range curves {
		rates.add(c.Population, c.Rate, c.PredictedRate)
		fanos.add(c.Population, c.Fano, c.PredictedFano)
	}
	return map[string][]table.Column{responseFile: rates.columns("_hz"), fanoFile: fanos.columns("_fano")}
}

// WritePredictedResponse writes how a network answers an input into dir as CSV, and returns the paths. That is the
// transfer function, if the prediction has one and [theory.Prediction.WritesPairs], and the rate and the Fano factor
// in time, unless the response is nil.
func WritePredictedResponse(
	ctx context.Context, dir string, prediction *theory.Prediction, response *theory.Response,
) ([]string, error) {
	if prediction == nil {
		return nil, fmt.Errorf("%w: there is no prediction", ErrInput)
	}
	var curves []ResponseCurves
	for i := 0; response != nil && i < len(response.Populations); i++ {
		p := &response.Populations[i]
		curves = append(curves, ResponseCurves{p.Name, Curve{X: response.Times}, p.Rate, Curve{X: response.FanoTimes},
			p.Fano})
	}
	tables := responseTables(curves)
	if tables[transferFile] = transferColumns(ctx, prediction); ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return writeTables(dir, tables, responseFile, fanoFile, transferFile)
}

// transferColumns returns a row for each pair of populations and each frequency. Sources have none, and neither do
// silent populations, since they pass on no small input.
func transferColumns(ctx context.Context, p *theory.Prediction) []table.Column {
	if !p.WritesPairs() {
		return nil
	}
	frequencies := rhythmFrequencies(p, highestWritten)
	matrices := p.Transfer(ctx, frequencies)
	var names, driven []string
	var fs, gains, phases []float64
	responds := func(i int) bool { return matrices != nil && i < len(matrices[0]) && matrices[1][i][i] != 0 }
	for a := range p.Populations {
		for b := range p.Populations {
			for k := 0; responds(a) && responds(b) && k < len(frequencies); k++ {
				gain, phase := cmplx.Polar(matrices[k][a][b])
				if k == 0 { // the slope is real
					phase = math.Pi * math.Round(math.Abs(phase)/math.Pi)
				}
				names, driven = append(names, p.Populations[a].Name), append(driven, p.Populations[b].Name)
				fs, gains, phases = append(fs, frequencies[k]), append(gains, gain), append(phases, phase)
			}
		}
	}
	if names == nil {
		return nil
	}
	return []table.Column{
		{Name: "population", Values: names}, {Name: "driven", Values: driven}, {Name: "frequency_hz", Values: fs},
		{Name: "gain_hz_per_mv", Values: gains}, {Name: "phase_rad", Values: phases},
	}
}
