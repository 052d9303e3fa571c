// Package course measures a population's rate and Fano factor in time, and their distance to a predicted response.
package course

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/internal/binning"
	"github.com/spikefield/spikefield/sim/spikes"
)

// mostUnits bounds the memory. Further trials or networks are added to the units that are there.
const mostUnits = 32

// Course is the activity of one population in time, laid out as package binning says. It consists of independent
// units, whose scatter gives its errors. They are networks, or the trials of the only one.
type Course struct {
	Start            float64
	Recorded         int // neurons in each network
	Networks, Trials int

	rates []unit
	// The counts' variances across trials and their means, each summed over neurons. The units of a single network
	// are groups of its neurons.
	variances, means []unit
}

// unit is the sum of some curves.
type unit struct {
	sum   []float64
	terms float64
}

func (u unit) mean() []float64 { return floats.ScaleTo(make([]float64, len(u.sum)), 1/u.terms, u.sum) }

// add returns the units with a further curve, which is their n-th. It changes none of the given ones.
func add(units []unit, n int, curve []float64) []unit {
	if n < mostUnits {
		return append(slices.Clip(units), unit{curve, 1})
	}
	units = slices.Clone(units)
	u := &units[n%mostUnits]
	*u = unit{floats.AddTo(make([]float64, len(curve)), u.sum, curve), u.terms + 1}
	return units
}

func meanOf(units []unit) []float64 {
	all := unit{sum: make([]float64, len(units[0].sum))}
	for _, u := range units {
		floats.Add(all.sum, u.sum)
		all.terms += u.terms
	}
	return all.mean()
}

// Measure returns the course of each population over some sound trials of one network, or nil for one that was not
// recorded. Each trial counts from its own start.
func Measure(trials []*spikes.Trains, duration float64) []*Course {
	first := &trials[0].Header
	bounds := estimate.RecordedBounds(first)
	courses, population := make([]*Course, len(first.Populations)), make([]int32, 0, first.Size())
	for i, p := range first.Populations {
		if population = append(population, slices.Repeat([]int32{int32(i)}, p.Size)...); bounds[i+1] > bounds[i] {
			courses[i] = &Course{Start: first.Start, Recorded: bounds[i+1] - bounds[i], Networks: 1,
				Trials: len(trials)}
		}
	}
	for n, t := range trials {
		rates := make([][]float64, len(courses))
		for i := range rates {
			rates[i] = make([]float64, binning.Bins(duration))
		}
		for k, time := range t.Times {
			if time >= t.Start && time <= t.End { // the others' neurons are not known to be sound
				binning.Add(rates[population[t.Neurons[k]]], time-t.Start, t.Step, 1)
			}
		}
		for i, c := range courses {
			if c != nil {
				floats.Scale(1/float64(c.Recorded), rates[i])
				c.rates = add(c.rates, n, rates[i])
			}
		}
	}
	if len(trials) > 1 {
		measureCounts(courses, population, trials, binning.FanoWindows(duration))
	}
	return courses
}

// measureCounts sets the variances and the means of the spike counts in each window.
func measureCounts(courses []*Course, population []int32, trials []*spikes.Trains, windows int) {
	for _, c := range courses {
		for k := 0; c != nil && k < min(c.Recorded, mostUnits); k++ {
			c.variances = append(c.variances, unit{make([]float64, windows), 1})
			c.means = append(c.means, unit{make([]float64, windows), 1})
		}
	}
	n := float64(len(trials))
	neurons := len(population)
	counts, sums, squares := make([]float64, neurons), make([]float64, neurons), make([]float64, neurons)
	for window := range windows {
		for _, t := range trials {
			from := t.Start + float64(window)*binning.FanoHop + t.Step/2
			first, end := sort.SearchFloat64s(t.Times, from),
				sort.SearchFloat64s(t.Times, min(from+binning.FanoWindow, t.End))
			for _, neuron := range t.Neurons[first:end] {
				squares[neuron] += 2*counts[neuron] + 1
				counts[neuron]++
				sums[neuron]++
			}
			for _, neuron := range t.Neurons[first:end] {
				counts[neuron] = 0
			}
		}
		for neuron, sum := range sums {
			if c := courses[population[neuron]]; sum > 0 {
				c.variances[neuron%len(c.means)].sum[window] += (squares[neuron] - sum*sum/n) / (n - 1)
				c.means[neuron%len(c.means)].sum[window] += sum / n
			}
		}
		clear(sums)
		clear(squares)
	}
}

// Joinable reports whether two courses, either of which may be nil, cover the same time.
func Joinable(a, b *Course) bool {
	return a == nil && b == nil || a != nil && b != nil && math.Abs(a.Start-b.Start) < binning.Width/100 &&
		len(a.rates[0].sum) == len(b.rates[0].sum)
}

// Join returns the course of the networks of two that are [Joinable].
func Join(a, b *Course) *Course {
	if a == nil {
		return nil
	}
	join := func(x, y []unit) []unit {
		if x == nil || y == nil {
			return nil
		}
		if a.Networks == 1 {
			x = add(nil, 0, meanOf(x))
		}
		if b.Networks == 1 {
			y = add(nil, 0, meanOf(y))
		}
		for k, u := range y {
			x = add(x, a.Networks+k, u.mean())
		}
		return x
	}
	return &Course{
		Start: a.Start, Recorded: a.Recorded, Networks: a.Networks + b.Networks, Trials: a.Trials + b.Trials,
		rates: join(a.rates, b.rates), variances: join(a.variances, b.variances), means: join(a.means, b.means),
	}
}

// Bins returns the number of the finest bins.
func (c *Course) Bins() int { return len(c.rates[0].sum) }

// Fano returns the Fano factor across trials in each window. It is empty without several trials of a network.
func (c *Course) Fano() (curve estimate.Curve) {
	if len(c.means) < 2 {
		return curve
	}
	variances, means, misses := meanOf(c.variances), meanOf(c.means), make([]float64, len(c.means))
	for k, mean := range means {
		fano := variances[k] / mean
		for i, u := range c.means {
			misses[i] = (c.variances[i].sum[k] - fano*u.sum[k]) / u.terms / mean
		}
		n := float64(len(misses))
		arm := estimate.StudentT(0.975, n-1) * stat.StdDev(misses, nil) / math.Sqrt(n)
		appendPoint(&curve, c.Start+float64(k)*binning.FanoHop+binning.FanoWindow/2, fano, arm)
	}
	return curve
}

func appendPoint(c *estimate.Curve, time, value, arm float64) {
	c.X, c.Y = append(c.X, math.Round(time*1e9)/1e9), append(c.Y, value)
	c.Low, c.High = append(c.Low, max(0, value-arm)), append(c.High, value+arm)
}
