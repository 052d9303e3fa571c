package models

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/suggest"
)

// arrival is where a projection or an input arrives in one population. It converts the
// amounts of that section to J or μ, and finds the receptors' shares on the way.
type arrival struct {
	*resolver
	population int
	target     *Neuron   // nil after a fault
	fractions  []float64 // of each named receptor, as written; nil if the sign of the weight decides
	conducts   bool

	written dimension // of the last weight that had a unit
	shares  Shares    // nil until an amount has been converted
}

const (
	fractionsExample = `{ ampa = 0.7, nmda = 0.3 }`
	// shareSlack allows for the rounding in a sum of shares.
	shareSlack = 1e-9
)

// arrival reads the key receptor. Without it, an input that needs none acts on the membrane.
func (s *section) arrival(population int, needsReceptor bool) *arrival {
	a := &arrival{resolver: s.resolver, population: population}
	if population == unknown || !s.model.Populations[population].Neuron.Has(TakesInput) {
		return a
	}
	p, key := &s.model.Populations[population], s.node.get("receptor")
	named := p.Neuron.NamedReceptors
	switch fastest, _ := p.Neuron.Receptors().TimeRange(); {
	case math.IsNaN(fastest) && (key != nil || named != nil), key == nil && s.excused["receptor"]:
		s.excuse("receptor")
		s.fail("receptor", errReported)
		return a
	case key != nil && named == nil:
		s.fault("receptor", "the neurons of population %s have no named receptors; remove this key, "+
			"or give them some in place of tau_s, as in %s", p.Name, receptorExample)
		return a
	case key != nil:
		if a.fractions = s.readFractions(key, p); a.fractions == nil {
			return a
		}
	case needsReceptor && len(named) > 1:
		s.fault("receptor", "missing from %s; the neurons of population %s have several, so name one of %s",
			s.title, p.Name, strings.Join(named.names(), ", "))
		return a
	case needsReceptor && named != nil:
		a.fractions = []float64{1}
	}
	a.target, a.conducts = &p.Neuron, a.fractions != nil && p.Neuron.Conducts(a.fractions)
	return a
}

// readFractions returns nil after a fault.
func (s *section) readFractions(key *node, p *Population) []float64 {
	named, entries := p.Neuron.NamedReceptors, key.items
	if key.kind == textNode {
		entries = []*node{newInteger(key.text, 1)}
	} else if key.kind != tableNode {
		s.fault("receptor", "expected a receptor's name in quotes, or a table of fractions such as %s",
			fractionsExample)
		return nil
	}
	fractions, sum := make([]float64, len(named)), 0.0
	for _, entry := range entries {
		i := named.index(entry.key)
		if i < 0 {
			s.fault("receptor", "the neurons of population %s have no receptor %q; %s",
				p.Name, entry.key, suggest.Hint(entry.key, named.names()))
			return nil
		}
		fraction := s.convert("receptor", entry, ofKind(number))
		if !fault(s.fault).notNegative("receptor", fraction, number) {
			return nil
		}
		fractions[i], sum = fractions[i]+fraction, sum+fraction
	}
	if sum == 0 {
		s.fault("receptor", "at least one receptor needs a fraction above zero")
		return nil
	}
	if !named.checkAlike(fractions, s.fault) {
		return nil
	}
	if math.Abs(sum-1) > shareSlack {
		s.note("%s:%d: the receptors' fractions add up to %.6g, so together they get that many times the weight",
			s.file.name, key.line, sum)
	}
	return fractions
}

// checkAlike reports whether the receptors that have a share are all currents or all conductances.
func (r Receptors) checkAlike(shares []float64, report fault) bool {
	first := slices.IndexFunc(shares, func(share float64) bool { return share > 0 })
	for i, share := range shares {
		if share > 0 && r[i].Conductance != r[first].Conductance {
			report("receptor", "only one of %s and %s has a reversal potential, but a weight is either "+
				"a current or a conductance; use a projection or an input for each", r[first].Name, r[i].Name)
			return false
		}
	}
	return true
}

func (m *Model) checkShares(population int, shares Shares, report fault) {
	if population == unknown {
		return
	}
	named, sum := m.Populations[population].Neuron.NamedReceptors, 0.0
	if shares == nil && len(named) <= 1 {
		return
	}
	if len(shares) != len(named) {
		report("receptor", "there are %d shares for %d named receptors", len(shares), len(named))
		return
	}
	for _, share := range shares {
		report.notNegative("receptor", share, number)
		sum += share
	}
	if !(math.Abs(sum-1) <= shareSlack) {
		report("receptor", "the shares must add up to 1, not to %v", sum)
	}
	named.checkAlike(shares, report)
}

func (m *Model) conducts(population int, shares Shares) bool {
	return m.neuron(population).Conducts(shares)
}

// neuron returns that of a population, or one of no kind if there is no such population.
func (m *Model) neuron(population int) *Neuron {
	if !m.hasPopulation(population) {
		return &Neuron{}
	}
	return &m.Populations[population].Neuron
}

func (a *arrival) drawsTauM() bool {
	return a.target != nil && a.target.DrawnTauM.Kind != Fixed && !a.conducts
}

// total returns the sum of the fractions.
func (a *arrival) total() float64 {
	if a.fractions == nil {
		return 1
	}
	sum := 0.0
	for _, fraction := range a.fractions {
		sum += fraction
	}
	return sum
}

// result returns the Shares, once all amounts are converted.
func (a *arrival) result() Shares {
	if len(a.fractions) <= 1 {
		return nil
	}
	if a.shares == nil { // every amount was zero, so any shares will do
		_, _ = a.combine(func(int) float64 { return 1 })
	}
	return a.shares
}

// weightScale holds the J or μ that one unit of an amount gives, for a positive and for a negative one.
type weightScale struct{ positive, negative float64 }

func (c weightScale) of(x float64) float64 {
	if x < 0 {
		return x * c.negative
	}
	return x * c.positive
}

// combine returns the scale of an amount, given that at each receptor, and sets the shares.
func (a *arrival) combine(at func(receptor int) float64) (weightScale, error) {
	if a.fractions == nil {
		route := a.target.Route()
		return weightScale{at(route.Positive), at(route.Negative)}, nil
	}
	shares, sum := make(Shares, len(a.fractions)), 0.0
	for i, fraction := range a.fractions {
		if fraction > 0 {
			shares[i] = float64(fraction * at(i))
			sum += shares[i]
		}
	}
	if math.Abs(sum-1) < 1e-15 { // shares that were written out read back as they were
		sum = 1
	}
	for i := range shares {
		if shares[i] = math.Abs(shares[i] / sum); a.shares != nil && math.Abs(shares[i]-a.shares[i]) > shareSlack {
			return weightScale{}, fmt.Errorf("the fractions of several receptors mean another thing for each unit, " +
				"and for a weight than for a mean; use one unit here, and a constant input for a mean")
		}
	}
	a.shares = shares
	return weightScale{sum, sum}, nil
}

func errNoCapacitance(dim dimension, owner string) error {
	remedy := "add one"
	if dim == current {
		remedy += ", or give this in mV"
	}
	return fmt.Errorf("%s needs a capacitance in %s; %s", dim.customary().noun, owner, remedy)
}

// scale returns that of a voltage, a current or a conductance. A steady one is a mean. Otherwise
// it is a weight: J itself if it is a voltage, and else the peak of the receptor's signal.
func (a *arrival) scale(dim dimension, steady bool) (weightScale, error) {
	if a.target == nil && dim == voltage {
		return weightScale{1, 1}, nil
	} else if a.target == nil {
		return weightScale{}, errReported
	}
	name, c, receptors := a.model.Populations[a.population].Name, a.capacitance[a.population], a.target.Receptors()
	switch fastest, _ := receptors.TimeRange(); {
	case a.conducts && dim != conductance && steady:
		return weightScale{}, fmt.Errorf("this arrives at a conductance of population %s, so give it in nS; "+
			"a current needs a receptor without a reversal potential, or a constant input that names none", name)
	case a.conducts && dim != conductance:
		return weightScale{}, fmt.Errorf("this arrives at a conductance of population %s, so give its peak in nS; "+
			"the key psp takes the peak of the potential in mV", name)
	case !a.conducts && dim == conductance:
		return weightScale{}, fmt.Errorf("this arrives in population %s as a current, in mV or pA; %s",
			name, adviceOnConductances)
	case dim == voltage:
		return a.combine(func(int) float64 { return 1 })
	case !(c >= 0) || c == 0 && a.conducts:
		return weightScale{}, errReported
	case !steady && receptors.Instantaneous():
		return weightScale{}, fmt.Errorf("population %s has tau_s = 0, so its synapses carry no current; "+
			"give the weight in mV, as the jump of the voltage", name)
	case c == 0:
		return weightScale{}, errNoCapacitance(dim, "the neuron of population "+name)
	case !(a.target.TauM > 0 && fastest >= 0):
		return weightScale{}, errReported
	case steady:
		return a.combine(func(int) float64 { return a.target.TauM / c })
	}
	return a.combine(func(i int) float64 { return receptors[i].area() / c })
}

func (a *arrival) convert(x amount, steady bool) (float64, error) {
	switch {
	case x.dim == voltage || x.dim == current || x.dim == conductance:
		scale, err := a.scale(x.dim, steady)
		return scale.of(x.value), err
	case a.conducts:
		return x.as(conductance)
	}
	offered := a.target != nil && a.capacitance[a.population] > 0 && (steady || !a.target.Receptors().Instantaneous())
	return x.asOr(voltage, current, offered)
}

// weight is the converter of a spike's weight.
func (a *arrival) weight(x amount) (float64, error) {
	if x.dim != number && a.written != current {
		a.written = x.dim
	}
	return a.convert(x, false)
}

// steady is the converter of a mean, or of the size of a noise.
func (a *arrival) steady(x amount) (float64, error) { return a.convert(x, true) }

// gain is the converter of a noise's gain.
func (a *arrival) gain(x amount) (float64, error) {
	dim := voltage
	if a.conducts {
		dim = conductance
	}
	value, err := x.as(writtenUnit{dim: dim}.ofGain().dim)
	if err != nil {
		return 0, err
	}
	scale, err := a.scale(dim, true)
	return value * (scale.positive * scale.positive), err
}

// scaleOfPSP returns the J for each mV of a potential's peak that lies near the given one.
func (a *arrival) scaleOfPSP(peak float64) (float64, error) {
	if a.target == nil {
		return 0, errReported
	}
	n := a.target
	receptors := n.Receptors()
	fastest, slowest := receptors.TimeRange()
	if !(n.TauM >= 1/maxMagnitude && fastest >= 0 && max(slowest, n.TauM, math.Abs(peak)) <= maxMagnitude) {
		return 0, errReported
	}
	if peak == 0 {
		return 1, nil
	}
	for i, fraction := range a.fractions {
		r := receptors[i]
		if r.Conductance && fraction > 0 && !(peak/r.Reversal > 0 && fraction*peak/r.Reversal < 0.99) {
			return 0, fmt.Errorf("the receptor %s reverses %.6g mV from rest, so its psp lies between zero and that, "+
				"and not at %.6g mV; change the psp, or give a weight in nS", r.Name, r.Reversal, fraction*peak)
		}
	}
	scale, err := a.combine(func(i int) float64 {
		if a.conducts {
			return n.weightOfPSP(i, a.fractions[i]*peak) / (a.fractions[i] * peak)
		}
		key := [2]int{a.population, i}
		if a.peaks[key] == 0 {
			a.peaks[key] = n.weightOfPSP(i, 1)
		}
		return a.peaks[key]
	})
	if peak < 0 {
		return scale.negative, err
	}
	return scale.positive, err
}
