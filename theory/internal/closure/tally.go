package closure

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// Tally holds the weighted counts from the spike trains of one population.
type Tally struct {
	window  Window
	rate    float64
	square  float64   // the mean squared rate, from spikes too far apart to be correlated
	uniform bool      // all neurons have the same static input
	pairs   []float64 // ⟨x(t) x(t + lag)⟩ by bin of the lag, without the delta peak
	strata  []lifeTable

	exposure float64 // the duration times the effective number of neurons
}

// A tally sorts its neurons into strata by their score. The strata are equally wide, except
// that the outer two are open.
const (
	stratumWidth  = 0.25
	lowestStratum = -3.25
	strata        = 28
)

// NewTally counts the spikes of the given neurons. Varied says whether their static inputs differ.
func NewTally(w Window, neurons []field.Node, trains [][]float64, varied bool) *Tally {
	t := &Tally{window: w, uniform: !varied, pairs: make([]float64, w.lags+1), strata: make([]lifeTable, 1)}
	if varied {
		t.strata = make([]lifeTable, strata)
	}
	var bins []occupiedBin
	concentration := 0.0
	for i, n := range neurons {
		bins = w.occupied(bins[:0], trains[i])
		count, near := float64(len(trains[i])), 0.0
		for k, first := range bins {
			t.pairs[0] += n.Weight * first.count * (first.count - 1)
			near += first.count * first.count
			for _, second := range bins[k+1:] {
				lag := second.index - first.index
				if lag > w.lags {
					break
				}
				t.pairs[lag] += n.Weight * first.count * second.count
				near += 2 * first.count * second.count
			}
		}
		concentration += n.Weight * n.Weight
		t.rate += n.Weight * count / w.duration()
		t.square += n.Weight * (count*count - near)

		stratum := min(max(int((n.Score-lowestStratum)/stratumWidth), 0), len(t.strata)-1)
		t.strata[stratum].add(w, n, trains[i])
	}
	t.exposure = w.duration() / concentration
	t.square /= float64(w.bins-w.lags) * float64(w.bins-w.lags-1) * w.bin * w.bin
	for lag := range t.pairs {
		t.pairs[lag] /= float64(w.bins-lag) * w.bin * w.bin
	}
	return t
}

type occupiedBin struct {
	index int
	count float64
}

// occupied appends the bins that hold spikes. On the grid a spike is stamped
// with the end of its step, which belongs to the bin that it closes.
func (w Window) occupied(bins []occupiedBin, train []float64) []occupiedBin {
	for _, t := range train {
		index := min(max(int((t-w.warmup-1e-3*w.step)/w.bin), 0), w.bins-1)
		if len(bins) == 0 || bins[len(bins)-1].index != index {
			bins = append(bins, occupiedBin{index: index})
		}
		bins[len(bins)-1].count++
	}
	return bins
}

// Measure sets out to the statistics of the spikes. It uses up the pairs.
func (t *Tally) Measure(out *field.Activity, g *lag.Grid, n *models.Neuron) {
	out.Rate, out.Variance = t.rate, t.square-t.rate*t.rate
	if t.uniform {
		out.Variance = 0
	}
	c := t.pairs
	t.pairs = nil
	floats.AddConst(-t.square, c)
	if c[0] = -t.square; !n.Has(models.Resets) {
		c[0] = extrapolateToZero(c[:min(len(c), max(5, int(n.TauM/2/t.window.bin)))])
	}

	// Each lag of the grid gets the mean over its share of the axis.
	area := floats.CumSum(make([]float64, len(c)), c)
	areaUpTo := func(x float64) float64 { // x in bins
		i := min(int(x+0.5), len(c)-1)
		return area[i] - c[i]*max(0, float64(i)+0.5-x)
	}
	for k, at := range g.Lags {
		x, width := at/t.window.bin, max(1, g.Growth*(at+g.Origin)/t.window.bin)
		out.Correlation[k] = (areaUpTo(x+width/2) - areaUpTo(x-width/2)) / width
	}
}

// extrapolateToZero fits a parabola to all values but the first, and returns
// it at the first. The bin at lag 0 averages over the cusp there.
func extrapolateToZero(values []float64) float64 {
	powers := mat.NewDense(len(values)-1, 3, nil)
	for i := range len(values) - 1 {
		x := float64(i+1) / float64(len(values))
		powers.SetRow(i, []float64{1, x, x * x})
	}
	var fit mat.VecDense
	if fit.SolveVec(powers, mat.NewVecDense(len(values)-1, values[1:])) != nil {
		return values[0]
	}
	return fit.AtVec(0)
}

// PoolTallies returns the classes of the neurons of several rounds, and their mean CV.
func PoolTallies(tallies []*Tally) (e *Ensemble, meanCV float64) {
	tables := make([]lifeTable, strata)
	for _, t := range tallies {
		for i := range t.strata {
			tables[i].merge(&t.strata[i])
		}
	}
	e = &Ensemble{}
	var scores []float64
	firing := 0.0
	for i := range tables {
		if tables[i].weight == 0 {
			continue
		}
		class := tables[i].class(tallies[0].window, float64(len(tallies)))
		e.Classes, scores = append(e.Classes, class), append(scores, tables[i].score/tables[i].weight)
		if class.Rate > 0 {
			meanCV, firing = meanCV+class.Weight*class.CV, firing+class.Weight
		}
	}
	e.Rates = ratesOfClasses(e.Classes, scores)
	return e, meanCV / firing
}

// CountingError returns the standard error that counting alone gives to the correlation of
// several rounds, when it is averaged over a range of lags of the given width.
func CountingError(tallies []*Tally, width float64) float64 {
	var square, exposure float64
	for _, t := range tallies {
		square += t.square / float64(len(tallies))
		exposure += t.exposure
	}
	return math.Sqrt(square / (exposure * max(width, tallies[0].window.bin)))
}
