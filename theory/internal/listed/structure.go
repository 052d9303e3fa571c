package listed

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
)

// A finding must be large enough to matter, and lie this many standard errors from chance.
const significant = 6

// Structure describes how the edge lists of m differ from random ones, with at most one clause for each way.
func Structure(ctx context.Context, m *models.Model) []string {
	var clustered, reciprocal, correlated, broad string
	name := func(p *models.Projection) string {
		return "from " + m.Populations[p.From].Name + " to " + m.Populations[p.To].Name
	}
	degrees := make([][]degree, len(m.Populations))
	for i := range m.Projections {
		p := &m.Projections[i]
		if !isList(*p) || ctx.Err() != nil {
			continue
		}
		a := newMatrix(m, p, false)
		for k := i; k < len(m.Projections) && reciprocal == ""; k++ {
			if q := &m.Projections[k]; isList(*q) && q.From == p.To && q.To == p.From {
				if r := reciprocity(a, newMatrix(m, q, true), p.From == p.To); math.Abs(r) > 0.1 {
					reciprocal = fmt.Sprintf("the synapses %s have the correlation %.2f with their reciprocal ones",
						name(p), r)
				}
			}
		}
		if clustered == "" {
			if ratio, noise := a.strongestPattern(); ratio > 1.05+significant*noise {
				clustered = fmt.Sprintf("the synapses %s form clusters or another pattern, %.1f times as strong "+
					"as any in a random list", name(p), ratio)
			}
		}
		in, out := newDegrees(m, p, name(p))
		if mean, sd := stat.PopMeanStdDev(in.counts, nil); broad == "" && sd > mean/4 &&
			sd*sd/mean > 2+significant*math.Sqrt(2/float64(len(in.counts))) {
			broad = fmt.Sprintf("the indegrees %s spread by %.0f%% of their mean", name(p), 100*sd/mean)
		}
		for _, d := range []degree{in, out} {
			for _, other := range degrees[d.population] {
				matters := d.in || other.in // two outdegrees change no neuron's input
				if r := correlation(d.counts, other.counts); matters && math.Abs(r) > 0.2 && correlated == "" {
					correlated = fmt.Sprintf("the degrees are correlated (%.2f between %s and %s)",
						r, other.name, d.name)
				}
			}
			degrees[d.population] = append(degrees[d.population], d)
		}
	}
	return slices.DeleteFunc([]string{clustered, reciprocal, correlated, broad}, func(s string) bool { return s == "" })
}

// degree counts the synapses that each neuron of a population has in one projection.
type degree struct {
	name       string
	population int
	in         bool
	counts     []float64
}

func newDegrees(m *models.Model, p *models.Projection, name string) (in, out degree) {
	in = degree{"the indegree " + name, p.To, true, make([]float64, m.Populations[p.To].Size)}
	out = degree{"the outdegree " + name, p.From, false, make([]float64, m.Populations[p.From].Size)}
	for _, e := range p.Edges {
		in.counts[e.Target]++
		out.counts[e.Source]++
	}
	return in, out
}

// correlation returns Pearson's coefficient, or 0 if chance could explain it.
func correlation(x, y []float64) float64 {
	meanX, meanY := stat.Mean(x, nil), stat.Mean(y, nil)
	var sum, squares float64
	for i := range x {
		product := (x[i] - meanX) * (y[i] - meanY)
		sum, squares = sum+product, squares+product*product
	}
	if math.Abs(sum) <= significant*math.Sqrt(squares) {
		return 0
	}
	return stat.Correlation(x, y, nil)
}

// reciprocity returns the correlation between the entries of two matrices, or 0 if chance could explain it.
// Within one population it leaves out the diagonal, where a synapse is its own reciprocal.
func reciprocity(a, b *matrix, within bool) float64 {
	var sums, squares [2]float64
	var products, productSquares float64
	dense := make([]float64, a.width)
	for i := range a.height() {
		for side, m := range []*matrix{a, b} {
			columns, weights := m.row(i)
			for k, w := range weights {
				if within && int(columns[k]) == i {
					continue
				}
				if sums[side], squares[side] = sums[side]+w, squares[side]+w*w; side == 0 {
					dense[columns[k]] = w
				} else {
					product := w * dense[columns[k]]
					products, productSquares = products+product, productSquares+product*product
				}
			}
		}
		columns, _ := a.row(i)
		for _, column := range columns {
			dense[column] = 0
		}
	}
	pairs := float64(a.height()) * float64(a.width)
	if within {
		pairs -= float64(a.width)
	}
	excess := products - sums[0]*sums[1]/pairs
	// Within a population each pair counts twice.
	noise := math.Sqrt(2 * max(productSquares, squares[0]*squares[1]/pairs))
	if !(math.Abs(excess) > significant*noise) {
		return 0
	}
	return excess / math.Sqrt((squares[0]-sums[0]*sums[0]/pairs)*(squares[1]-sums[1]*sums[1]/pairs))
}

// strongestPattern compares the largest singular value of a with that of a random matrix, and returns their
// ratio and its scatter by chance. Clusters, a ring or a map each add a singular value beyond the random ones,
// however the neurons are numbered. The random matrix has the same rows, each shuffled on its own.
//
// It overwrites a. The columns are first scaled alike, so that strong and weak sources are no pattern.
func (a *matrix) strongestPattern() (ratio, noise float64) {
	norms := make([]float64, a.width)
	for k, w := range a.weights {
		norms[a.columns[k]] += w * w
	}
	for k, w := range a.weights {
		if w != 0 {
			a.weights[k] = w / math.Sqrt(norms[a.columns[k]])
		}
	}
	stream := random.New(1, 0, 0, 0)
	given := a.largestSingularValue(&stream)
	order := make([]uint32, a.width)
	for i := range order {
		order[i] = uint32(i)
	}
	for i := range a.height() {
		columns, _ := a.row(i)
		for k := range columns {
			pick := k + stream.Below(a.width-k)
			order[k], order[pick] = order[pick], order[k]
			columns[k] = order[k]
		}
	}
	// The edge of a random spectrum scatters as Tracy and Widom found. Scaled columns give it a value of about 1.
	return given / max(a.largestSingularValue(&stream), 1), 0.7 * math.Pow(float64(min(a.height(), a.width)), -2./3)
}

// largestSingularValue is that of a without the means of its rows and columns, by power iteration.
func (a *matrix) largestSingularValue(stream *random.Stream) (value float64) {
	const passes = 16
	x, y := make([]float64, a.width), make([]float64, a.height())
	for i := range x {
		x[i] = stream.Uniform()
	}
	normalize := func(v []float64) float64 {
		floats.AddConst(-stat.Mean(v, nil), v)
		norm := floats.Norm(v, 2)
		floats.Scale(1/max(norm, 1e-9), v)
		return norm
	}
	normalize(x)
	for range passes {
		for i := range y {
			columns, weights := a.row(i)
			sum := 0.0
			for k, w := range weights {
				sum += w * x[columns[k]]
			}
			y[i] = sum
		}
		normalize(y)
		clear(x)
		for i, factor := range y {
			columns, weights := a.row(i)
			for k, w := range weights {
				x[columns[k]] += w * factor
			}
		}
		value = normalize(x)
	}
	return value
}
