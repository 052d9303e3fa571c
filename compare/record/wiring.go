package record

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"path/filepath"
	"regexp"

	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

// maxEdges is the longest edge list that a model file may name.
const maxEdges = 2e8

var unsafeInName = regexp.MustCompile(`[^A-Za-z0-9]`)

// wiringNames returns the name of each projection's edge list, and then that of the model file which reads them.
func wiringNames(m *models.Model, compress bool) []string {
	safe := func(population int) string { return unsafeInName.ReplaceAllString(m.Populations[population].Name, "_") }
	var names []string
	for i, p := range m.Projections {
		name := fmt.Sprintf("edges-%d-%.40s-to-%.40s.csv", i+1, safe(p.From), safe(p.To))
		if compress {
			name += ".gz"
		}
		names = append(names, name)
	}
	return append(names, "model.toml")
}

// writeWiring writes the files of wiringNames into dir.
func writeWiring(ctx context.Context, dir string, m *models.Model, network *sim.Network, compress bool) error {
	names := wiringNames(m, compress)
	lists, modelFile := names[:len(m.Projections)], names[len(m.Projections)]
	for i, name := range lists {
		unit, convert := m.WeightUnit(&m.Projections[i])
		if err := writeEdges(ctx, filepath.Join(dir, name), network.Edges(i), unit, convert); err != nil {
			return err
		}
	}
	return atomicfile.WriteFile(filepath.Join(dir, modelFile), []byte(m.TextWithEdgeFiles(lists)))
}

// writeEdges keeps delays in seconds, in which they read back to the last bit.
func writeEdges(ctx context.Context, path string, edges iter.Seq[models.Edge], unit string,
	convert func(weight float64) float64,
) error {
	var (
		sources, targets []uint32
		weights, delays  []float64
	)
	w, err := table.Create(path, table.Table{Columns: []table.Column{
		{Name: "source", Values: sources}, {Name: "target", Values: targets},
		{Name: "weight_" + unit, Values: weights}, {Name: "delay_s", Values: delays},
	}})
	if err != nil {
		return err
	}
	defer w.Abort()
	flush := func() error {
		err := w.Append(sources, targets, weights, delays)
		sources, targets, weights, delays = sources[:0], targets[:0], weights[:0], delays[:0]
		return errors.Join(err, ctx.Err())
	}
	for e := range edges {
		sources, targets = append(sources, e.Source), append(targets, e.Target)
		weights, delays = append(weights, convert(e.Weight)), append(delays, e.Delay)
		if len(sources) == batchRows {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	if err := flush(); err != nil {
		return err
	}
	return w.Close()
}
