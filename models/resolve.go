package models

import (
	"cmp"
	"errors"
	"path/filepath"
	"slices"
	"strings"
)

// Resolve makes a model from the file. A setting replaces an entry of
// [parameters], as in "g=5" or "mu_ext=25mV", or of [run], as in
// "run.duration=10s". Later settings win. Side files are read once, and the
// models of one File share their edges and spectra.
func (f *File) Resolve(settings ...string) (*Model, error) {
	if f.root == nil {
		return nil, fileError("", 0, "this File holds no model; get one from Open or Parse")
	}
	r := &resolver{file: f, run: f.root.get("run"), populations: map[string]int{}, peaks: map[[2]int]float64{}}
	r.model = &Model{origin: &origin{file: f, settings: slices.Clone(settings)}}
	r.signals = signalTimes{}
	r.readParameters(settings)

	top := r.section(f.root, "the file")
	top.allow("version", "name", "description", "parameters", "run", "neuron", "population", "projection", "input")
	r.model.Name = top.text("name", strings.TrimSuffix(filepath.Base(f.name), filepath.Ext(f.name)))
	r.model.Description = top.text("description", "")
	r.readRun()
	r.readPopulations(top)
	for _, n := range f.root.get("projection").list() {
		r.readProjection(r.section(n, "[[projection]]"))
	}
	for _, n := range f.root.get("input").list() {
		r.readInput(r.section(n, "[[input]]"))
	}
	if r.problems != nil {
		slices.SortStableFunc(r.problems, func(a, b Problem) int {
			return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
		})
		return nil, &Error{r.problems}
	}
	r.numberSignals()
	for _, p := range r.scope.list {
		if p.value.dim == conductance {
			r.needVersion(3)
		}
		if p.setting && !p.used {
			r.note("the parameter %s is set, but the model does not use it", p.node.key)
		}
	}
	r.model.origin.parameters, r.model.origin.run = r.scope.list, r.run
	return r.model, nil
}

// fromSetting is the line of a node that a setting made.
const fromSetting = -1

// resolver turns a file's nodes into a model. A value that it cannot read
// becomes NaN, and it goes on, so that one pass finds every problem.
type resolver struct {
	file        *File
	scope       *parameterScope
	run         *node
	model       *Model
	populations map[string]int
	capacitance []float64          // of each population, in nF; 0 if not given
	peaks       map[[2]int]float64 // by population and current receptor: the weight whose psp is 1 mV
	signals     signalTimes        // of the random modulations that have a number
	unnumbered  []*Modulation      // the others
	problems    []Problem
	failed      map[*node]bool // nodes that need no second message
}

func (r *resolver) add(p Problem) {
	if len(r.problems) < maxProblems && !slices.Contains(r.problems, p) {
		r.problems = append(r.problems, p)
	}
}

// full reports that further reading would show the user nothing more.
func (r *resolver) full() bool { return len(r.problems) >= maxProblems }

func (r *resolver) failAt(n *node, err error) {
	if r.failed[n] {
		return
	}
	if r.failed == nil {
		r.failed = map[*node]bool{}
	}
	r.failed[n] = true
	if !errors.Is(err, errReported) {
		r.add(r.file.problemAt(n, err.Error()))
	}
}

// problemAt places a message at a node, which is from the file or from a setting.
func (f *File) problemAt(n *node, message string) Problem {
	if n.line == fromSetting {
		return Problem{Field: n.key + "=" + n.text, Message: message}
	}
	return Problem{f.name, n.line, n.key, message}
}

func (r *resolver) note(format string, args ...any) { r.model.origin.notes.Add(format, args...) }
