package grid

import (
	"testing"

	"github.com/spikefield/spikefield/models"
)

// Withhold takes one thing from the row of a kind until the test ends.
func Withhold(t *testing.T, kind models.NeuronKind, what string) {
	whole := kinds[kind]
	t.Cleanup(func() { kinds[kind] = whole })
	row := whole
	switch what {
	case "step":
		delete(kinds, kind)
		return
	case "estimate of memory":
		row.bytes = 0
	case "traces":
		row.traced = false
	}
	kinds[kind] = row
}
