package models

import (
	"fmt"
	"slices"
)

// matrices returns those of a projection's wiring rule, weight, delay and receptor that
// are matrices, in this order. A matrix has a row for each target and a column
// for each source. If one is faulty, it is unknown which pairs have a projection.
func (s *section) matrices(rule Rule, rows, columns int) (found []*node, ok bool) {
	if rule == EdgeList {
		return nil, true
	}
	ok = true
	for _, key := range []string{string(rule), "weight", "psp", "delay", "receptor"} {
		n := s.node.get(key)
		if n == nil || n.kind != listNode {
			continue
		}
		const layout = "a row for each of to and a column for each of from"
		isRow := func(item *node) bool { return item.kind == listNode }
		misfit := slices.IndexFunc(n.items, func(row *node) bool { return !isRow(row) || len(row.items) != columns })
		switch flat := !slices.ContainsFunc(n.items, isRow); {
		case flat && key == string(rule):
			s.fault(key, "expected one number, or a matrix [[…], […]] with %s", layout)
		case flat && key == "receptor":
			s.fault(key, "expected a name, a table of fractions such as %s, or a matrix [[…], […]] with %s",
				fractionsExample, layout)
		case flat:
			s.fault(key, "a list needs its meaning: { normal = [mean, sd] }, { uniform = [low, high] }, "+
				"or a matrix [[…], […]] with %s", layout)
		case s.failed[s.node.get("from")] || s.failed[s.node.get("to")] || !s.has("from") || !s.has("to"):
			s.fail(key, errReported)
		case len(n.items) != rows:
			s.fault(key, "a matrix has %s, here %d × %d, but its rows number %d", layout, rows, columns, len(n.items))
		case misfit >= 0:
			s.fault(key, "a matrix has %s, here %d × %d, but row %d has the length %d",
				layout, rows, columns, misfit+1, len(n.items[misfit].list()))
		default:
			s.needVersion(2)
			found = append(found, n)
			continue
		}
		ok = false
	}
	return found, ok
}

// cell returns a projection's section for one pair of populations, with each
// matrix replaced by its entry. It returns nil if a zero leaves the pair out.
func (s *section) cell(matrices []*node, row, column, from, to int) *section {
	if matrices == nil {
		return s
	}
	pair := *s
	pair.pairName = fmt.Sprintf("from %s to %s", s.model.Populations[from].Name, s.model.Populations[to].Name)
	for i, matrix := range matrices {
		entry := *matrix.items[row].items[column]
		entry.key = matrix.key
		pair.node, pair.entries = pair.node.with(&entry), append(pair.entries, &entry)
		if matrix == s.node.get("receptor") {
			continue
		}
		if a, err := s.scope.amount(&entry); err != nil || a.value != 0 {
			continue
		}
		if matrix != s.node.get("delay") {
			return nil
		}
		// Other simulators take a delay of zero, so its author may have meant one. Where an
		// earlier matrix connects the pair, the zero stays and is refused as a delay.
		if i == 0 {
			s.note("%s:%d: the delay %s is zero, which in a matrix means no projection",
				s.file.name, entry.line, pair.pairName)
			return nil
		}
	}
	return &pair
}
