package field

import (
	"math"
	"math/cmplx"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/models"
)

// Path is one projection, with the details that the stationary state does not depend on.
type Path struct {
	From, To   int // populations
	Projection *models.Projection
	Coupling
	Means [MaxCurrents]float64 // Mean, by current
	// Jump is ⟨J³⟩/⟨J²⟩ in mV, the weight that gives the input its skew.
	Jump  float64
	Delay Delay
}

// Paths returns the projections that have any synapse.
func (net *Network) Paths() (paths []Path) {
	m := net.Model
	for i, c := range net.Projections {
		if c.Indegree == 0 {
			continue
		}
		p := &m.Projections[i]
		target := &m.Populations[p.To].Neuron
		path := Path{From: p.From, To: p.To, Projection: p, Coupling: c, Delay: newDelay(p.Delay, &m.Run, target)}
		route := target.Route()
		if route.Negative != route.Positive {
			negative, positive := partialMoments(p.Weight, 1)
			if path.Means[route.Negative] = -c.Indegree * target.TauM * negative; positive == 0 {
				path.Means[route.Negative] = c.Mean
			}
		}
		path.Means[route.Positive] = c.Mean - path.Means[route.Negative]
		if negative, positive := partialMoments(p.Weight, 3); negative+positive > 0 {
			mean, variance := p.Weight.Moments()
			path.Jump = (positive - negative) / (variance + mean*mean)
		}
		paths = append(paths, path)
	}
	return paths
}

// Delay is the distribution of the time that a spike takes to act on its target.
type Delay struct {
	first, spacing float64
	masses         []float64
	smear          float64 // the width over which each mass is spread evenly
	longest        float64
}

// newDelay describes the delays of a projection. On the grid they are rounded to whole steps. There
// a spike is also stamped with the end of the step in which the voltage reached threshold, which
// is half a step late on average, unless the arrival itself made it jump there.
func newDelay(v models.Value, run *models.Run, target *models.Neuron) Delay {
	const most = 256 // masses
	low, high := valueRange(v)
	d := Delay{first: low, masses: []float64{1}}
	switch grid := run.Timing == models.Grid; {
	case grid && (high-low)/run.Step < most:
		first, last := math.Max(1, math.Floor(low/run.Step+0.5+1e-9)), math.Floor(high/run.Step+0.5+1e-9)
		d.first, d.spacing = first*run.Step, run.Step
		for k := first; k < last; k++ { // split off what lies above this step
			above := 1 - shareBelow(v, (k+0.5)*run.Step)
			d.masses[len(d.masses)-1] -= above
			d.masses = append(d.masses, above)
		}
	case high > low:
		if v.Kind != models.Uniform {
			d.masses = make([]float64, 4*most)
		}
		d.spacing = (high - low) / float64(len(d.masses))
		d.first, d.smear = low+d.spacing/2, d.spacing
		for k := range d.masses {
			d.masses[k] = shareBelow(v, low+float64(k+1)*d.spacing) - shareBelow(v, low+float64(k)*d.spacing)
		}
	}
	if run.Timing == models.Grid && target.Has(models.FiresAtThreshold) && !target.Receptors().Instantaneous() {
		d.first += run.Step / 2
	}
	for rest := 0.0; rest+d.masses[len(d.masses)-1] < 1e-6; d.masses = d.masses[:len(d.masses)-1] {
		rest += d.masses[len(d.masses)-1]
	}
	last := len(d.masses) - 1
	for rest := d.masses[last]; rest < 0.01; rest += d.masses[last] {
		last--
	}
	d.longest = d.first + float64(last)*d.spacing + d.smear/2
	return d
}

// Longest returns the delay that only one synapse in a hundred exceeds.
func (d *Delay) Longest() float64 { return d.longest }

// Transform returns the mean of exp(−s·delay), for s ≠ 0.
func (d *Delay) Transform(s complex128) complex128 {
	sum := complex(d.masses[len(d.masses)-1], 0)
	if len(d.masses) > 1 {
		ratio := cmplx.Exp(-s * complex(d.spacing, 0))
		for k := len(d.masses) - 2; k >= 0; k-- {
			sum = sum*ratio + complex(d.masses[k], 0)
		}
	}
	if x := s * complex(d.smear, 0); x != 0 {
		sum *= -special.Expm1(-x) / x
	}
	return sum * cmplx.Exp(-s*complex(d.first-d.smear/2, 0))
}
