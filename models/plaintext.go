package models

import (
	"math"
	"slices"
	"strings"
)

// TextWithEdgeFiles returns a model file like that of m, in plain numbers, in
// which projection i takes its synapses from the edge list files[i].
func (m *Model) TextWithEdgeFiles(files []string) string {
	unwired := *m
	unwired.Projections = slices.Clone(m.Projections)
	replaced := unwired.Projections[:min(len(files), len(m.Projections))]
	for i, p := range replaced {
		replaced[i] = Projection{From: p.From, To: p.To, Rule: EdgeList, Shares: p.Shares}
	}
	doc := unwired.plainDocument()
	projections := doc.get("projection").items
	for i := range replaced {
		projections[i] = projections[i].with(newText("edges", files[i]))
	}
	var out strings.Builder
	writeDocument(&out, doc)
	return out.String()
}

// plainDocument describes m from its fields alone.
func (m *Model) plainDocument() *node {
	neurons, populations := newTable("neuron"), newList("population")
	projections, inputs := newList("projection"), newList("input")
	for _, p := range m.Populations {
		neurons.items = append(neurons.items, p.Neuron.node(p.Name))
		populations.items = append(populations.items,
			newTable("", newText("name", p.Name), newInteger("size", int64(p.Size)), newText("neuron", p.Name)))
	}
	for i := range m.Projections {
		projections.items = append(projections.items, m.projectionNode(&m.Projections[i]))
	}
	for i := range m.Inputs {
		inputs.items = append(inputs.items, m.inputNode(&m.Inputs[i]))
	}
	return m.head(1).add(m.Run.node(), neurons, populations, projections, inputs)
}

func (n *node) add(items ...*node) *node {
	n.items = append(n.items, items...)
	return n
}

func (m *Model) populationNode(key string, population int) *node {
	if !m.hasPopulation(population) {
		return newInteger(key, int64(population)) // an invalid model gives a text that is refused
	}
	return newText(key, m.Populations[population].Name)
}

func (n *Neuron) node(name string) *node {
	d := n.Kind.description()
	if d == nil { // an invalid model gives a text that is refused
		return newTable(name, newText("kind", string(n.Kind)))
	}
	out := newTable(name, newText("kind", d.word)).add(d.write(n)...)
	if !n.Has(TakesInput) {
		return out
	}
	constant := func(key string, typical float64, drawn Value, dim dimension) *node {
		if drawn.Kind == Fixed {
			return newQuantity(key, typical, dim)
		}
		return drawn.node(key, dim)
	}
	out.add(constant("tau_m", n.TauM, n.DrawnTauM, duration),
		constant("threshold", n.Threshold, n.DrawnThreshold, voltage), n.Initial.node("initial", voltage))
	if n.Capacitance != 0 {
		out.add(newQuantity("capacitance", n.Capacitance, capacitance))
	}
	if len(n.Adaptation) > 0 {
		out.add(n.adaptationNode())
	}
	if n.Rest != 0 { // adding it to the other voltages would round them
		out.add(newQuantity("rest", n.Rest, voltage), &node{kind: boolNode, key: "above_rest", text: "true"})
	}
	return out
}

func (k Kinetics) node() *node {
	if !k.Split() {
		return newQuantity("tau_s", k.Excitatory, duration)
	}
	return newTable("tau_s",
		newQuantity("excitatory", k.Excitatory, duration), newQuantity("inhibitory", k.Inhibitory, duration))
}

func (s Span) nodes() []*node {
	var nodes []*node
	if s.Start != 0 {
		nodes = append(nodes, newQuantity("start", s.Start, duration))
	}
	if s.Stop != 0 {
		nodes = append(nodes, newQuantity("stop", s.Stop, duration))
	}
	return nodes
}

func (v *Value) node(key string, dim dimension) *node {
	values := func(form string, xs ...float64) *node {
		items := newList(form)
		for _, x := range xs {
			items.add(newQuantity("", x, dim))
		}
		return newTable(key, items)
	}
	limited := func(form string) *node {
		out := values(form, v.Mean, v.SD)
		low, high := v.limits()
		if !math.IsInf(low, -1) {
			out.add(newQuantity("min", low, dim))
		}
		if !math.IsInf(high, 1) {
			out.add(newQuantity("max", high, dim))
		}
		return out
	}
	switch v.Kind {
	case Uniform:
		return values("uniform", v.Min, v.Max)
	case Each:
		return values("each", v.Values...)
	case Normal:
		return limited("normal")
	case LogNormal:
		if v.Shift == 0 {
			return limited("lognormal")
		}
		return limited("lognormal").add(newQuantity("shift", v.Shift, dim))
	case Fixed:
	}
	return newQuantity(key, v.Mean, dim)
}

func (m *Model) projectionNode(p *Projection) *node {
	out := newTable("", m.populationNode("from", p.From), m.populationNode("to", p.To))
	if p.NoAutapses {
		out.add(&node{kind: boolNode, key: "autapses", text: "false"})
	}
	if p.Multapses {
		out.add(&node{kind: boolNode, key: "multapses", text: "true"})
	}
	target := m.neuron(p.To)
	unit, fractions := target.weightUnit(p.Shares)
	out.add(target.receptorNodes(fractions)...)
	switch p.Rule {
	case Bernoulli:
		out.add(newQuantity("probability", p.Probability, number))
	case FixedIndegree:
		out.add(newInteger("indegree", int64(p.Indegree)))
	case FixedTotal:
		out.add(newInteger("total", p.Total))
	case EdgeList:
		edges := newList("edges")
		for _, e := range p.Edges {
			edges.add(newList("", newInteger("", int64(e.Source)), newInteger("", int64(e.Target)),
				unit.node("", e.Weight), newQuantity("", e.Delay, duration)))
		}
		return out.add(edges)
	}
	return out.add(unit.valueNode("weight", p.Weight), p.Delay.node("delay", duration))
}

func (m *Model) inputNode(input *Input) *node {
	out := newTable("", m.populationNode("to", input.To), newText("kind", string(input.Kind)))
	target, unit, fractions := m.neuron(input.To), millivolts, input.Shares
	if input.Kind == Poisson {
		unit, fractions = target.weightUnit(input.Shares)
	} else if input.Conducts(target) {
		unit = target.steadyUnit(conductance)
	}
	meanUnit := unit
	if input.AsCurrent {
		meanUnit = target.steadyUnit(current)
	}
	out.add(target.receptorNodes(fractions)...)
	switch input.Kind {
	case Constant:
		out.add(meanUnit.valueNode("mean", input.Mean))
	case Poisson:
		out.add(newInteger("sources", int64(input.Sources)),
			newQuantity("rate", input.Rate, frequency), unit.node("weight", input.Weight))
	case Gaussian:
		out.add(meanUnit.valueNode("mean", input.Mean))
		m.addNoise(out, input, unit)
	}
	return out.add(input.Active.nodes()...).add(input.Modulation.nodes()...)
}

func (m *Model) addNoise(out *node, input *Input, unit writtenUnit) {
	noise := &input.Noise
	out.add(newText("noise", string(noise.Kind)))
	switch noise.Kind {
	case White:
		amplitude := noise.SD
		if m.hasPopulation(input.To) { // a file's amplitude refers to the target's τ_m
			amplitude *= math.Sqrt(noise.Tau / m.Populations[input.To].Neuron.TauM)
		}
		out.add(unit.node("amplitude", amplitude))
	case OrnsteinUhlenbeck:
		out.add(unit.node("sd", noise.SD), newQuantity("tau", noise.Tau, duration))
	case GammaTrains:
		out.add(unit.ofGain().node("gain", noise.Gain), newQuantity("rate", noise.Rate, frequency),
			newQuantity("cv", noise.CV, number))
	case Tabulated:
		rows := newList("spectrum")
		for i := range min(len(noise.Frequencies), len(noise.Density)) {
			rows.add(newList("", newQuantity("", noise.Frequencies[i], frequency),
				newQuantity("", noise.Density[i], density)))
		}
		out.add(rows)
	}
}
