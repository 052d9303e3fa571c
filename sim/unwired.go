package sim

import (
	"context"
	"fmt"

	"github.com/spikefield/spikefield/internal/unwired"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/grid"
)

// Unwired returns the neurons of a model on the grid that has no projections, for a caller that gives them
// their input step by step. It serves package compare/montecarlo, and its result is no part of the stable API.
func Unwired(ctx context.Context, m *models.Model, o Options) ([]unwired.Tile, error) {
	o.Threads = 1
	n, err := Build(ctx, m, o)
	if err != nil {
		return nil, err
	}
	defer n.Close()
	if len(m.Projections) > 0 || m.Run.Timing != models.Grid {
		return nil, fmt.Errorf("%w: unwired neurons need the grid, and a model without projections", ErrUnsupported)
	}
	return n.newEngine().(*grid.Engine).Unwired(), nil
}
