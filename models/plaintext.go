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
		replaced[i] = Projection{From: p.From, To: p.To, Rule: EdgeList}
	}
	doc := unwired.plainDocument()
	projections := doc.get("projection").items
	for i := range replaced {
		projections[i] = projections[i].with(text("edges", files[i]))
	}
	var out strings.Builder
	writeDocument(&out, doc)
	return out.String()
}

// plainDocument describes m from its fields alone.
func (m *Model) plainDocument() *node {
	neurons, populations, projections, inputs := table("neuron"), list("population"), list("projection"), list("input")
	for _, p := range m.Populations {
		neurons.items = append(neurons.items, p.Neuron.node(p.Name))
		populations.items = append(populations.items,
			table("", text("name", p.Name), integer("size", int64(p.Size)), text("neuron", p.Name)))
	}
	for i := range m.Projections {
		projections.items = append(projections.items, m.projectionNode(&m.Projections[i]))
	}
	for i := range m.Inputs {
		inputs.items = append(inputs.items, m.inputNode(&m.Inputs[i]))
	}
	return m.head().add(m.Run.node(), neurons, populations, projections, inputs)
}

func (n *node) add(items ...*node) *node {
	n.items = append(n.items, items...)
	return n
}

func (m *Model) populationNode(key string, population int) *node {
	if population < 0 || population >= len(m.Populations) {
		return integer(key, int64(population)) // which no file accepts, as is right
	}
	return text(key, m.Populations[population].Name)
}

func (n *Neuron) node(name string) *node {
	out := table(name)
	switch n.Kind {
	case GLMExp, GLMErf:
		out.add(text("kind", "glm"), text("nonlinearity", string(n.Kind[len("glm-"):])),
			quantity("c1", n.C1, frequency), quantity("c2", n.C2, perVoltage))
	default:
		out.add(text("kind", string(n.Kind)), quantity("tau_s", n.TauS, duration),
			quantity("refractory", n.Refractory, duration), quantity("reset", n.Reset, voltage))
	}
	out.add(quantity("tau_m", n.TauM, duration), quantity("threshold", n.Threshold, voltage), n.Initial.node("initial", voltage))
	if n.Rest != 0 { // adding it to the other voltages would round them
		out.add(quantity("rest", n.Rest, voltage), &node{kind: boolNode, key: "above_rest", text: "true"})
	}
	return out
}

func (v *Value) node(key string, dim dimension) *node {
	values := func(form string, xs ...float64) *node {
		items := list(form)
		for _, x := range xs {
			items.add(quantity("", x, dim))
		}
		return table(key, items)
	}
	switch v.Kind {
	case Uniform:
		return values("uniform", v.Min, v.Max)
	case Each:
		return values("each", v.Values...)
	case Normal:
		out := values("normal", v.Mean, v.SD)
		if !math.IsInf(v.Min, -1) {
			out.add(quantity("min", v.Min, dim))
		}
		if !math.IsInf(v.Max, 1) {
			out.add(quantity("max", v.Max, dim))
		}
		return out
	default:
		return quantity(key, v.Mean, dim)
	}
}

func (m *Model) projectionNode(p *Projection) *node {
	out := table("", m.populationNode("from", p.From), m.populationNode("to", p.To))
	if p.NoAutapses {
		out.add(&node{kind: boolNode, key: "autapses", text: "false"})
	}
	switch p.Rule {
	case Bernoulli:
		out.add(quantity("probability", p.Probability, number))
	case FixedIndegree:
		out.add(integer("indegree", int64(p.Indegree)))
	case FixedTotal:
		out.add(integer("total", p.Total))
	case EdgeList:
		edges := list("edges")
		for _, e := range p.Edges {
			edges.add(list("", integer("", int64(e.Source)), integer("", int64(e.Target)),
				quantity("", e.Weight, voltage), quantity("", e.Delay, duration)))
		}
		return out.add(edges)
	}
	return out.add(p.Weight.node("weight", voltage), p.Delay.node("delay", duration))
}

func (m *Model) inputNode(input *Input) *node {
	out := table("", m.populationNode("to", input.To), text("kind", string(input.Kind)))
	if input.Kind == Poisson {
		return out.add(integer("sources", int64(input.Sources)), quantity("rate", input.Rate, frequency), quantity("weight", input.Weight, voltage))
	}
	out.add(input.Mean.node("mean", voltage))
	if input.Kind != Gaussian {
		return out
	}
	noise := &input.Noise
	out.add(text("noise", string(noise.Kind)))
	switch noise.Kind {
	case OrnsteinUhlenbeck:
		out.add(quantity("sd", noise.SD, voltage), quantity("tau", noise.Tau, duration))
	case GammaTrains:
		out.add(quantity("gain", noise.Gain, gain), quantity("rate", noise.Rate, frequency), quantity("cv", noise.CV, number))
	case Tabulated:
		rows := list("spectrum")
		for i := range min(len(noise.Frequencies), len(noise.Density)) {
			rows.add(list("", quantity("", noise.Frequencies[i], frequency), quantity("", noise.Density[i], density)))
		}
		out.add(rows)
	}
	return out
}
