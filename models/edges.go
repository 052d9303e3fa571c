package models

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

var edgeColumns = []column{
	{[]string{"source", "pre", "from", "i"}, nil, "source"},
	{[]string{"target", "post", "to", "j"}, nil, "target"},
	{[]string{"weight", "w"}, []dimension{voltage, current, conductance}, "weight_mV"},
	{[]string{"delay", "d"}, []dimension{duration}, "delay_ms"},
}

// located is a number and where it stands: a line, or an index.
type located struct {
	value float64
	at    int
}

// edgeExtremes is all that checking needs of an edge list, so that a new
// setting does not walk the list again.
type edgeExtremes struct {
	count                  int
	source, target, weight located // the greatest; of the weight, in magnitude
	shortest, longest      located
	negative               located // the least weight, negated, if it is below zero
	autapse                located // the first; value is 1 if there is one
}

func (x *edgeExtremes) add(e Edge, at int) {
	raise := func(l *located, value float64) {
		if value > l.value || math.IsNaN(value) {
			*l = located{value, at}
		}
	}
	raise(&x.source, float64(e.Source))
	raise(&x.target, float64(e.Target))
	raise(&x.weight, math.Abs(e.Weight))
	raise(&x.negative, -e.Weight)
	raise(&x.longest, e.Delay)
	if e.Source == e.Target {
		raise(&x.autapse, 1)
	}
	if x.count == 0 || e.Delay < x.shortest.value {
		x.shortest = located{e.Delay, at}
	}
	x.count++
}

func (m *Model) checkEdges(p *Projection, x *edgeExtremes, report func(at int, key, message string)) {
	if x.count == 0 {
		return
	}
	on := func(l located) fault {
		return func(key, format string, args ...any) { report(l.at, key, fmt.Sprintf(format, args...)) }
	}
	inside := func(key string, l located, population int) {
		if size := m.size(population); size != unknownSize && l.value >= float64(size) {
			on(l)(key, "there is no neuron %.0f in population %s; its neurons count from 0 to %d", l.value,
				m.Populations[population].Name, size-1)
		}
	}
	inside("source", x.source, p.From)
	inside("target", x.target, p.To)
	on(x.weight).finite("weight", x.weight.value, voltage)
	if x.negative.value > 0 && m.conducts(p.To, p.Shares) {
		on(x.negative)("weight", adviceOnNegativeConductance)
	}
	on(x.longest).finite("delay", x.longest.value, duration)
	if message := m.Run.delayFault(x.shortest.value); message != "" {
		on(x.shortest)("delay", "%s", message)
	}
	if p.NoAutapses && p.From == p.To && x.autapse.value > 0 {
		on(x.autapse)("target", "a neuron connects to itself, but the projection has autapses = false")
	}
}

// readEdges reads a projection's edge list, from a side file or the model file.
func (s *section) readEdges(p *Projection, to *arrival) {
	for _, key := range []string{"weight", "psp", "delay"} {
		if s.has(key) {
			s.fault(key, "an edge list brings its own weights and delays; remove this key")
		}
	}
	n := s.require("edges")
	if n == nil {
		return
	}
	file, extremes := s.file.name, &edgeExtremes{}
	if n.kind == textNode {
		table := s.sideTable("edges", edgeColumns,
			func(t *sideTable) bool {
				scale, err := to.scale(t.written, false)
				return err == nil && t.scale == scale
			},
			func(t *sideTable, r *rows) (err error) {
				t.written = r.units[2].dim
				if t.scale, err = to.scale(t.written, false); err != nil {
					return err
				}
				return readEdgeRows(t, r)
			})
		if table == nil {
			return
		}
		if p.Edges, file, extremes = table.edges, table.path, &table.extremes; len(p.Edges) == 0 {
			s.note("%s has no rows, so its projection has no synapses", file)
		}
	} else if s.readInlineEdges(p, to, extremes); len(p.Edges) == 0 {
		s.note("%s:%d: the edge list has no rows, so its projection has no synapses", file, n.line)
	}
	p.Shares = to.result()
	s.model.checkEdges(p, extremes, func(line int, key, message string) { s.add(Problem{file, line, key, message}) })
}

func neuronNumber(a amount) (float64, error) {
	if a.value >= maxNeurons {
		return 0, errors.New("the neuron number is too large")
	}
	return whole(a)
}

func (s *section) readInlineEdges(p *Projection, to *arrival, extremes *edgeExtremes) {
	for row := range s.inlineRows("edges", 4, "[source, target, weight, delay]") {
		source := s.convert("edges", row.items[0], neuronNumber)
		target := s.convert("edges", row.items[1], neuronNumber)
		weight := s.convert("edges", row.items[2], to.weight)
		delay := s.convert("edges", row.items[3], ofKind(duration))
		if !math.IsNaN(source + target + weight + delay) {
			p.Edges = append(p.Edges, Edge{uint32(source), uint32(target), weight, delay})
			extremes.add(p.Edges[len(p.Edges)-1], row.items[3].line)
		}
	}
}

func readEdgeRows(table *sideTable, r *rows) error {
	// Growing one slice would copy a long list many times over.
	const blockSize = 1 << 16
	var blocks [][]Edge
	var block []Edge
	neuron := func(column int) (uint32, bool) {
		i, err := r.Uint(r.index[column])
		if err == nil && i >= maxNeurons {
			err = r.Errorf("the neuron number %d is too large", i)
		}
		return uint32(i), r.ok(err)
	}
	for r.Next() {
		source, okSource := neuron(0)
		target, okTarget := neuron(1)
		weight, okWeight := r.float(2)
		delay, okDelay := r.float(3)
		if !okSource || !okTarget || !okWeight || !okDelay {
			continue
		}
		if table.extremes.count == maxEdges {
			return r.Errorf("the edge list has more than %d rows", maxEdges)
		}
		weight = table.scale.of(weight)
		if len(block) == blockSize {
			blocks, block = append(blocks, block), make([]Edge, 0, blockSize)
		}
		block = append(block, Edge{source, target, weight, delay})
		table.extremes.add(block[len(block)-1], r.Line())
	}
	table.edges = slices.Clip(slices.Concat(append(blocks, block)...))
	return nil
}
