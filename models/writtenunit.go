package models

import (
	"slices"
	"strconv"
)

// writtenUnit is a unit in which a model file gives J or μ, with the J or μ that one of it stands for.
type writtenUnit struct {
	dim   dimension
	scale float64
}

var millivolts = writtenUnit{voltage, 1}

// steadyUnit returns the unit of a steady current or conductance.
func (n *Neuron) steadyUnit(dim dimension) writtenUnit {
	return writtenUnit{dim, n.TauM / n.Capacitance}
}

// weightUnit returns the unit of a weight with the given shares, and the fractions that go with it.
func (n *Neuron) weightUnit(shares Shares) (writtenUnit, []float64) {
	if !n.Conducts(shares) || len(shares) > len(n.NamedReceptors) {
		return millivolts, shares
	}
	fractions, sum, scale := n.SharesOf(shares, 1), 0.0, 0.0
	for i, share := range fractions {
		if share > 0 {
			fractions[i] /= n.NamedReceptors[i].area()
			sum += fractions[i]
		}
	}
	for i := range fractions {
		fractions[i] /= sum
		scale += float64(fractions[i] * (n.NamedReceptors[i].area() / n.Capacitance))
	}
	return writtenUnit{conductance, scale}, fractions
}

// WeightUnit returns the unit in which [Model.TextWithEdgeFiles] expects the weights of a projection of m,
// "mV" or "nS", and a function that converts a weight J to it.
func (m *Model) WeightUnit(p *Projection) (symbol string, convert func(weight float64) float64) {
	unit, _ := m.neuron(p.To).weightUnit(p.Shares)
	return unit.dim.customary().symbol, unit.of
}

func (u writtenUnit) ofGain() writtenUnit {
	return writtenUnit{dimension{time: 2}.plus(2, u.dim), u.scale * u.scale}
}

// of returns x in the unit. It prefers a short decimal that reads back as x.
func (u writtenUnit) of(x float64) float64 {
	if u.scale == 1 {
		return x
	}
	if short, _ := strconv.ParseFloat(strconv.FormatFloat(x/u.scale, 'g', 14, 64), 64); short*u.scale == x {
		return short
	}
	return x / u.scale
}

func (u writtenUnit) node(key string, x float64) *node { return newQuantity(key, u.of(x), u.dim) }

func (u writtenUnit) valueNode(key string, v Value) *node {
	if u.scale != 1 {
		v = v.mapped(u.of)
	}
	return v.node(key, u.dim)
}

// receptorNodes returns the key receptor for the given fractions, if there are any.
func (n *Neuron) receptorNodes(fractions []float64) []*node {
	if fractions == nil {
		return nil
	}
	table := newTable("receptor")
	for i, fraction := range fractions[:min(len(fractions), len(n.NamedReceptors))] {
		if fraction != 0 {
			table.add(newQuantity(n.NamedReceptors[i].Name, fraction, number))
		}
	}
	if len(table.items) == 1 && slices.Contains(fractions, 1) {
		return []*node{newText("receptor", table.items[0].key)}
	}
	return []*node{table}
}
