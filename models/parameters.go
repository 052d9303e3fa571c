package models

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/suggest"
)

// Parameter is an entry of a model file's [parameters], after the settings.
type Parameter struct {
	Name string
	Quantity
}

// Parameters returns the parameters that m was resolved with, in the order of
// its file. Units are ms, Hz, mV, /mV, pA, pF and nS.
func (m *Model) Parameters() []Parameter {
	if m.origin == nil {
		return nil
	}
	list := make([]Parameter, len(m.origin.parameters))
	for i, p := range m.origin.parameters {
		list[i] = Parameter{p.node.key, p.value.quantity()}
	}
	return list
}

// errReported marks a value that depends on a fault which has its own message.
var errReported = errors.New("depends on a faulty parameter")

type parameterState int

const (
	unvisited parameterState = iota
	visiting
	resolved
	faulty
)

type parameter struct {
	node    *node // from the file, or made from a setting
	setting bool
	want    dimension // of a setting: that of the value which it replaces
	state   parameterState
	value   amount
	used    bool
}

// parameterScope evaluates parameters on demand, so that they may refer to
// each other in any order.
type parameterScope struct {
	list     []*parameter
	byName   map[string]*parameter
	stack    []string
	searches int
	report   func(p *parameter, err error)
}

func newParameterScope(table *node, report func(*parameter, error)) *parameterScope {
	s := &parameterScope{byName: map[string]*parameter{}, report: report}
	if table != nil && table.kind == tableNode {
		for _, n := range table.items {
			s.byName[n.key] = &parameter{node: n}
			s.list = append(s.list, s.byName[n.key])
		}
	}
	return s
}

func (s *parameterScope) names() []string {
	// Each call starts a slow search for a misspelling, which is wasted once no more problems are shown.
	if s.searches++; s.searches > 2*maxProblems {
		return nil
	}
	names := make([]string, len(s.list))
	for i, p := range s.list {
		names[i] = p.node.key
	}
	return names
}

func (s *parameterScope) lookUp(name string) (amount, bool, error) {
	p := s.byName[name]
	if p == nil {
		return amount{}, false, nil
	}
	p.used = true
	if p.state == visiting {
		cycle := append(slices.Clone(s.stack[slices.Index(s.stack, name):]), name)
		return amount{}, true, fmt.Errorf("the parameters form a cycle: %s", strings.Join(cycle, " → "))
	}
	if s.evaluate(p); p.state == faulty {
		return amount{}, true, errReported
	}
	return p.value, true, nil
}

func (s *parameterScope) evaluate(p *parameter) {
	const maxChain = 200
	if p.state != unvisited {
		return
	}
	p.state = visiting
	s.stack = append(s.stack, p.node.key)
	err := checkParameterName(p.node.key)
	if len(s.stack) > maxChain {
		err = fmt.Errorf("more than %d parameters depend on each other in a chain", maxChain)
	}
	if err == nil {
		p.value, err = s.amount(p.node)
	}
	if err == nil && p.setting && p.value.dim != p.want {
		p.value.value, err = p.value.as(p.want)
		if p.value.dim = p.want; err == nil { // a bare zero, which must keep its unit when written out
			p.node = &node{key: p.node.key, text: p.value.String()}
		}
	}
	s.stack = s.stack[:len(s.stack)-1]
	if p.state = resolved; err != nil {
		p.state = faulty
		s.report(p, err)
	}
}

func (s *parameterScope) amount(n *node) (amount, error) {
	if slices.ContainsFunc(valueForms, func(form string) bool { return n.get(form) != nil }) {
		return amount{}, errors.New(adviceOnSpread)
	}
	if n.kind != textNode && n.kind != numberNode {
		return amount{}, errors.New(`expected a number, or a quantity in quotes such as "20 ms"`)
	}
	return evaluate(n.text, s)
}

func checkParameterName(name string) error {
	e := expression{rest: name}
	if name == "" || e.name() != name {
		return errors.New("a parameter's name has letters, digits and _ only, and starts with a letter")
	}
	if slices.Contains([]string{"s", "ms", "Hz", "mV", "pA", "pF"}, name) {
		return errors.New("this name is a unit; choose another")
	}
	return nil
}

// readParameters evaluates [parameters] and applies the settings.
func (r *resolver) readParameters(settings []string) {
	table := r.file.root.get("parameters")
	report := func(p *parameter, err error) { r.failAt(p.node, err) }
	if table != nil && table.kind != tableNode {
		r.failAt(table, errors.New("expected a section, [parameters]"))
	} else if table != nil && len(table.items) > maxParameters {
		r.failAt(table, fmt.Errorf("there are more than %d parameters", maxParameters))
		table = nil
	}
	r.scope = newParameterScope(table, report)
	if len(settings) > 0 {
		// The file's own values say which unit each setting must have.
		defaults := newParameterScope(table, report)
		for _, setting := range settings {
			r.apply(setting, defaults)
		}
	}
	for _, p := range r.scope.list {
		r.scope.evaluate(p)
	}
}

func (r *resolver) apply(setting string, defaults *parameterScope) {
	name, text, ok := strings.Cut(setting, "=")
	name = strings.TrimSpace(name)
	n := &node{key: name, line: fromSetting, text: strings.TrimSpace(text)}
	if !ok || name == "" {
		r.add(Problem{Message: fmt.Sprintf("the setting %q is not NAME=VALUE, as in g=5 or mu_ext=25mV", setting)})
		return
	}
	if key, ok := strings.CutPrefix(name, "run."); ok {
		if n.key = key; !slices.Contains(runKeys, key) {
			r.failAt(n, fmt.Errorf("[run] has no such key; %s", suggest.Hint(key, runKeys)))
			return
		}
		r.run = r.run.with(n)
		return
	}
	p := r.scope.byName[name]
	if p == nil {
		hint := suggest.Hint(name, r.scope.names())
		if slices.Contains(runKeys, name) {
			hint = "it belongs to the run, so set run." + name
		}
		r.failAt(n, fmt.Errorf("%s has no such parameter; %s", r.file.name, hint))
		return
	}
	if old, _, err := defaults.lookUp(name); err == nil {
		p.node, p.setting, p.want = n, true, old.dim
	}
}
