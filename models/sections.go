package models

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/suggest"
)

var runKeys = []string{"duration", "warmup", "step", "timing", "realizations"}

func (r *resolver) readRun() {
	s := r.section(r.run, "[run]")
	s.allow(runKeys...)
	run := Run{
		Duration: s.optional("duration", duration, 10),
		Warmup:   s.optional("warmup", duration, 1),
		Step:     s.optional("step", duration, 1e-4),
		Timing:   Grid,
	}
	if s.has("timing") {
		run.Timing = Timing(s.choice("timing", string(Grid), string(Exact)))
	}
	if s.has("realizations") {
		if run.Realizations = s.count("realizations"); run.Realizations == 0 {
			s.fault("realizations", "must be at least 1")
		}
	}
	run.check(s.fault)
	r.model.Run = run
}

// neuronType is a [neuron.NAME] section.
type neuronType struct {
	Neuron
	capacitance float64
	origin      float64 // subtracted from the voltages as written
	section     *section
}

var (
	commonNeuronKeys = []string{"kind", "tau_m", "threshold", "rest", "initial", "above_rest"}
	lifKeys          = []string{"tau_s", "refractory", "reset", "capacitance"}
	glmKeys          = []string{"nonlinearity", "c1", "c2"}
)

func readNeuron(s *section) neuronType {
	t := neuronType{section: s}
	kind := ""
	if s.has("kind") {
		kind = s.choice("kind", "lif", "glm")
	}
	switch kind {
	case "lif":
		s.allow(slices.Concat(commonNeuronKeys, lifKeys)...)
	case "glm":
		s.allow(slices.Concat(commonNeuronKeys, glmKeys)...)
	default:
		s.allow(slices.Concat(commonNeuronKeys, lifKeys, glmKeys)...)
		s.choice("kind", "lif", "glm")
		t.capacitance = math.NaN()
	}
	t.Rest = s.optional("rest", voltage, 0)
	if !s.flag("above_rest", false) && !math.IsNaN(t.Rest) {
		t.origin = t.Rest
	}
	t.TauM = s.quantity("tau_m", duration)
	t.Threshold = s.quantity("threshold", voltage) - t.origin
	if s.has("initial") {
		t.Initial = s.value("initial", ofKind(voltage), t.origin)
	}
	switch kind {
	case "lif":
		t.Kind = LIF
		t.TauS = s.quantity("tau_s", duration)
		t.Refractory = s.quantity("refractory", duration)
		t.Reset = s.quantity("reset", voltage) - t.origin
		if t.capacitance = s.optional("capacitance", capacitance, 0); s.has("capacitance") {
			fault(s.fault).positive("capacitance", t.capacitance, capacitance)
		}
		if s.excused["capacitance"] {
			t.capacitance = math.NaN()
		}
	case "glm":
		t.Kind = GLMExp
		if s.choice("nonlinearity", "exp", "erf") == "erf" {
			t.Kind = GLMErf
		}
		t.C1 = s.quantity("c1", frequency)
		t.C2 = s.quantity("c2", perVoltage)
	}
	t.check(s.fault)
	return t
}

func (r *resolver) readPopulations(top *section) {
	types := map[string]neuronType{}
	table := r.section(top.node.get("neuron"), "[neuron.NAME]").node
	if table.kind == tableNode && len(table.items) > 0 && table.items[0].kind != tableNode {
		top.fault("neuron", "a neuron type needs a name, as in [neuron.cell]")
	} else if table.kind == tableNode {
		for _, n := range table.items {
			types[n.key] = readNeuron(r.section(n, "[neuron."+n.key+"]"))
		}
	}
	list := top.node.get("population").list()
	if len(list) == 0 {
		top.fault("population", "a model needs at least one [[population]]")
	} else if len(list) > maxPopulations {
		top.fault("population", "%d populations are over the limit of %d", len(list), maxPopulations)
		return
	}
	total := 0
	for _, n := range list {
		s := r.section(n, "[[population]]")
		s.allow("name", "size", "neuron", "initial")
		s.require("name")
		p := Population{Name: s.text("name", ""), Size: s.count("size")}
		t, found := types[s.text("neuron", "")]
		if s.require("neuron") != nil && !found {
			if name := s.text("neuron", ""); !r.failed[table] && !top.excused["neuron"] && !r.full() {
				s.fault("neuron", "there is no [neuron.%s]; %s", name, suggest.Hint(name, table.keys()))
			}
			t.capacitance = math.NaN()
		}
		p.Neuron = t.Neuron
		if s.has("initial") {
			p.Neuron.Initial = s.value("initial", ofKind(voltage), t.origin)
			p.Neuron.Initial.check("initial", voltage, p.Size, s.fault)
		} else if found {
			p.Neuron.Initial.check("initial", voltage, p.Size, t.section.fault)
		}
		p.check(r.populations, &total, s.fault)
		r.populations[p.Name] = len(r.model.Populations)
		r.model.Populations = append(r.model.Populations, p)
		r.capacitance = append(r.capacitance, t.capacitance)
	}
}

// unknown stands for a population that could not be found.
const unknown = -1

// populationList returns the populations that a key names. After a fault it
// holds unknown, so that the section's other keys still get checked.
func (s *section) populationList(key string) []int {
	var list []int
	seen := map[int]bool{}
	for _, item := range s.require(key).list() {
		i, found := s.populations[item.text]
		switch {
		case item.kind != textNode:
			s.fault(key, "expected a population's name in quotes, or a list of names")
		case !found && len(s.populations) == 0:
			s.fail(key, errReported)
		case !found && !s.full():
			var names []string
			for _, p := range s.model.Populations {
				names = append(names, p.Name)
			}
			s.add(Problem{s.file.name, item.line, key, fmt.Sprintf("unknown population %q; %s", item.text, suggest.Hint(item.text, names))})
			s.fail(key, errReported)
		case seen[i]:
			s.fault(key, "%q is listed twice", item.text)
		case found:
			seen[i] = true
			list = append(list, i)
		}
	}
	if list == nil {
		s.fault(key, "the list is empty")
		return []int{unknown}
	}
	return list
}

// millivoltsPerPicoampere returns τ/C_m of a population, for τ_s (a weight) or
// τ_m (a steady current).
func (r *resolver) millivoltsPerPicoampere(population int, steady bool) (float64, error) {
	if population == unknown || !(r.capacitance[population] >= 0) {
		return 0, errReported
	}
	p := &r.model.Populations[population]
	switch {
	case p.Neuron.Kind != LIF:
		return 0, fmt.Errorf("population %s has GLM neurons, which take mV, not a current", p.Name)
	case r.capacitance[population] == 0:
		return 0, fmt.Errorf("a current needs a capacitance in the neuron of population %s; add one, or give this in mV", p.Name)
	case !(p.Neuron.TauM > 0 && p.Neuron.TauS > 0):
		return 0, errReported
	case steady:
		return p.Neuron.TauM / r.capacitance[population], nil
	}
	return p.Neuron.TauS / r.capacitance[population], nil
}

// voltageFor accepts a voltage, or a current into the given population.
func (r *resolver) voltageFor(population int, steady bool) converter {
	return func(a amount) (float64, error) {
		if a.dim != current {
			return a.as(voltage)
		}
		scale, err := r.millivoltsPerPicoampere(population, steady)
		return a.value * scale, err
	}
}

func (r *resolver) readProjection(s *section) {
	if r.full() {
		return
	}
	s.allow("from", "to", "probability", "indegree", "total", "edges", "autapses", "weight", "delay")
	var rule Rule
	for _, candidate := range []Rule{Bernoulli, FixedIndegree, FixedTotal, EdgeList} {
		if key := string(candidate); s.has(key) && rule != "" {
			s.fault(key, "a projection has one wiring rule, and this one has %s already", rule)
		} else if s.has(key) || s.excused[key] && rule == "" {
			rule = candidate
		}
	}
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
	for _, from := range sources {
		for _, to := range targets {
			p := Projection{From: from, To: to, Rule: rule, NoAutapses: !s.flag("autapses", true)}
			if rule == EdgeList {
				s.readEdges(&p)
			} else {
				s.readDrawn(&p)
				r.model.checkProjection(&p, s.fault)
			}
			r.model.Projections = append(r.model.Projections, p)
		}
	}
}

// readDrawn reads a projection whose synapses are drawn at random.
func (s *section) readDrawn(p *Projection) {
	switch p.Rule {
	case Bernoulli:
		p.Probability = s.quantity("probability", number)
	case FixedIndegree:
		p.Indegree = s.count("indegree")
	default:
		p.Total = int64(s.count("total"))
	}
	p.Weight = s.value("weight", s.voltageFor(p.To, false), 0)
	if w := &p.Weight; w.Kind == Normal && w.Mean > 0 {
		w.Min = max(w.Min, 0)
	} else if w.Kind == Normal && w.Mean < 0 {
		w.Max = min(w.Max, 0)
	}
	p.Delay = s.value("delay", ofKind(duration), 0)
	if p.Delay.Kind == Normal && math.IsInf(p.Delay.Min, -1) {
		step := s.model.Run.Step
		if !(step > 0) {
			s.fail("delay", errReported)
		}
		p.Delay.Min, s.model.origin.leastDelay = step, step
		s.note("%s:%d: delays under the step, %s, are drawn again; min sets another limit",
			s.file.name, s.node.get("delay").line, amount{step, duration})
	}
}

var inputKeys = map[string][]string{
	"constant": {"mean"},
	"poisson":  {"sources", "rate", "weight"},
	"ou":       {"noise", "mean", "static_sd", "sigma", "sd", "tau"},
	"gamma":    {"noise", "mean", "static_sd", "rate", "cv", "sources", "probability", "weight", "gain"},
	"spectrum": {"noise", "mean", "static_sd", "spectrum"},
	"":         {"noise", "mean", "static_sd", "sigma", "sd", "tau", "rate", "cv", "sources", "probability", "weight", "gain", "spectrum"},
}

func (r *resolver) readInput(s *section) {
	if r.full() {
		return
	}
	form := strings.ToLower(strings.TrimSpace(s.text("kind", "")))
	if form == string(Gaussian) {
		form = strings.ToLower(strings.TrimSpace(s.text("noise", "")))
	}
	if inputKeys[form] == nil {
		form = ""
	}
	s.allow(append([]string{"to", "kind"}, inputKeys[form]...)...)
	kind := InputKind(s.choice("kind", string(Constant), string(Poisson), string(Gaussian)))
	targets := s.populationList("to")
	if len(r.model.Inputs)+len(targets) > maxProjections {
		s.fault("to", "the model has more than %d inputs", maxProjections)
		return
	}
	for _, to := range targets {
		input := Input{To: to, Kind: kind}
		switch kind {
		case Constant:
			input.Mean = s.value("mean", r.voltageFor(to, true), 0)
		case Poisson:
			if input.Sources = 1; s.has("sources") {
				input.Sources = s.count("sources")
			}
			input.Rate = s.quantity("rate", frequency)
			input.Weight = s.convert("weight", s.require("weight"), r.voltageFor(to, false))
		case Gaussian:
			s.readGaussian(&input)
		default:
			return
		}
		r.model.checkInput(&input, s.fault)
		r.model.Inputs = append(r.model.Inputs, input)
	}
}
