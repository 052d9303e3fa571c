package models

import (
	"cmp"
	"math"
)

func (r *resolver) readProjection(s *section) {
	if r.full() {
		return
	}
	s.allow("from", "to", "probability", "indegree", "total", "edges", "autapses", "weight", "delay")
	var rule, misspelt Rule
	for _, candidate := range []Rule{Bernoulli, FixedIndegree, FixedTotal, EdgeList} {
		switch key := string(candidate); {
		case s.has(key) && rule != "":
			s.fault(key, "a projection has one wiring rule, and this one has %s already", rule)
		case s.has(key):
			rule = candidate
		case s.excused[key]:
			misspelt = candidate
		}
	}
	rule = cmp.Or(rule, misspelt)
	if rule == "" {
		s.fault("", "[[projection]] needs one of probability, indegree, total and edges")
		rule = Bernoulli
		s.excuse(string(rule))
	}
	sources, targets := s.populationList("from"), s.populationList("to")
	if len(r.model.Projections)+len(sources)*len(targets) > maxProjections {
		s.fault("to", "the model has more than %d projections", maxProjections)
		return
	}
	if rule == EdgeList && len(sources)*len(targets) > 1 {
		s.fault("edges", "an edge list joins one population to one other; give each pair a projection")
		return
	}
	matrices, ok := s.matrices(rule, len(targets), len(sources))
	if !ok {
		return
	}
	for column, from := range sources {
		for row, to := range targets {
			pair := s.cell(matrices, row, column, from, to)
			if pair == nil || r.full() {
				continue
			}
			p := Projection{From: from, To: to, Rule: rule, NoAutapses: !s.flag("autapses", true)}
			if !r.model.checkTarget(to, s.fault) {
				p.To = unknown
			}
			pair.readSynapses(&p)
			r.model.Projections = append(r.model.Projections, p)
		}
	}
}

// readSynapses reads the wiring, the weights and the delays from one population to one other.
func (s *section) readSynapses(p *Projection) {
	switch p.Rule {
	case Bernoulli:
		p.Probability = s.quantity("probability", number)
	case FixedIndegree:
		p.Indegree = s.count("indegree")
	case FixedTotal:
		p.Total = int64(s.count("total"))
	case EdgeList:
		s.readEdges(p)
		return
	}
	p.Weight, p.Delay = s.weight(p.To), s.delay()
	s.model.checkProjection(p, s.fault)
}

// weight reads the weight of synapses onto a population. A normal one keeps the sign of its mean.
func (s *section) weight(target int) Value {
	isCurrent, convert := false, s.voltageFor(target, false)
	w := s.value("weight", func(a amount) (float64, error) {
		isCurrent = isCurrent || a.dim == current
		return convert(a)
	}, 0)
	if w.Kind == Normal && w.Mean > 0 {
		w.Min = max(w.Min, 0)
	} else if w.Kind == Normal && w.Mean < 0 {
		w.Max = min(w.Max, 0)
	}
	if isCurrent && w.hasBothSigns() && s.model.kinetics(target).Split() {
		s.fault("weight", "the two signs of this current would convert with different tau_s; "+
			"give the weight in mV, or use a projection for each sign")
	}
	return w
}

// delay reads a delay. A normal or lognormal one without a min gets the step as its min.
func (s *section) delay() Value {
	d := s.value("delay", ofKind(duration), 0)
	if (d.Kind == Normal || d.Kind == LogNormal) && math.IsInf(d.Min, -1) {
		step := s.model.Run.Step
		if !(step > 0) {
			s.fail("delay", errReported)
		}
		if least, _ := d.Bounds(); least < step {
			s.note("%s:%d: delays under the step, %s, are drawn again; min sets another limit",
				s.file.name, s.node.get("delay").line, amount{step, duration})
		}
		d.Min, s.model.origin.leastDelay = step, step
	}
	return d
}
