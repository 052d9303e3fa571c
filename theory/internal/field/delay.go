package field

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/models"
)

// Delay is the distribution of the time that a spike takes to act on its target.
type Delay struct {
	value models.Value
	step  float64 // to which the delays are rounded; 0 in exact timing
	late  float64 // what the grid adds to the target's response

	// The density is constant within each bin. The bins follow it, so a long tail gets wide ones.
	// On the grid each holds whole steps. A fixed delay in exact timing has one edge and no bin.
	edges, masses []float64
	longest       float64
}

// negligibleDelays is the share of the longest delays that is left out.
const negligibleDelays = 1e-6

// newDelay describes the delays of a projection. On the grid they are rounded to whole steps, and a late target
// adds half a step.
func newDelay(v models.Value, run *models.Run, late bool) *Delay {
	const bins = 256
	low, high := valueRange(v)
	d, edges := &Delay{value: v}, []float64{low, high}
	if high > low {
		edges = valueEdges(v, bins)
	}
	if run.Timing == models.Grid {
		if d.step = run.Step; late {
			d.late = run.Step / 2
		}
		for i, edge := range edges {
			edges[i] = d.rounded(edge) + d.step/2
		}
		edges = slices.Insert(edges, 0, edges[0]-d.step)
	}
	edges = slices.Compact(edges)
	d.edges, d.longest = edges[:1], edges[0]
	for below, i := 0.0, 1; i < len(edges) && below < 1-negligibleDelays; i++ {
		if below < 0.99 {
			d.longest = edges[i] - d.step/2 + d.late
		}
		mass := d.shareUpTo(edges[i]) - below
		d.edges, d.masses, below = edges[:i+1], append(d.masses, mass), below+mass
	}
	return d
}

// rounded returns the delay that the grid makes of a drawn one.
func (d *Delay) rounded(delay float64) float64 {
	return max(1, math.Floor(delay/d.step+0.5+1e-9)) * d.step
}

// shareUpTo returns the share of the synapses whose delay is at most t.
func (d *Delay) shareUpTo(t float64) float64 {
	_, high := valueRange(d.value)
	if d.step > 0 {
		steps := math.Floor(t/d.step + 1e-9)
		if steps < 1 {
			return 0
		}
		t, high = (steps+0.5)*d.step, d.rounded(high)
		if low, _ := valueRange(d.value); t < d.rounded(low) {
			return 0
		}
	}
	if t >= high {
		return 1
	}
	return shareBelow(d.value, t)
}

// Steps returns the share of the synapses whose delay is nearest to 0, 1, 2, … steps of the given length.
// The shares add up to 1. They hold the delays alone, without the time that the target takes to fire.
func (d *Delay) Steps(step float64) (shares []float64) {
	below := 0.0
	for below < 1-negligibleDelays {
		next := d.shareUpTo((float64(len(shares)) + 0.5) * step)
		shares, below = append(shares, next-below), next
	}
	shares[len(shares)-1] += 1 - below
	return shares
}

// Longest returns the delay that only one synapse in a hundred exceeds.
func (d *Delay) Longest() float64 { return d.longest }

// LongestAt returns the longest delay that still turns the phase of the transform at a frequency. The spread of
// a normal distribution blurs its bulk, to 3·10⁻⁴ at ωσ = 4, and leaves only its sharp lower end.
func (d *Delay) LongestAt(f float64) float64 {
	if v := d.value; v.Kind == models.Normal && 2*math.Pi*f*v.SD > 4 && v.Max > v.Mean+4*v.SD {
		return min(d.longest, d.edges[0]+d.step+d.late)
	}
	return d.longest
}

// tail returns the delay beyond which the distribution counts as a long tail.
func (d *Delay) tail() float64 { return 2 * d.longest }

// FastestDecay returns the rate, in 1/s, up to which a mode can decay. A long tail sets such a limit, since beyond
// it the rarest delays bring back more of the past than all others: the activity no longer falls exponentially.
func (d *Delay) FastestDecay() float64 {
	if len(d.masses) == 0 || d.edges[len(d.masses)-1] <= d.tail() {
		return math.Inf(1)
	}
	return 3 / d.longest // the longest hundredth then weighs about half of the whole
}

// Transform returns the mean of exp(−s·delay), for s ≠ 0. If s decays, that mean would be infinite for a
// long tail. So there the delays keep their phase, but gain no more weight.
func (d *Delay) Transform(s complex128) complex128 {
	factor := cmplx.Exp(-s * complex(d.edges[0]+d.late, 0))
	if len(d.masses) == 0 {
		return factor
	}
	if x := s * complex(d.step, 0); x != 0 { // a step's mass lies at its middle
		factor *= -x * cmplx.Exp(-x/2) / special.Expm1(-x)
	}
	// On the grid the bins have two widths by turns, so two are remembered.
	var bin, other struct {
		width        float64
		change, mean complex128 // of exp(−st) over the bin
	}
	var sum complex128
	for i, mass := range d.masses {
		if real(s) < 0 && d.edges[i] > d.tail() {
			s, bin.width, other.width = complex(0, imag(s)), 0, 0
		}
		width := d.edges[i+1] - d.edges[i]
		if math.Abs(width-bin.width) > 1e-9*width {
			bin, other = other, bin
		}
		if math.Abs(width-bin.width) > 1e-9*width {
			bin.width, bin.change, bin.mean = width, 0, 1
			if x := s * complex(width, 0); x != 0 {
				bin.change = special.Expm1(-x)
				bin.mean = -bin.change / x
			}
		}
		sum += complex(mass, 0) * factor * bin.mean
		factor += factor * bin.change
	}
	return sum
}
