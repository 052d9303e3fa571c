package estimate

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/internal/special"
)

// A quantity is a statistic that carries its own scatter through arithmetic,
// to first order. The recording is cut into cells, each a group of neurons in
// a block of time. The deviations hold, for each cell, how much its data moved
// the value, and then for each network how far it alone lies from the value.
type quantity struct {
	value      float64
	deviations []float64
}

// plus returns q + weight·r.
func (q quantity) plus(weight float64, r quantity) quantity {
	return q.plusInto(make([]float64, len(q.deviations)), weight, r)
}

// plusInto is plus with the room for the deviations given.
func (q quantity) plusInto(room []float64, weight float64, r quantity) quantity {
	return quantity{q.value + weight*r.value, floats.AddScaledTo(room, q.deviations, weight, r.deviations)}
}

// add adds weight·r to q in place.
func (q *quantity) add(weight float64, r quantity) {
	q.value += weight * r.value
	floats.AddScaled(q.deviations, weight, r.deviations)
}

// through returns f(q), given the value and the slope of f at q.
func (q quantity) through(value, slope float64) quantity {
	return quantity{value, floats.ScaleTo(make([]float64, len(q.deviations)), slope, q.deviations)}
}

func (q quantity) times(factor float64) quantity { return q.through(factor*q.value, factor) }

func (q quantity) over(r quantity) quantity {
	ratio := q.value / r.value
	return q.plus(-ratio, r).through(ratio, 1/r.value)
}

// A design says how the deviations of a quantity are laid out.
type design struct {
	groups, blocks, Networks int
	// merge is the number of adjacent blocks that count as one, because the
	// activity stays correlated for longer than a block, or because they are one trial.
	merge int
}

func (d design) cells() int { return d.groups * d.blocks }

func (d design) constant(value float64) quantity {
	return quantity{value, make([]float64, d.cells()+d.Networks)}
}

// mean returns Σ sums / Σ exposures, where cell (g, b) has the exposure
// ofGroup[g]·ofBlock[b].
func (d design) mean(sums, ofGroup, ofBlock []float64) quantity {
	total := floats.Sum(ofGroup) * floats.Sum(ofBlock)
	q := d.constant(floats.Sum(sums) / total)
	for g, neurons := range ofGroup {
		for b, time := range ofBlock {
			cell := g*d.blocks + b
			q.deviations[cell] = (sums[cell] - q.value*neurons*time) / total
		}
	}
	return q
}

// sumOverNeurons adds up one term for each neuron. The shifts, if any, say for
// each cell how its block of time moves the sum.
func (d design) sumOverNeurons(terms, shifts []float64) quantity {
	q := d.constant(floats.Sum(terms))
	copy(q.deviations, shifts)
	ofGroup, sizes := make([]float64, d.groups), groupSizes(len(terms), d.groups)
	for i, term := range terms {
		ofGroup[i%d.groups] += term
	}
	for cell := range d.cells() {
		g := cell / d.blocks
		q.deviations[cell] += (ofGroup[g] - q.value*sizes[g]/float64(len(terms))) / float64(d.blocks)
	}
	return q
}

// combine returns Σ weights[k]·terms[k].
func (d design) combine(weights []float64, terms []quantity) quantity {
	sum := d.constant(0)
	for k, weight := range weights {
		if weight != 0 {
			sum.add(weight, terms[k])
		}
	}
	return sum
}

// jackknifeRatio returns q/r with the deviations that leaving out a block of time
// would cause. Where one event makes up much of both terms, their ratio is that
// of the event, and to first order hardly seems to depend on it.
func (d design) jackknifeRatio(q, r quantity) quantity {
	ratio := q.over(r)
	for b := range d.blocks {
		share := 0.0
		for g := range d.groups {
			share += r.deviations[g*d.blocks+b] / r.value
		}
		for g := 0; g < d.groups && share > 0; g++ {
			ratio.deviations[g*d.blocks+b] /= max(0.2, 1-share)
		}
	}
	return ratio
}

// A fraction is a ratio whose two terms add up over networks.
type fraction struct{ sum, weight quantity }

func (f fraction) ratio() quantity { return f.sum.over(f.weight) }

// A variance is the square of a standard error, with its degrees of freedom.
type variance struct{ value, dof float64 }

// known is a variance that was not estimated from a sample.
func known(sd float64) variance { return variance{sd * sd, math.Inf(1)} }

// plus adds independent variances, with the degrees of freedom of
// Satterthwaite (1946).
func (v variance) plus(w variance) variance {
	switch {
	case w.value == 0:
		return v
	case v.value == 0:
		return w
	}
	sum := v.value + w.value
	a, b := v.value/sum, w.value/sum
	return variance{sum, 1 / (a*a/v.dof + b*b/w.dof)}
}

// beyond returns what v has in excess of a part of it.
func (v variance) beyond(part variance) variance {
	if !(v.value > part.value) {
		return variance{}
	}
	excess := v.value - part.value
	return variance{excess, max(1, v.dof*excess/v.value)}
}

// atLeast returns v, or the square of the given SD if that is more.
func (v variance) atLeast(sd float64) variance {
	if v.value < sd*sd {
		return known(sd)
	}
	return v
}

// withBias widens an interval as a normal error of the size of the bias would,
// and leaves its degrees of freedom as they are.
func (v variance) withBias(bias float64) variance {
	if bias != 0 {
		v.value += special.Square(bias * 1.96 / StudentT(0.975, v.dof))
	}
	return v
}

// normalScore returns a value in units of its standard error, on the scale of a
// normal variable: Wallace (1959), Annals of Mathematical Statistics 30, 1121.
func (v variance) normalScore(value float64) float64 {
	t := value / v.sd()
	if v.dof > 1e4 {
		return t
	}
	return math.Copysign(math.Sqrt(v.dof*math.Log1p(t*t/v.dof))*(8*v.dof+1)/(8*v.dof+3), t)
}

func (v variance) sd() float64 { return math.Sqrt(v.value) }

// halfWidth returns half the length of a two-sided 95% interval.
func (v variance) halfWidth() float64 { return StudentT(0.975, v.dof) * v.sd() }

// StudentT returns the quantile p of Student's t distribution.
func StudentT(p, dof float64) float64 {
	switch {
	case !(dof > 0):
		return math.NaN()
	case dof >= 12: // Abramowitz and Stegun 26.7.5, good to 10⁻⁴ here and far faster
		x := distuv.UnitNormal.Quantile(p)
		s := x * x
		g1, g2, g3 := (s+1)/4, ((5*s+16)*s+3)/96, (((3*s+19)*s+17)*s-15)/384
		g4 := ((((79*s+776)*s+1482)*s-1920)*s - 945) / 92160
		return x * (1 + (g1+(g2+(g3+g4/dof)/dof)/dof)/dof)
	default:
		return distuv.StudentsT{Sigma: 1, Nu: dof}.Quantile(p)
	}
}

// analyze is a two-way analysis of variance of the cells. The scatter between
// groups holds the differences between neurons, that between blocks holds the
// fluctuations that neurons share, and both hold the residual, which is each
// neuron's own noise. A part that the design cannot give is zero.
func (d design) analyze(q quantity) (neurons, time, residual variance) {
	var columns, merged [maxBlocks]float64
	var rowSquares, cellSquares, columnSquares float64
	blocks := d.blocks / d.merge
	for g := range d.groups {
		cells := q.deviations[g*d.blocks:][:d.blocks]
		row := 0.0
		if d.merge > 1 {
			for b := range blocks {
				merged[b] = floats.Sum(cells[b*d.merge:][:d.merge])
			}
			cells = merged[:blocks]
		}
		sums, squares := columns[:len(cells)], 0.0
		for b, cell := range cells {
			row += cell
			sums[b] += cell
			squares += cell * cell
		}
		rowSquares, cellSquares = rowSquares+row*row, cellSquares+squares
	}
	for _, column := range columns[:blocks] {
		columnSquares += column * column
	}

	g, b := float64(d.groups), float64(blocks)
	if g > 1 {
		neurons = variance{rowSquares * g / (g - 1), g - 1}
	}
	if b > 1 {
		time = variance{columnSquares * b / (b - 1), b - 1}
	}
	if dof := (g - 1) * (b - 1); dof > 0 {
		residual = variance{max(0, cellSquares-rowSquares/b-columnSquares/g) * g * b / dof, dof}
	}
	return neurons, time, residual
}

// variance returns the variance of q as an estimate for the whole ensemble of
// neurons and times or, if there are several networks, of networks.
func (d design) variance(q quantity) variance {
	if d.Networks > 1 {
		between, n := q.deviations[d.cells():], float64(d.Networks)
		return variance{floats.Dot(between, between) / (n * (n - 1)), n - 1}
	}
	neurons, time, residual := d.analyze(q)
	switch {
	case d.cells() == 1:
		return variance{math.NaN(), 0}
	case d.groups == 1:
		return time
	case d.groups >= 8 || d.blocks == 1:
		return neurons.plus(time.beyond(residual))
	default: // a handful of neurons may lie close together by luck
		return residual.plus(neurons.beyond(residual)).plus(time.beyond(residual))
	}
}

// noise returns the variance of q in a repeat of the recording with the same
// neurons. It serves to tell signal from noise, which takes all the degrees of
// freedom that there are, so blocks are not merged.
func (d design) noise(q quantity) variance {
	d.merge = 1
	_, time, residual := d.analyze(q)
	if d.groups == 1 {
		return time
	}
	return residual.plus(time.beyond(residual))
}

func (d design) estimate(q quantity) Estimate { return d.estimateWith(q, d.variance(q)) }

func (d design) estimateWith(q quantity, v variance) Estimate {
	e := newEstimate(q.value, v)
	if v.value > 0 {
		e.NoiseShare = min(1, d.noise(q).value/v.value)
	}
	return e
}
