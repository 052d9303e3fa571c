package wiring

import (
	"context"
	"iter"
	"slices"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// Edges yields the synapses of one of the model's projections, by source and
// then by target. Unless one list holds all about them, it draws them again.
func (w *Wiring) Edges(projection int) iter.Seq[models.Edge] {
	return func(yield func(models.Edge) bool) {
		found := slices.IndexFunc(w.Projections, func(p *Projection) bool { return p.index == projection })
		if found < 0 {
			return
		}
		if p := w.Projections[found]; len(p.Lists) == 1 && !p.Redrawn {
			p.Lists[0].edges(yield)
		} else if err := w.withDrawers(context.Background(), []*Projection{p}, func(d []Drawer) error {
			d[0].edges(yield)
			return nil
		}); err != nil {
			panic(err) // out of memory, like any other allocation
		}
	}
}

func (l *List) edges(yield func(models.Edge) bool) {
	for source := uint32(0); int(source)*l.bands+1 < len(l.starts); source++ {
		for i, end := l.row(source); i < end; i++ {
			edge := models.Edge{Source: source, Target: l.Targets[i]}
			if edge.Weight, edge.Delay = l.Weight.At(i), l.Delay.At(i); !yield(edge) {
				return
			}
		}
	}
}

func (d *Drawer) edges(yield func(models.Edge) bool) {
	r := new(Row)
	for source := range d.Sources {
		d.drawSorted(r, source)
		for i, target := range r.Targets {
			edge := models.Edge{Source: uint32(source), Target: target, Weight: d.weight(r, i), Delay: d.delay(r, i)}
			if !yield(edge) {
				return
			}
		}
	}
}

// SumInputs sets each neuron's sum to its weights times the values of their sources.
func (w *Wiring) SumInputs(values, sums []float64) {
	clear(sums)
	var from, to [][]float64 // by population
	for _, p := range w.model.Populations {
		from, values = append(from, values[:p.Size]), values[p.Size:]
		to, sums = append(to, sums[:p.Size]), sums[p.Size:]
	}
	inParallel := func(n int, do func(i int)) {
		worker := func() func(start, end int) { return func(i, _ int) { do(i) } }
		_ = team.Batches(context.Background(), w.threads, n, 1, worker) // only the context could fail
	}
	inParallel(len(to), func(i int) {
		for _, p := range w.Projections {
			if p.Redrawn && p.To == i {
				p.Drawer.sumRows(from[p.From], to[i])
			}
		}
	})
	for _, p := range w.Projections {
		if p.Redrawn {
			continue
		}
		switch p.Storage {
		case AsMatrix:
			inParallel(len(p.Matrix.columns), func(block int) {
				p.sumMatrix(w.path, block*kernel.Block, from[p.From], to[p.To])
			})
		case AsList:
			for _, list := range p.Lists {
				for edge := range list.edges {
					to[p.To][edge.Target] += edge.Weight * from[p.From][edge.Source]
				}
			}
		case AsPacked: // all together, below
		}
	}
	if w.Packed != nil {
		shards := len(w.Packed.Shards[0])
		inParallel(len(w.Parts)*shards, func(i int) { w.Packed.sumShard(i/shards, i%shards, from, to) })
	}
}

func (d *Drawer) sumRows(values, sums []float64) {
	r := new(Row)
	for source, value := range values {
		d.draw(r, source)
		for i, target := range r.Targets {
			sums[target] += d.weight(r, i) * value
		}
	}
}

// sumMatrix does the block of targets that begins at start.
func (p *Projection) sumMatrix(path kernel.Path, start int, values, sums []float64) {
	var block [kernel.Block]float64
	var sources [512]uint32 // few enough for their lines to stay in the cache
	rows := p.Matrix.Rows(team.Span{Start: start, End: start + kernel.Block})
	rows.Ahead = len(sources) * rows.Stride
	for first := 0; first < p.Sources; first += len(sources) {
		rows.Sources = sources[:min(len(sources), p.Sources-first)]
		for i := range rows.Sources {
			rows.Sources[i] = uint32(first + i)
		}
		path.SumRows(block[:], &rows, values[first:])
	}
	for i := range min(kernel.Block, p.Targets-start) {
		sums[start+i] += p.Weight.Mean * block[p.Matrix.bit(uint32(i))]
	}
}

func (p *Packed) sumShard(part, shard int, from, to [][]float64) {
	bands := p.Band
	if p.Timed {
		bands = 1
	}
	levels, shards := make([]float64, bands*p.Stride()), len(p.Shards[part])
	for _, rows := range p.Rows[part] {
		clear(levels)
		for source, value := range from[rows.From] {
			for i, group := range rows.Groups(uint32(source)) {
				if i%shards == shard {
					p.addLevels(levels, group, value)
				}
			}
		}
		scales := p.Scales(rows.From, len(to))
		for row := range slices.Chunk(levels, p.Stride()) {
			for receptor := range p.Receptors {
				for _, piece := range p.Shards[part][shard] {
					for i, sum := range row[receptor*p.Width+piece.Slot:][:piece.Len()] {
						to[piece.Population][piece.Start+i] += sum * scales[piece.Population]
					}
				}
			}
		}
	}
}

func (p *Packed) addLevels(levels []float64, group kernel.Group, factor float64) {
	if !p.Timed {
		kernel.AddChunks(levels, p.Packing, p.In(group), factor)
		return
	}
	for _, synapse := range p.TimedIn(group) {
		levels[synapse.Slot()] += float64(synapse.Level()) * factor
	}
}
