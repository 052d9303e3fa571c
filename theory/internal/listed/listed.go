// Package listed reduces an edge list to the numbers that the theory needs, and tells where
// the lists of a model are far from random.
package listed

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/models"
)

// Moments are those of the matrix J_ij of one projection, with the target i and the source j.
// Synapses that repeat a pair are added up.
type Moments struct {
	Mean    float64 // of Σ_j J_ij over the targets
	Static  float64 // its variance over the targets
	Whole   float64 // the mean of Σ_j J_ij²
	Private float64 // Σ_j of the variance of J_ij over the targets
}

// Summarize returns the moments of each projection that is an edge list. It also returns a copy of m in which those
// have a Weight and a Delay: evenly spaced quantiles, ascending. Without any list, it returns m and nil.
func Summarize(m *models.Model) (*models.Model, []Moments) {
	if !slices.ContainsFunc(m.Projections, isList) {
		return m, nil
	}
	summary, all := *m, make([]Moments, len(m.Projections))
	summary.Projections = slices.Clone(m.Projections)
	for i := range summary.Projections {
		if p := &summary.Projections[i]; isList(*p) {
			all[i] = newMatrix(m, p, false).moments()
			p.Weight = quantiles(p.Edges, func(e models.Edge) float64 { return e.Weight })
			p.Delay = quantiles(p.Edges, func(e models.Edge) float64 { return e.Delay })
		}
	}
	return &summary, all
}

func isList(p models.Projection) bool { return p.Rule == models.EdgeList && len(p.Edges) > 0 }

func quantiles(edges []models.Edge, of func(models.Edge) float64) models.Value {
	const sampled, kept = 1 << 17, 1024
	sample := make([]float64, min(len(edges), sampled))
	for i := range sample {
		at := i
		if len(edges) > sampled { // the golden ratio keeps clear of any period in the list's order
			_, share := math.Modf(float64(i) * math.Phi)
			at = int(share * float64(len(edges)))
		}
		sample[i] = of(edges[at])
	}
	slices.Sort(sample)
	values := make([]float64, min(len(sample), kept))
	for i := range values {
		values[i] = sample[(2*i+1)*len(sample)/(2*len(values))]
	}
	if sample[0] == sample[len(sample)-1] {
		return models.Value{Mean: sample[0]}
	}
	return models.Value{Kind: models.Each, Values: values}
}

// matrix holds the entries of each row side by side, with one entry for each connected pair.
type matrix struct {
	starts  []int // of each row, and the end of the last
	columns []uint32
	weights []float64
	width   int
}

// newMatrix has a row for each target, or if transposed for each source.
func newMatrix(m *models.Model, p *models.Projection, transposed bool) *matrix {
	height, width := m.Populations[p.To].Size, m.Populations[p.From].Size
	place := func(e models.Edge) (row, column uint32) { return e.Target, e.Source }
	if transposed {
		height, width, place = width, height, func(e models.Edge) (_, _ uint32) { return e.Source, e.Target }
	}
	ends := make([]int, height+1)
	for _, e := range p.Edges {
		row, _ := place(e)
		ends[row+1]++
	}
	for row := range height {
		ends[row+1] += ends[row]
	}
	columns, weights := make([]uint32, len(p.Edges)), make([]float64, len(p.Edges))
	for _, e := range p.Edges {
		row, column := place(e)
		columns[ends[row]], weights[ends[row]] = column, e.Weight
		ends[row]++
	}
	starts, after, n, k := make([]int, height+1), make([]int, width), 0, 0 // after is 1 + a column's last entry
	for row := range height {
		for ; k < ends[row]; k++ {
			if column := columns[k]; after[column] > starts[row] {
				weights[after[column]-1] += weights[k]
			} else {
				columns[n], weights[n], after[column] = column, weights[k], n+1
				n++
			}
		}
		starts[row+1] = n
	}
	return &matrix{starts, columns[:n], weights[:n], width}
}

func (a *matrix) height() int { return len(a.starts) - 1 }

func (a *matrix) row(i int) ([]uint32, []float64) {
	return a.columns[a.starts[i]:a.starts[i+1]], a.weights[a.starts[i]:a.starts[i+1]]
}

func (a *matrix) moments() Moments {
	n := float64(a.height())
	rows, columns := make([]float64, a.height()), make([]float64, a.width)
	for i := range rows {
		sources, weights := a.row(i)
		for k, weight := range weights {
			rows[i] += weight
			columns[sources[k]] += weight / n
		}
	}
	m := Moments{Whole: floats.Dot(a.weights, a.weights) / n}
	// Sums that are equal but for their rounding must count as equal: the theory then takes all targets as alike.
	const rounding = 1e-12
	if m.Mean, m.Static = stat.PopMeanVariance(rows, nil); !(m.Static > rounding*m.Whole) {
		m.Static = 0
	}
	if m.Private = m.Whole; n > 1 { // the mean over few targets holds some of what is private to each
		m.Private = min(m.Whole, (m.Whole-floats.Dot(columns, columns))*n/(n-1))
	}
	if m.Private < 1e3*rounding*m.Whole {
		m.Private = 0
	}
	return m
}

// Wiring returns the function that sets sums[i] to Σ_j J_ij rates[j], with the neurons counted through the
// populations. It returns nil unless m has synapses, and lists them all.
func Wiring(m *models.Model) func(rates, sums []float64) {
	drawn := func(p models.Projection) bool { return p.Rule != models.EdgeList && m.Synapses(&p) > 0 }
	if !slices.ContainsFunc(m.Projections, isList) || slices.ContainsFunc(m.Projections, drawn) {
		return nil
	}
	first := []int{0}
	for i, p := range m.Populations {
		first = append(first, first[i]+p.Size)
	}
	return func(rates, sums []float64) {
		clear(sums)
		for _, p := range m.Projections {
			from, to := rates[first[p.From]:], sums[first[p.To]:]
			for _, e := range p.Edges {
				to[e.Target] += e.Weight * from[e.Source]
			}
		}
	}
}
