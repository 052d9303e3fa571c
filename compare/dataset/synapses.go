package dataset

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

// synapseRows are some rows of the table of synapses.
type synapseRows struct {
	sources, targets                     []uint32
	weights, peaks, delays, conductances []float64
}

func (s *synapseRows) columns(m *models.Model) []table.Column {
	columns := []table.Column{
		{Name: "source", Values: s.sources}, {Name: "target", Values: s.targets},
		{Name: "weight_mV", Values: s.weights, Unit: "mV"}, {Name: "psp_mV", Values: s.peaks, Unit: "mV"},
		{Name: "delay_s", Values: s.delays, Unit: "s"},
	}
	conducts := func(p models.Population) bool { return p.Neuron.Receptors().HasConductance() }
	if slices.ContainsFunc(m.Populations, conducts) {
		columns = append(columns, table.Column{Name: "weight_nS", Values: s.conductances, Unit: "nS"})
	}
	return columns
}

// writeSynapses stores the synapses among the recorded neurons, which are all if the list is nil.
func writeSynapses(ctx context.Context, path string, m *models.Model, network *sim.Network, recorded []uint32,
	compress bool,
) error {
	const batchRows = 1 << 16
	chosen, firsts := slices.Repeat([]bool{recorded == nil}, m.Neurons()), []uint32{0}
	for _, neuron := range recorded {
		chosen[neuron] = true
	}
	for i, p := range m.Populations {
		firsts = append(firsts, firsts[i]+uint32(p.Size))
	}
	var rows synapseRows
	w, err := table.Create(path,
		table.Table{Columns: rows.columns(m), Metadata: sideMetadata("synapses"), Compress: compress})
	if err != nil {
		return err
	}
	defer w.Abort()
	for i := range m.Projections {
		p := &m.Projections[i]
		unit, convert := m.WeightUnit(p)
		peak := peaks(&m.Populations[p.To].Neuron, p.Shares)
		for e := range network.Edges(i) {
			source, target := firsts[p.From]+e.Source, firsts[p.To]+e.Target
			if !chosen[source] || !chosen[target] {
				continue
			}
			weight, conductance := convert(e.Weight), math.NaN()
			if unit != "mV" {
				weight, conductance = conductance, weight
			}
			rows.sources, rows.targets = append(rows.sources, source), append(rows.targets, target)
			rows.weights, rows.conductances = append(rows.weights, weight), append(rows.conductances, conductance)
			rows.peaks, rows.delays = append(rows.peaks, peak(e.Weight)), append(rows.delays, network.Delay(e))
			if len(rows.sources) == batchRows {
				if err := errors.Join(w.AppendColumns(rows.columns(m)), ctx.Err()); err != nil {
					return err
				}
				rows = synapseRows{}
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	if err := w.AppendColumns(rows.columns(m)); err != nil {
		return err
	}
	return w.Close()
}

// peaks returns [models.Neuron.PSP] as a function of the weight. That is slow, so weights that agree in their sign and
// their first three digits share one ratio of peak to weight. For a current, the ratio is the same anyway.
func peaks(n *models.Neuron, shares models.Shares) func(weight float64) float64 {
	ratios := map[uint64]float64{}
	return func(weight float64) float64 {
		key := math.Float64bits(weight) >> 43
		if _, known := ratios[key]; !known && weight != 0 {
			ratios[key] = n.PSP(shares, weight) / weight
		}
		return ratios[key] * weight
	}
}
