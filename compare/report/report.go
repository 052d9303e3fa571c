// Package report writes a comparison of theory and simulation as one HTML file.
//
// The page gives the theory's stability and warnings first, then the verdicts, a raster
// and the predicted rhythms, then each population's checks and curves with the theory
// drawn over the simulation, then the ladder of package explain if there is one,
// and last the model and the command that repeats the run. It loads nothing, so it opens
// offline and can be mailed. Its only script sorts the overview of a network with many populations.
package report

import (
	_ "embed"
	"errors"
	"io"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/explain"
	"github.com/spikefield/spikefield/compare/internal/page"
	"github.com/spikefield/spikefield/compare/validate"
	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

// Report is the content of a report. It needs Comparison or, for a report of
// spikes without a theory, Statistics. A section whose field is empty is left out.
type Report struct {
	Comparison  *compare.Comparison
	Statistics  *compare.Statistics // used only without a Comparison
	Model       *models.Model
	Raster      *spikes.Trains // a small sample, such as [compare.Raster] gives
	Explanation *explain.Explanation
	Seeds       []uint64    // of the networks
	Rates       [][]float64 // mean rate in Hz, by network and then population
	Notes       []string    // shown beside those of the comparison and the prediction
	Command     []string    // the words of the command line that repeats the run
}

// FromValidation returns the report of a validation of m.
func FromValidation(m *models.Model, result *validate.Result) *Report {
	if result == nil {
		return &Report{Model: m}
	}
	return &Report{
		Comparison: result.Comparison, Model: m, Raster: result.Raster,
		Explanation: result.Explanation, Seeds: result.Seeds, Rates: result.Rates,
	}
}

//go:embed report.html
var text string

// Write writes the report as HTML.
func (r *Report) Write(w io.Writer) error {
	c := r.Comparison
	if c == nil {
		c = &compare.Comparison{Statistics: r.Statistics, Prediction: &theory.Prediction{}}
	}
	if c.Statistics == nil || c.Prediction == nil {
		return errors.New("a report needs a comparison, as compare.Compare returns it, or statistics")
	}
	if err := c.Statistics.Check(c.Predicted); err != nil {
		return err
	}
	if c.Response != nil {
		inTime := *c
		inTime.Prediction = c.Basis()
		c = &inTime
	}
	return page.New(text).Execute(w, newView(r, c))
}

// Save writes the report to a file, which appears only when it is whole.
func (r *Report) Save(path string) error { return atomicfile.Write(path, r.Write) }
