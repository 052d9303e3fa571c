package closure

import (
	"testing"

	"github.com/spikefield/spikefield/models"
)

func TestAKindWithoutAClosureIsRefusedByName(t *testing.T) {
	for _, c := range []struct {
		kind   models.NeuronKind
		method *Method
		want   string
	}{
		{models.LIF, &Diffusion,
			`diffusion does not exist for A: it does not cover neurons of the kind "lif", but monte-carlo does`},
		{models.LIF, &MonteCarlo, ""},
		{models.GLMErf, &Hertz,
			`hertz does not exist for A: it does not cover neurons of the kind "glm-erf", but mesoscopic does`},
		{models.GLMErf, &MonteCarlo,
			`monte-carlo does not exist for A: it does not cover neurons of the kind "glm-erf", but mesoscopic does`},
	} {
		m := &models.Model{Populations: []models.Population{{Name: "A", Neuron: models.Neuron{Kind: c.kind}}}}
		if got := c.method.Obstacle(m); got != "" {
			t.Errorf("with its row, %s is refused: %s", c.kind, got)
		}
		row := kinds[c.kind]
		delete(kinds, c.kind)
		if got := c.method.Obstacle(m); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
		kinds[c.kind] = row
	}
}
