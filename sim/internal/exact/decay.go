package exact

import (
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/samebits"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

const decayCells = 256

// decay is a population's propagator for any time within a slice. It keeps a
// cubic Taylor polynomial for each of many short cells, which is good to 10⁻¹³
// and several times cheaper than two exponentials.
type decay struct {
	perCell, width float64
	// What a spike of unit weight leaves in the voltage and in the current.
	spike     [decayCells]struct{ voltage, current cubic }
	membrane  [decayCells]cubic // what is left of a unit voltage
	remainder kernel.Remainder
}

type cubic [4]float64

func (c *cubic) at(x float64) float64 {
	return c[0] + float64(x*(c[1]+float64(x*(c[2]+float64(x*c[3])))))
}

// newDecays returns the propagator of each receptor.
func newDecays(p *cells.Population, slice float64) (decays []*decay) {
	if p.Neuron.Has(models.TakesInput) {
		for _, r := range p.Receptors {
			decays = append(decays, newDecay(p, r.Tau, slice))
		}
	}
	return decays
}

func newDecay(p *cells.Population, tauS, slice float64) *decay {
	n := &p.Neuron
	d := &decay{perCell: decayCells / slice, width: slice / decayCells, remainder: newRemainder(p, tauS, slice)}
	for cell := range d.spike {
		t := (float64(cell) + 0.5) * d.width
		m, s := &d.membrane[cell], &d.spike[cell]
		m[0] = samebits.Exp(-t / n.TauM)
		for k := 1; k < len(m); k++ {
			m[k] = -m[k-1] / n.TauM / float64(k)
		}
		if tauS == 0 {
			s.voltage = *m
			continue
		}
		s.voltage[0], s.current[0] = p.Response(t, tauS), samebits.Exp(-t/tauS)
		for k := 1; k < len(m); k++ {
			s.current[k] = -s.current[k-1] / tauS / float64(k)
			s.voltage[k] = (s.current[k-1]/tauS - s.voltage[k-1]/n.TauM) / float64(k)
		}
	}
	return d
}

// newRemainder returns the Taylor series around the middle of a slice, as far as its terms matter.
func newRemainder(p *cells.Population, tauS, slice float64) kernel.Remainder {
	const negligible = 2e-13
	// A later arrival has less time to decay, so these are the rates of growth in a slice.
	membrane, synapse := slice/p.Neuron.TauM, 0.0
	r := kernel.Remainder{{Voltage: samebits.Exp(-membrane / 2)}}
	if tauS > 0 {
		synapse = slice / tauS
		r[0].Voltage, r[0].Current = p.Response(slice/2, tauS), samebits.Exp(-synapse/2)
	}
	for k, reach := 1.0, 0.5; ; k, reach = k+1, reach/2 {
		term := r[len(r)-1]
		term.Voltage = (float64(term.Voltage*membrane) - float64(term.Current*synapse)) / k
		term.Current = term.Current * synapse / k
		if k > 1 && max(math.Abs(term.Voltage), term.Current)*reach < negligible {
			slices.Reverse(r)
			return r
		}
		r = append(r, term)
	}
}

// locate returns the cell of a time and the time from its middle.
func (d *decay) locate(t float64) (uint8, float64) {
	cell := min(int(t*d.perCell), decayCells-1)
	return uint8(cell), t - float64((float64(cell)+0.5)*d.width)
}

// response returns the voltage and the current a time t after a spike of unit weight.
func (d *decay) response(t float64) (voltage, current float64) {
	cell, x := d.locate(t)
	return d.spike[cell].voltage.at(x), d.spike[cell].current.at(x)
}

// leak returns what is left of a unit voltage after a time t.
func (d *decay) leak(t float64) float64 {
	cell, x := d.locate(t)
	return d.membrane[cell].at(x)
}

// evolve returns the state of a free LIF neuron a time t later.
func (d *decay) evolve(voltage, current, t float64) (float64, float64) {
	cell, x := d.locate(t)
	s := &d.spike[cell]
	voltage = float64(voltage*d.membrane[cell].at(x)) + float64(current*s.voltage.at(x))
	return voltage, float64(current * s.current.at(x))
}
