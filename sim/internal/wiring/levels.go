package wiring

import (
	"cmp"
	"math"
	"slices"

	"github.com/spikefield/spikefield/models"
)

const (
	maxLevel = math.MaxInt16
	// A drawn weight is rounded only if a standard deviation spans this many
	// levels. The rounding then has no bias, and adds under 0.04% to the variance.
	levelsPerSD = 16
	// fixedWeightError is the relative error allowed when a weight that is not
	// drawn is stored as a level.
	fixedWeightError = 1e-5
	// MaxArrivals is the most packed synapses through which a neuron may get a
	// spike in one step, on average over its population. The sum of their levels
	// then stays within 32 bits.
	MaxArrivals = 63000
	// maxInputs limits a neuron's packed synapses, so that MaxArrivals holds even if all its sources fire at once.
	maxInputs = 60000
)

// level returns the multiple of a unit that is nearest to a weight.
func level(weight, perUnit float64) int {
	const positive = maxLevel + 1
	return int(float64(weight*perUnit)+(positive+0.5)) - positive
}

// fixedLevel returns the level of a packed weight that is not drawn.
func (p *Projection) fixedLevel() int16 { return int16(level(p.Weight.Mean, 1/p.scale)) }

// drawnUnit returns the weight for which 1 stands among the drawn ones of a row.
func (p *Projection) drawnUnit() float64 { return cmp.Or(p.unit, 1) }

// chooseUnit finds the unit in which the weights onto one population can be
// 16-bit integers, and sets it for those projections that it represents well.
// The choice ignores the timing, so that both timings have the same weights.
func chooseUnit(projections []*Projection) {
	projections = slices.DeleteFunc(slices.Clone(projections), (*Projection).spansTooManyLevels)
	var largest, inputs float64
	var fixed []float64
	for _, p := range projections {
		inputs += p.Synapses / float64(p.Targets)
		least, greatest := p.Weight.Mean, p.Weight.Mean
		if p.weights != nil {
			least, greatest = p.weights.Range()
		} else if least != 0 {
			fixed = append(fixed, least)
		}
		largest = max(largest, -least, greatest)
	}
	if largest == 0 || inputs > maxInputs {
		return
	}
	unit := largest / maxLevel
	if len(fixed) > 0 {
		unit = commonUnit(fixed, unit)
	}
	for _, p := range projections {
		if p.fitsUnit(unit) {
			p.unit = unit
		}
	}
}

// fitsUnit reports whether multiples of a unit represent the weights well.
func (p *Projection) fitsUnit(unit float64) bool {
	w := &p.Weight
	switch w.Kind {
	case models.Fixed, models.Each:
		return roundingError(w.Mean, unit) <= fixedWeightError
	case models.Uniform:
		return (w.Max-w.Min)/math.Sqrt(12) >= levelsPerSD*unit
	case models.LogNormal: // must stay off zero, where the logarithm has no value
		if smallest, _ := p.magnitudes(); smallest < unit {
			return false
		}
	case models.Normal:
	}
	return w.SD >= levelsPerSD*unit
}

// spansTooManyLevels reports whether no unit can fit lognormal weights. Their
// rare large values must then not make the unit coarse for other projections.
func (p *Projection) spansTooManyLevels() bool {
	if p.Weight.Kind != models.LogNormal {
		return false
	}
	smallest, largest := p.magnitudes()
	return largest > maxLevel*smallest
}

// magnitudes returns the range of the absolute values of drawn weights of one sign.
func (p *Projection) magnitudes() (smallest, largest float64) {
	least, greatest := p.weights.Range()
	return min(math.Abs(least), math.Abs(greatest)), max(-least, greatest)
}

// commonUnit returns the unit, between finest and twice that, which divides
// the first weight and best fits the others.
func commonUnit(weights []float64, finest float64) float64 {
	best, bestError := finest, math.Inf(1)
	most := math.Floor(math.Abs(weights[0]) / finest)
	for levels := most; levels > most/2 && bestError > 1e-12; levels-- {
		unit, worst := math.Abs(weights[0])/levels, 0.0
		for _, weight := range weights {
			worst = max(worst, roundingError(weight, unit))
		}
		if worst < bestError {
			best, bestError = unit, worst
		}
	}
	return best
}

func roundingError(weight, unit float64) float64 {
	if weight == 0 {
		return 0
	}
	return math.Abs(math.Round(weight/unit)/(weight/unit) - 1)
}
