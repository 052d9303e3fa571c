package models

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/suggest"
)

// section reads the keys of one table.
type section struct {
	*resolver
	node  *node
	title string
	// excused holds keys that need no message for being absent, because one has
	// been given already: that they are missing, or that another key is their misspelling.
	excused map[string]bool

	// In a projection with matrices: the entries for the pair of populations
	// that is being read, and that pair's name for messages.
	entries  []*node
	pairName string
}

func (r *resolver) section(n *node, title string) *section {
	if n == nil {
		n = &node{kind: tableNode}
	} else if n.kind != tableNode {
		r.failAt(n, fmt.Errorf("expected a section, %s", title))
	}
	return &section{resolver: r, node: n, title: title}
}

func (s *section) has(key string) bool { return s.node.get(key) != nil }

func (s *section) excuse(key string) {
	if s.excused == nil {
		s.excused = map[string]bool{}
	}
	s.excused[key] = true
}

// fail reports a problem with a key, unless it has one already.
func (s *section) fail(key string, err error) {
	if n := s.node.get(key); n != nil {
		s.failAt(n, s.withPair(n, err))
	} else if !s.excused[key] && s.node.kind == tableNode {
		if s.excuse(key); !errors.Is(err, errReported) {
			s.add(Problem{s.file.name, s.node.line, key, err.Error()})
		}
	}
}

// withPair adds the pair of populations to a fault in an entry of a matrix.
func (s *section) withPair(n *node, err error) error {
	if slices.Contains(s.entries, n) {
		return fmt.Errorf("%s: %w", s.pairName, err)
	}
	return err
}

func (s *section) fault(key, format string, args ...any) { s.fail(key, fmt.Errorf(format, args...)) }

// allow reports every key of the section that is not listed.
func (s *section) allow(keys ...string) {
	if s.node.kind != tableNode {
		return
	}
	for _, n := range s.node.items {
		key := strings.ToLower(n.key)
		if s.full() {
			return
		}
		if slices.Contains(keys, key) {
			if first := s.node.get(key); first != n {
				s.failAt(n, fmt.Errorf("already set as %s on line %d", first.key, first.line))
			}
			continue
		}
		instead, advice := adviseOnKey(s.title, n, keys)
		s.excuse(instead)
		s.failAt(n, errors.New(advice))
	}
}

// require returns a key's node, or reports that it is missing.
func (s *section) require(key string) *node {
	n := s.node.get(key)
	if n == nil {
		s.fault(key, "missing from %s", s.title)
	}
	return n
}

func (s *section) text(key, otherwise string) string {
	n := s.node.get(key)
	if n == nil {
		return otherwise
	}
	if n.kind != textNode {
		s.fault(key, "expected text in quotes")
		return otherwise
	}
	return n.text
}

// word returns a key's text in lower case, or "" if there is none.
func (s *section) word(key string) string { return strings.ToLower(strings.TrimSpace(s.text(key, ""))) }

// choice returns which of some words a required key holds, or "".
func (s *section) choice(key string, choices ...string) string {
	if !s.has(key) {
		s.fault(key, "missing from %s; expected one of %s", s.title, strings.Join(choices, ", "))
		return ""
	}
	word := s.word(key)
	if !slices.Contains(choices, word) {
		if foreign := foreignWord(word); foreign != nil {
			s.fault(key, "%q: %s", word, foreign.advice)
		} else {
			s.fault(key, "%q is unknown; %s", word, suggest.Hint(word, choices))
		}
		return ""
	}
	return word
}

func (s *section) flag(key string, otherwise bool) bool {
	n := s.node.get(key)
	if n == nil {
		return otherwise
	}
	word := strings.ToLower(n.text)
	if word != "true" && word != "false" {
		s.fault(key, "expected true or false")
	}
	return word == "true"
}

// converter turns an amount into the plain number that a field holds.
type converter func(amount) (float64, error)

func ofKind(want dimension) converter { return func(a amount) (float64, error) { return a.as(want) } }

// convert evaluates n, which is the node of key or lies within it.
func (s *section) convert(key string, n *node, to converter) float64 {
	if n == nil {
		return math.NaN()
	}
	a, err := s.scope.amount(n)
	if err == nil {
		a.value, err = to(a)
	}
	if err != nil {
		if owner := s.node.get(key); owner != n && !s.failed[owner] && !errors.Is(err, errReported) {
			s.add(Problem{s.file.name, n.line, key, s.withPair(owner, err).Error()})
			err = errReported
		}
		s.fail(key, err)
		return math.NaN()
	}
	return a.value
}

func (s *section) quantity(key string, want dimension) float64 {
	return s.convert(key, s.require(key), ofKind(want))
}

func (s *section) optional(key string, want dimension, otherwise float64) float64 {
	if !s.has(key) {
		return otherwise
	}
	return s.quantity(key, want)
}

// whole accepts a whole number, allowing for the rounding of a product such as p * N.
func whole(a amount) (float64, error) {
	x, err := a.as(number)
	if err == nil && (math.Abs(x-math.Round(x)) > 1e-12*math.Abs(x) || x < 0) {
		err = fmt.Errorf("%s is not a whole number from 0 up", a)
	} else if err == nil && x > maxSynapses {
		err = fmt.Errorf("%s is too large", a)
	}
	return math.Round(x), err
}

// count returns a whole number, or -1 after a fault.
func (s *section) count(key string) int {
	if x := s.convert(key, s.require(key), whole); !math.IsNaN(x) {
		return int(x)
	}
	return -1
}
