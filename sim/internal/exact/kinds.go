package exact

import (
	"fmt"
	"strings"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// kinds has a row for each kind of neuron that runs under exact timing.
var kinds = map[models.NeuronKind]dynamics{ //nolint:exhaustive // Check refuses the others
	models.LIF:           {neurons: newLIF},
	models.GLMExp:        glmDynamics(cells.Exponential),
	models.GLMErf:        glmDynamics(cells.ErrorFunction),
	models.PoissonSource: {sources: (*cells.Population).NewSources},
	models.Replay:        {sources: (*cells.Population).NewReplay},
}

// dynamics starts one kind of neuron: in tiles if it takes input, and as sources if it does not.
type dynamics struct {
	neurons func(*Engine, *tile) neurons
	sources func(*cells.Population, team.Span) cells.Sources
}

// Check returns an error that names the kind of a population's neurons if exact timing cannot run them.
func Check(p *models.Population) error {
	if _, known := kinds[p.Neuron.Kind]; !known {
		return fmt.Errorf("population %q has neurons of the kind %q, which have no exact timing; use timing = %q",
			p.Name, p.Neuron.Kind, models.Grid)
	}
	if !p.Neuron.Has(models.Plain) {
		return fmt.Errorf("the neurons of population %q have no exact timing, because of their %s; use timing = %q",
			p.Name, strings.Join(parts(&p.Neuron), ", "), models.Grid)
	}
	return nil
}

// parts names what keeps a neuron from being plain.
func parts(n *models.Neuron) (names []string) {
	byIntensity := n.Has(models.FiresByIntensity)
	for _, part := range []struct {
		name    string
		present bool
	}{
		{"receptors", len(n.NamedReceptors) > 0}, {"adaptation", len(n.Adaptation) > 0},
		{"drawn threshold", n.DrawnThreshold.Kind != models.Fixed}, {"drawn tau_m", n.DrawnTauM.Kind != models.Fixed},
		{"tau_s", byIntensity && n.TauS > 0}, {"reset", byIntensity && n.HasReset},
		{"refractory period", byIntensity && n.Refractory > 0},
	} {
		if part.present {
			names = append(names, part.name)
		}
	}
	return names
}
