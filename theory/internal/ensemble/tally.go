package ensemble

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// Tally holds weighted sums over the spike trains of one group in one round.
type Tally struct {
	window  window
	rate    float64
	square  float64   // the mean squared rate, from spikes too far apart to be correlated
	uniform bool      // all neurons have the same static input
	pairs   []float64 // ⟨x(t) x(t + lag)⟩ by bin of the lag, without the delta peak
	strata  []lifeTable

	concentration float64 // the sum of the squared weights: one over the effective number of neurons
}

// A tally sorts its neurons into strata by their score. The strata are equally wide, except
// that the outer two are open.
const (
	stratumWidth  = 0.25
	lowestStratum = -3.25
	strata        = 28
)

// newTally counts the spikes of the given neurons. Varied says whether their static inputs differ.
//
// Each train counts less its own mean. Otherwise a chance rise of its rate would weigh differently at different lags,
// which would be by far the largest noise.
func newTally(w window, neurons []field.Node, trains [][]int32, varied bool) *Tally {
	t := &Tally{window: w, uniform: !varied, pairs: make([]float64, w.lags()), strata: make([]lifeTable, strata)}
	half := w.binSteps / 2
	pairs := make([]float64, w.lags()*w.binSteps-half) // by the steps between them
	edges := make([]float64, len(pairs)+1)             // spikes times their rate, by the steps to the nearer end
	squares := 0.0
	for i, n := range neurons {
		train := trains[i]
		rate := float64(len(train)) / w.duration()
		for k, first := range train {
			for _, second := range train[k+1:] {
				lag := uint(second - first)
				if lag >= uint(len(pairs)) {
					break
				}
				pairs[lag] += n.Weight
			}
			edges[min(int(first), w.steps()-1-int(first), len(pairs))] += n.Weight * rate
		}
		t.concentration += n.Weight * n.Weight
		t.rate += n.Weight * rate
		t.square += n.Weight * (rate*rate + w.farCovariance(train))
		squares += n.Weight * rate * rate
		stratum := 0
		if varied {
			stratum = min(max(int((n.Score-lowestStratum)/stratumWidth), 0), strata-1)
		}
		t.strata[stratum].count(w, n, train)
	}
	unpaired := 0.0 // the part of edges that has no room for a partner at the lag
	for lag, count := range pairs {
		time := float64(w.steps()-lag) * w.step
		value := (count/w.step + unpaired - 2*squares*float64(lag)*w.step) / time
		t.pairs[(lag+half)/w.binSteps] += value / float64(w.binSteps)
		unpaired += edges[lag]
	}
	t.pairs[0] *= 2 // it reaches to both sides
	return t
}

// farCovariance returns that of a train's rate in eighths of the recording that lie three to five apart. It tells by
// how much the square of the recorded rate exceeds that of the long-run rate. Nearer eighths may be correlated, and so
// may farther ones, since a bank is a circle.
func (w window) farCovariance(train []int32) (covariance float64) {
	var counts [8]float64
	eighth := int32(w.steps() / 8)
	for _, step := range train {
		counts[step/eighth]++
	}
	floats.AddConst(-float64(len(train))/8, counts[:])
	// These weights, over the 8 − apart pairs at each distance, give a smooth bump over the lags.
	for apart, weight := range [...]float64{3: 0.3, 4: 0.4, 5: 0.3} {
		covariance += weight / float64(8-apart) * floats.Dot(counts[apart:], counts[:8-apart])
	}
	return covariance * 64 / (w.duration() * w.duration())
}

// add joins the tally of other neurons of the same round.
func (t *Tally) add(other *Tally) {
	t.rate, t.square, t.concentration = t.rate+other.rate, t.square+other.square, t.concentration+other.concentration
	floats.Add(t.pairs, other.pairs)
	for i := range t.strata {
		t.strata[i].add(1, &other.strata[i])
	}
}

// variance returns that of the rate across neurons.
func (t *Tally) variance() float64 {
	if t.uniform {
		return 0
	}
	return t.square - t.rate*t.rate
}

// correlation returns Ĉ in each bin of the lag.
func (t *Tally) correlation() []float64 {
	c := make([]float64, len(t.pairs))
	for k, pairs := range t.pairs {
		c[k] = pairs - t.square
	}
	return c
}

// faded returns Ĉ with a smooth end.
func (t *Tally) faded() []float64 {
	c, fade := t.correlation(), t.Fade()
	for k := range c {
		c[k] *= fade(float64(k) * t.window.bin())
	}
	return c
}

// Measure sets out to the statistics of the spikes. The correlation fades out where the measurement ends.
func (t *Tally) Measure(out *field.Activity, g *lag.Grid) {
	out.Rate, out.Variance, out.Correlation = t.rate, t.variance(), t.coarsen(g)
}

// Fade returns the weight that [Tally.Measure] gives to the correlation at each lag. That is fed back to the neurons.
// It ends early, since a network amplifies the noise at long lags most, unless a tenth of the correlation's power is
// there.
func (t *Tally) Fade() func(lag float64) float64 {
	w, from, to := t.window, 0.2, 2./3
	c, early := t.correlation(), int(from*float64(w.lags()))
	counting := t.square * t.concentration / (w.duration() * w.bin())
	if late := c[early:]; floats.Dot(late, late)-2*counting*float64(len(late)) > floats.Dot(c, c)/10 {
		from, to = to, 1
	}
	return func(lag float64) float64 { return w.fade(lag, from, to) }
}

// coarsen returns the correlation on a grid, each lag of which gets the mean over its share of the axis.
func (t *Tally) coarsen(g *lag.Grid) []float64 {
	c, bin, fade := t.correlation(), t.window.bin(), t.Fade()
	area := floats.CumSum(make([]float64, len(c)), c)
	areaUpTo := func(x float64) float64 { // x in bins
		i := min(int(x+0.5), len(c)-1)
		return area[i] - c[i]*max(0, float64(i)+0.5-x)
	}
	curve := g.NewCurve()
	for k, at := range g.Lags {
		x, width := at/bin, math.Max(1, g.Growth*(at+g.Origin)/bin)
		curve[k] = fade(at) * (areaUpTo(x+width/2) - areaUpTo(x-width/2)) / width
	}
	return curve
}
