package models

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/suggest"
)

var runKeys = []string{"duration", "warmup", "step", "timing", "realizations", "closure"}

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
	if s.has("closure") {
		if run.Closure = s.word("closure"); run.Closure == "" {
			s.fault("closure", "expected the name of a closure; leave the key out for the default")
		}
	}
	run.check(s.fault)
	r.model.Run = run
}

// CheckClosure returns an [*Error] if the model's [run] names a closure that is
// not among the known ones. The error gives the file and line, or the setting.
func (m *Model) CheckClosure(known []string) error {
	name := m.Run.Closure
	if name == "" || slices.Contains(known, name) {
		return nil
	}
	problem := Problem{Field: "run: closure",
		Message: fmt.Sprintf("%q is unknown; %s", name, suggest.Hint(name, known))}
	if m.origin != nil {
		if n := m.origin.run.get("closure"); n != nil && strings.EqualFold(strings.TrimSpace(n.text), name) {
			problem = m.origin.file.problemAt(n, problem.Message)
		}
	}
	return &Error{[]Problem{problem}}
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
				hint := suggest.Hint(name, table.keys())
				if foreign := foreignWord(name); foreign != nil && suggest.Closest(name, table.keys()) == "" {
					hint = foreign.advice
				}
				s.fault("neuron", "there is no [neuron.%s]; %s", name, hint)
			}
			t.capacitance = math.NaN()
		}
		p.Neuron = t.Neuron
		if s.has("initial") && t.isSource() {
			s.fault("initial", "a source has no voltage; remove this key")
		} else if s.has("initial") {
			p.Neuron.Initial = s.value("initial", ofKind(voltage), t.origin)
			p.Neuron.Initial.check("initial", voltage, p.Size, s.fault)
		} else if found {
			p.Neuron.Initial.check("initial", voltage, p.Size, t.section.fault)
		}
		if found {
			p.Neuron.checkSize(p.Size, t.section.fault)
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
			message := fmt.Sprintf("unknown population %q; %s", item.text, suggest.Hint(item.text, names))
			s.add(Problem{s.file.name, item.line, key, message})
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
