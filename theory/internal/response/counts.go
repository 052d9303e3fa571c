package response

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// countNode is one frequency of the integral that gives the variance of a count over its window.
type countNode struct {
	frequency, weight float64
	sample            *sample // nil if the sweep has none there
}

// countNodes returns a rule for the integral of a spectrum times window·sinc²(πf·window). The first lobes of the sinc²
// are resolved, and beyond them it counts by its mean.
func (a *Analysis) countNodes(window float64) (nodes []countNode) {
	const lobes, perLobe = 8, 8
	for k := range lobes * perLobe {
		x := (float64(k) + 0.5) / perLobe
		nodes = append(nodes, countNode{x / window, 2 * math.Pow(math.Sin(math.Pi*x)/(math.Pi*x), 2) / perLobe, nil})
	}
	for k, s := range a.samples {
		from := max(lobes, window*(a.samples[max(k-1, 0)].frequency()+s.frequency())/2)
		to := window * (s.frequency() + a.samples[min(k+1, len(a.samples)-1)].frequency()) / 2
		if to > from {
			nodes = append(nodes, countNode{s.frequency(), (1/from - 1/to) / (math.Pi * math.Pi), s})
		}
	}
	return nodes
}

// countVariances returns for each population the integral of a single neuron's spectrum, and the variance of its count.
// The latter also has the white part beyond the nodes.
func (a *Analysis) countVariances(nodes []countNode) (own, variances []float64) {
	own, variances = make([]float64, a.populations()), make([]float64, a.populations())
	for i := range own {
		g := a.groupOf(i)
		variances[i] = g.Rate
		for _, n := range nodes {
			spectrum := g.Spectrum(n.frequency)
			own[i], variances[i] = own[i]+n.weight*spectrum, variances[i]+n.weight*(spectrum-g.Rate)
		}
	}
	return own, variances
}

// withoutOwn turns the covariance of a population with itself into that of two different neurons in it.
func (a *Analysis) withoutOwn(population int, covariance, own float64) float64 {
	size := float64(a.net.Model.Populations[population].Size)
	return (covariance*size - own) / (size - 1)
}

// OwnCountCorrelations returns the diagonal of [Analysis.CountCorrelations], which is far less work.
func (a *Analysis) OwnCountCorrelations(window float64) []float64 {
	nodes, sums := a.countNodes(window), make([]float64, a.populations())
	for k, spectra := range atPoints(a.Loop, len(nodes), func(k int) []float64 {
		if s := nodes[k].sample; s != nil {
			return floats.AddTo(make([]float64, len(sums)), s.activity, s.signals)
		}
		return a.PowerSpectra(nodes[k].frequency)
	}) {
		floats.AddScaled(sums, nodes[k].weight, spectra)
	}
	own, variances := a.countVariances(nodes)
	for i, sum := range sums {
		sums[i] = a.withoutOwn(i, sum, own[i]) / variances[i]
	}
	return sums
}

// CountCorrelations returns the mean correlation of the spike counts of two different neurons
// in a window of the given length, for each pair of populations: their mean covariance, over the
// root of the two populations' mean variances.
func (a *Analysis) CountCorrelations(window float64) [][]float64 {
	const together = 16 // matrices in memory
	nodes, sums := a.countNodes(window), newTable[float64](a.populations())
	for some := range slices.Chunk(nodes, together) {
		for k, cross := range atPoints(a.Loop, len(some), func(k int) [][]complex128 {
			if s := some[k].sample; s != nil {
				return a.crossSpectra(s.point)
			}
			return a.CrossSpectra(some[k].frequency)
		}) {
			for i, row := range cross {
				for j, x := range row {
					sums[i][j] += some[k].weight * real(x)
				}
			}
		}
	}
	own, variances := a.countVariances(nodes)
	for i, row := range sums {
		row[i] = a.withoutOwn(i, row[i], own[i])
		for j := range row {
			row[j] /= math.Sqrt(variances[i] * variances[j])
		}
	}
	return sums
}
