// Package validate runs the main job: it simulates several networks of one
// model, solves the theory for it, and compares the two.
package validate

import (
	"context"
	"errors"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/explain"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

// Options are the settings of a validation.
type Options struct {
	Dir          string // where the results go; empty to keep no files
	Realizations int    // networks; 0 takes the model's number, or else 8
	Seed         uint64 // of the first network; see [Seed] for the others
	Threads      int    // 0 for all
	Sample       int    // neurons to record in each population; 0 for all
	KeepAll      bool   // keep the spikes of every network, and not only the first's
	Closure      theory.Closure
	Tolerances   compare.Tolerances
	Explain      bool // climb the ladder of package explain for the first network

	// Progress, if set, is told the stage in a few words and the share of the
	// whole job that is done, from 0 to 1. Calls do not overlap.
	Progress func(stage string, done float64)
}

// Result is the outcome of a validation.
type Result struct {
	*compare.Comparison
	Seeds       []uint64             // of the networks
	Rates       [][]float64          // mean rate in Hz, by network and then population
	Raster      *spikes.Trains       // a [compare.Raster] of the first network
	Explanation *explain.Explanation // nil unless asked for
	Files       []string             // the paths written
}

// Run validates a model.
func Run(context.Context, *models.Model, Options) (*Result, error) {
	return nil, errors.ErrUnsupported
}
