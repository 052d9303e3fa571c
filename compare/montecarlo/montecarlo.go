// Package montecarlo solves the mean-field theory with simulated neurons.
package montecarlo

import (
	"context"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// Options are the settings of a Monte Carlo prediction.
type Options struct {
	Seed     uint64
	Threads  int                       // 0 uses all cores; the result does not depend on it
	Effort   float64                   // scales the simulated time; 0 means 1
	Progress func(done, total float64) // may be nil
}

// Predict solves the mean-field theory of m with the monte-carlo closure.
func Predict(ctx context.Context, m *models.Model, o Options) (*theory.Prediction, error) {
	return theory.Predict(ctx, m, theory.Options{Closure: theory.MonteCarlo})
}
