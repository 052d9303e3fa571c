package cells

import (
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
)

// DrawnInputs returns each neuron's mean input at the start of the recording, less the expected one.
func DrawnInputs(m *models.Model, population int, seed uint64) []float64 {
	p := &m.Populations[population]
	offsets := make([]float64, p.Size)
	for i, input := range m.Inputs {
		active := IntervalOf(input.Active, &m.Run)
		if now := m.Run.Warmup + m.Run.Step/2; input.To != population || input.Kind == models.Poisson ||
			input.Conducts(&p.Neuron) || now < active.Start || now >= active.End {
			continue
		}
		mean, _ := input.Mean.Moments()
		for k, own := range draw(input.Mean, p.Size, random.New(seed, random.StaticInput, i, 0)).Values {
			offsets[k] += own - mean
		}
	}
	return offsets
}
