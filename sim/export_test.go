package sim

import (
	"context"

	"github.com/spikefield/spikefield/models"
)

// BuildRedrawn redraws even a network that is too small to gain by it.
func BuildRedrawn(ctx context.Context, m *models.Model, o Options) (*Network, error) {
	return build(ctx, m, o, planRedrawing)
}
