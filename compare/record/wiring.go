package record

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"regexp"

	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

// maxEdges is the longest edge list that a model file may name.
const maxEdges = 2e8

var (
	unsafeInName = regexp.MustCompile(`[^A-Za-z0-9]`)
	edgeListName = regexp.MustCompile(`^edges-\d+-\w*-to-\w*\.csv(\.gz)?$`)
)

// writeWiring fills a folder with an edge list for each projection. The model
// file goes first and comes last, so that it never names the lists of another run.
func writeWiring(ctx context.Context, dir string, m *models.Model, network *sim.Network, compress bool) error {
	modelFile := filepath.Join(dir, "model.toml")
	if err := os.Remove(modelFile); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	old, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, f := range old {
		if edgeListName.MatchString(f.Name()) || atomicfile.IsLeftover(f.Name()) {
			if err := os.Remove(filepath.Join(dir, f.Name())); err != nil {
				return err
			}
		}
	}
	var names []string
	for i, p := range m.Projections {
		safe := func(population int) string { return unsafeInName.ReplaceAllString(m.Populations[population].Name, "_") }
		name := fmt.Sprintf("edges-%d-%.40s-to-%.40s.csv", i+1, safe(p.From), safe(p.To))
		if compress {
			name += ".gz"
		}
		if err := writeEdges(ctx, filepath.Join(dir, name), network.Edges(i)); err != nil {
			return err
		}
		names = append(names, name)
	}
	return atomicfile.WriteFile(modelFile, []byte(m.TextWithEdgeFiles(names)))
}

// writeEdges keeps delays in seconds, in which they read back to the last bit.
func writeEdges(ctx context.Context, path string, edges iter.Seq[models.Edge]) error {
	var (
		sources, targets []uint32
		weights, delays  []float64
	)
	w, err := table.Create(path, table.Table{Columns: []table.Column{
		{Name: "source", Values: sources}, {Name: "target", Values: targets}, {Name: "weight_mV", Values: weights}, {Name: "delay_s", Values: delays},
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
		sources, targets, weights, delays = append(sources, e.Source), append(targets, e.Target), append(weights, e.Weight), append(delays, e.Delay)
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
