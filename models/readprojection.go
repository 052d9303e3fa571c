package models

import (
	"cmp"
	"math"
)

func (r *resolver) readProjection(s *section) {
	if r.full() {
		return
	}
	s.allow("from", "to", "probability", "indegree", "total", "edges", "autapses", "weight", "delay",
		"psp", "receptor", "multapses")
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
	s.readMultapses(p)
	to := s.arrival(p.To, true)
	switch p.Rule {
	case Bernoulli:
		p.Probability = s.quantity("probability", number)
	case FixedIndegree:
		p.Indegree = s.count("indegree")
	case FixedTotal:
		p.Total = int64(s.count("total"))
	case EdgeList:
		s.readEdges(p, to)
		return
	}
	p.Weight, p.Delay = s.weight(to), s.delay()
	p.Shares = to.result()
	s.model.checkProjection(p, s.weightFault)
}

func (s *section) readMultapses(p *Projection) {
	if !s.has("multapses") {
		return
	}
	s.needVersion(3)
	repeats := s.flag("multapses", false)
	if p.Rule == FixedIndegree {
		p.Multapses = repeats
	} else if repeats != (p.Rule != Bernoulli) {
		s.fault("multapses", adviceOnMultapses)
	}
}

// weightKey returns weight, or psp if that stands in its place.
func (s *section) weightKey() string {
	if s.has("psp") || s.excused["psp"] {
		return "psp"
	}
	return "weight"
}

// weightFault reports a fault in the weight at the key that gave it.
func (s *section) weightFault(key, format string, args ...any) {
	if key == "weight" {
		key = s.weightKey()
	}
	s.fault(key, format, args...)
}

// weight reads the weight or the psp of synapses. A normal one keeps the sign of its mean.
func (s *section) weight(to *arrival) Value {
	key, convert := s.weightKey(), to.weight
	if key == "psp" {
		convert = ofKind(voltage)
	}
	w := s.value(key, convert, 0)
	if w.Kind == Normal && w.Mean > 0 {
		w.Min = max(w.Min, 0)
	} else if w.Kind == Normal && w.Mean < 0 {
		w.Max = min(w.Max, 0)
	}
	if w.hasBothSigns() && s.model.kinetics(to.population).Split() && (key == "psp" || to.written == current) {
		what := map[string]string{"weight": "current", "psp": "psp"}[key]
		s.fault(key, "the two signs of this %s would convert with different tau_s; "+
			"give the weight in mV, or use a projection for each sign", what)
	}
	if key == "psp" {
		return s.weightOfPSP(to, w)
	}
	return w
}

// weightOfPSP converts the value of the key psp. A distribution is scaled as its typical value is.
func (s *section) weightOfPSP(to *arrival, psp Value) Value {
	if s.needVersion(3); s.has("weight") {
		s.fault("psp", "give weight or psp, not both")
	}
	scale, err := to.scaleOfPSP(psp.typical())
	if err != nil {
		s.fail("psp", err)
		return Value{Mean: math.NaN()}
	}
	return psp.mapped(func(x float64) float64 { return x * scale })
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
