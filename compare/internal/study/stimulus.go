package study

import (
	"context"
	"slices"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/montecarlo"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// Analyze measures the trials of one network, also in time if their model has a stimulus. The model may be nil.
func Analyze(ctx context.Context, m *models.Model, trials []compare.Trial, o compare.AnalysisOptions,
) (*compare.Statistics, error) {
	changes := func(t compare.Trial) bool { return m.ChangesIn(t.Start, t.End) }
	o.Response = m != nil && slices.ContainsFunc(trials, changes)
	return compare.AnalyzeWith(ctx, trials, o)
}

// Predicted is the theory of one model. Response is nil without a stimulus.
type Predicted struct {
	Stationary *theory.Prediction
	Response   *theory.Response
}

// Compare checks statistics that [Analyze] has measured.
func (p Predicted) Compare(s *compare.Statistics, t compare.Tolerances) (*compare.Comparison, error) {
	if p.Response != nil {
		return compare.InTime(s, p.Stationary, p.Response, t)
	}
	return compare.Compare(s, p.Stationary, t)
}

// PredictInTime is [Identity.Predict], and also finds the response to a stimulus.
func (id *Identity) PredictInTime(ctx context.Context, m *models.Model, with Resources) (p Predicted, err error) {
	if p.Stationary, err = id.Predict(ctx, m, with); err == nil && p.Stationary.Stimulus {
		p.Response, err = montecarlo.PredictResponse(ctx, m, p.Stationary, id.simulation(with))
	}
	return p, err
}
