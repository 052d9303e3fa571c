package theory

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/models"
)

// window is the layout in time of one round of simulation.
type window struct {
	step, warmup float64
	bin          float64 // an odd number of steps, so that no lag or interval lies on an edge
	bins         int     // in the recording
	lags         int     // bins within which spikes may be correlated
	groups       int
}

// newWindow sizes the recording by the state that s evaluated last.
func newWindow(s *system) window {
	shortest, longest, memory := math.Inf(1), 0.0, 0.0
	for i, g := range s.net.groups {
		n := &g.neuron
		shortest, longest = min(shortest, max(n.TauM, n.TauS)), max(longest, n.TauM, n.TauS, n.Refractory)
		if tau := s.outputs[i].statistics(s.lags, math.Inf(1)).TauCMoment; tau > 0 {
			memory = max(memory, 8*tau)
		}
		for _, noise := range g.drive.noises {
			memory = max(memory, 3*noiseMemory(noise))
		}
	}
	memory = min(max(memory, 25*longest), 500*longest, s.lags.horizon())
	step := s.net.model.Run.Step
	bin := step * (2*math.Floor(max(shortest/40, memory/20000)/step/2) + 1)
	lags := max(8, int(memory/bin))
	return window{
		step: step, warmup: step * math.Ceil(15*longest/step), bin: bin,
		bins: max(4*lags, int(160*longest/bin)), lags: lags, groups: len(s.net.groups),
	}
}

// shifted returns the window with a warm-up that differs in each round. Very
// regular neurons remember their start, and would repeat the same error.
func (w window) shifted(round int) window {
	_, share := math.Modf(float64(round) * math.Phi)
	w.warmup += w.step * math.Round(share*w.warmup/4/w.step)
	return w
}

func (w window) duration() float64 { return float64(w.bins) * w.bin }

func (w window) longestLag() float64 { return float64(w.lags) * w.bin }

// fade returns the weight of what is measured at a lag. It falls smoothly to
// zero at the longest lag, since a sharp end would ring in the spectrum.
func (w window) fade(lag float64) float64 {
	return (1 - math.Cos(2*math.Pi*min(max(lag/w.longestLag(), 0.5), 1))) / 2
}

// neurons returns the size of each population for a round of the given effort.
func (w window) neurons(effort float64) int {
	const neuronSteps = 1.6e8 // in a round with one group
	perNeuron := (w.warmup + w.duration()) / w.step * math.Sqrt(float64(w.groups))
	return int(min(max(effort*neuronSteps/perNeuron, 128), 1e6))
}

// stratify returns n scores with their weights. They are evenly spaced
// quantiles of a wider Gaussian, which puts more neurons where rates are high.
func stratify(n int) []node {
	nodes, total := make([]node, n), 0.0
	for i := range nodes {
		x := distuv.UnitNormal.Quantile((float64(i) + 0.5) / float64(n))
		z := 0.2 + 1.35*x
		nodes[i] = node{weight: special.NormalPDF(z) / special.NormalPDF(x), score: min(max(z, -maxScore), maxScore)}
		total += nodes[i].weight
	}
	for i := range nodes {
		nodes[i].weight /= total
	}
	return nodes
}

// tally holds the weighted counts from the spike trains of one population.
type tally struct {
	window  window
	rate    float64
	square  float64   // the mean squared rate, from spikes too far apart to be correlated
	uniform bool      // all neurons have the same static input
	pairs   []float64 // ⟨x(t) x(t + lag)⟩ by bin of the lag, without the delta peak
	strata  []lifeTable

	exposure float64 // the duration times the effective number of neurons
}

// The strata of a tally are equally wide in score; the outer two are open.
const (
	stratumWidth  = 0.25
	lowestStratum = -3.25
	strata        = 28
)

func newTally(w window, neurons []node, trains [][]float64, varied bool) *tally {
	t := &tally{window: w, uniform: !varied, pairs: make([]float64, w.lags+1), strata: make([]lifeTable, 1)}
	if varied {
		t.strata = make([]lifeTable, strata)
	}
	var bins []occupiedBin
	concentration := 0.0
	for i, n := range neurons {
		bins = w.occupied(bins[:0], trains[i])
		count, near := float64(len(trains[i])), 0.0
		for k, first := range bins {
			t.pairs[0] += n.weight * first.count * (first.count - 1)
			near += first.count * first.count
			for _, second := range bins[k+1:] {
				lag := second.index - first.index
				if lag > w.lags {
					break
				}
				t.pairs[lag] += n.weight * first.count * second.count
				near += 2 * first.count * second.count
			}
		}
		concentration += n.weight * n.weight
		t.rate += n.weight * count / w.duration()
		t.square += n.weight * (count*count - near)

		stratum := min(max(int((n.score-lowestStratum)/stratumWidth), 0), len(t.strata)-1)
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
func (w window) occupied(bins []occupiedBin, train []float64) []occupiedBin {
	for _, t := range train {
		index := min(max(int((t-w.warmup-1e-3*w.step)/w.bin), 0), w.bins-1)
		if len(bins) == 0 || bins[len(bins)-1].index != index {
			bins = append(bins, occupiedBin{index: index})
		}
		bins[len(bins)-1].count++
	}
	return bins
}

// activity sets out to the statistics of the spikes. It uses up the pairs.
func (t *tally) activity(out *activity, g *grid, n *models.Neuron) {
	out.rate, out.variance = t.rate, t.square-t.rate*t.rate
	if t.uniform {
		out.variance = 0
	}
	c := t.pairs
	t.pairs = nil
	floats.AddConst(-t.square, c)
	if c[0] = -t.square; n.Kind != models.LIF {
		c[0] = extrapolateToZero(c[:min(len(c), max(5, int(n.TauM/2/t.window.bin)))])
	}

	// Each lag of the grid gets the mean over its share of the axis.
	area := floats.CumSum(make([]float64, len(c)), c)
	areaUpTo := func(x float64) float64 { // x in bins
		i := min(int(x+0.5), len(c)-1)
		return area[i] - c[i]*max(0, float64(i)+0.5-x)
	}
	for k, lag := range g.lags {
		x, width := lag/t.window.bin, max(1, g.growth*(lag+g.origin)/t.window.bin)
		out.correlation[k] = (areaUpTo(x+width/2) - areaUpTo(x-width/2)) / width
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
