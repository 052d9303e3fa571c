package models

import (
	"fmt"
	"math"
	"slices"
)

var modulationKeys = map[ModulationKind][]string{
	Sine: {"sine", "depth", "phase"}, Table: {"table"}, Random: {"ou", "depth", "signal"},
}

var modulationColumns = []column{
	{[]string{"time", "t"}, []dimension{duration}, "time_s"},
	{[]string{"factor"}, nil, "factor"},
}

// modulation reads that of an input or a Poisson source, which may have none. If its factor cannot be
// negative, of names what it multiplies.
func (s *section) modulation(of string) *Modulation {
	n := s.node.get("modulation")
	if n == nil {
		return nil
	}
	s.needVersion(3)
	kinds := slices.DeleteFunc([]ModulationKind{Sine, Table, Random},
		func(k ModulationKind) bool { return n.get(string(k)) == nil })
	if len(kinds) != 1 {
		s.fault("modulation", `expected one of { sine = "10 Hz", depth = 0.2 }, `+
			`{ table = [["1 s", 0], ["1.1 s", 1]] }, { table = "FILE.csv" } and { ou = "200 ms", depth = 0.3 }`)
		return nil
	}
	m, inner := &Modulation{Kind: kinds[0]}, s.section(n, "modulation")
	inner.allow(modulationKeys[m.Kind]...)
	switch m.Kind {
	case Table:
		inner.readFactors(m, of)
		return m
	case Sine:
		m.Frequency, m.Phase = inner.quantity("sine", frequency), inner.optional("phase", number, 0)
	case Random:
		if m.Tau = inner.quantity("ou", duration); inner.has("signal") {
			m.Signal = inner.count("signal")
			s.signals.check(m, inner.fault)
		} else {
			s.unnumbered = append(s.unnumbered, m)
		}
	}
	m.Depth = inner.quantity("depth", number)
	m.check(of, inner.fault)
	return m
}

// numberSignals gives the lowest free numbers, from 1, to the random signals that the file did not number.
func (r *resolver) numberSignals() {
	next := 1
	for _, m := range r.unnumbered {
		for r.signals[next] != 0 {
			next++
		}
		m.Signal = next
		next++
	}
}

// signalTimes holds the Tau of each random signal.
type signalTimes map[int]float64

func (known signalTimes) check(m *Modulation, report fault) {
	if m == nil || m.Kind != Random || !(m.Tau > 0) {
		return
	}
	if tau, found := known[m.Signal]; !found {
		known[m.Signal] = m.Tau
	} else if tau != m.Tau {
		report("signal", "signal %d has ou = %s elsewhere; give it the same time here, or another number",
			m.Signal, amount{tau, duration})
	}
}

func (s *section) readFactors(m *Modulation, of string) {
	file, lines := s.file.name, []int(nil)
	if s.node.get("table").kind == textNode {
		table := s.sideTable("table", modulationColumns, func(*sideTable) bool { return true }, readFactorRows)
		if table == nil {
			return
		}
		m.Times, m.Factors, file, lines = table.times, table.factors, table.path, table.lines
	} else {
		for row := range s.inlineRows("table", 2, "[time, factor]") {
			m.Times = append(m.Times, s.convert("table", row.items[0], ofKind(duration)))
			m.Factors = append(m.Factors, s.convert("table", row.items[1], ofKind(number)))
			lines = append(lines, row.items[0].line)
		}
	}
	if len(m.Times) == 0 {
		s.fault("table", "the table has no rows")
	}
	if s.failed[s.node.get("table")] {
		return
	}
	if row, message := m.tableFault(of); message != "" {
		s.add(Problem{file, lines[row], "table", message})
		return
	}
	end := s.model.Run.Warmup + s.model.Run.Duration
	if low, high := m.Range(0, end); low == high && slices.Min(m.Factors) != slices.Max(m.Factors) && end > 0 {
		s.note("%s:%d: this table's factor stays at %g in a run that ends at %.6g s; check the unit of its times",
			file, lines[0], low, end)
	}
}

func readFactorRows(table *sideTable, r *rows) error {
	for r.Next() {
		time, okTime := r.float(0)
		factor, okFactor := r.float(1)
		if len(table.times) == maxTableRows {
			return r.Errorf("the table has more than %d rows", maxTableRows)
		} else if okTime && okFactor {
			table.times, table.factors = append(table.times, time), append(table.factors, factor)
			table.lines = append(table.lines, r.Line())
		}
	}
	table.times, table.factors = slices.Clip(table.times), slices.Clip(table.factors)
	return nil
}

// tableFault returns the first row of a table that is wrong, and why.
func (m *Modulation) tableFault(of string) (row int, message string) {
	for i, t := range m.Times {
		switch time, factor := (amount{t, duration}), m.Factors[i]; {
		case !(math.Abs(t) <= maxMagnitude && math.Abs(factor) <= maxMagnitude):
			return i, fmt.Sprintf("expected a time and a factor within ±%g, not %s and %v", maxMagnitude, time, factor)
		case i > 0 && t < m.Times[i-1]:
			return i, fmt.Sprintf("%s follows %s; sort the rows by time", time, amount{m.Times[i-1], duration})
		case i > 1 && t == m.Times[i-2]:
			return i, fmt.Sprintf("%s stands three times; two rows make a jump, so remove the one between them", time)
		case factor < 0 && of != "":
			return i, fmt.Sprintf("the factor is %v, but it multiplies %s, which cannot be negative", factor, of)
		}
	}
	return 0, ""
}

func (m *Modulation) check(of string, report fault) {
	if m == nil {
		return
	}
	switch m.Kind {
	case Sine:
		report.positive("sine", m.Frequency, frequency)
		report.notNegative("depth", m.Depth, number)
		report.finite("phase", m.Phase, number)
	case Random:
		report.positive("ou", m.Tau, duration)
		report.notNegative("depth", m.Depth, number)
		if m.Signal < 0 || m.Signal > math.MaxInt32 {
			report("signal", "must be from 0 to %d, not %d", math.MaxInt32, m.Signal)
		}
	case Table:
		if len(m.Times) == 0 || len(m.Times) != len(m.Factors) {
			report("table", "a table needs at least one time, and a factor for each")
		} else if row, message := m.tableFault(of); message != "" {
			report("table", "row %d: %s", row+1, message)
		}
	default:
		report("modulation", "expected %q, %q or %q, not %q", Sine, Table, Random, m.Kind)
	}
}

// unsigned names what the modulation of an input multiplies, if that cannot be negative.
func (m *Model) unsigned(in *Input) string {
	if in.Kind == Poisson {
		return "a rate"
	} else if in.To != unknown && in.Conducts(&m.Populations[in.To].Neuron) {
		return "a conductance"
	}
	return ""
}

func (m *Modulation) nodes() []*node {
	if m == nil {
		return nil
	}
	out, depth := newTable("modulation"), newQuantity("depth", m.Depth, number)
	switch m.Kind {
	case Sine:
		out.add(newQuantity("sine", m.Frequency, frequency), depth, newQuantity("phase", m.Phase, number))
	case Random:
		out.add(newQuantity("ou", m.Tau, duration), depth, newInteger("signal", int64(m.Signal)))
	case Table:
		rows := newList("table")
		for i := range min(len(m.Times), len(m.Factors)) {
			rows.add(newList("", newQuantity("", m.Times[i], duration), newQuantity("", m.Factors[i], number)))
		}
		out.add(rows)
	}
	return []*node{out}
}
