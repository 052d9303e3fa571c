package models

import (
	"math"
	"slices"
	"strings"
)

// valueForms are the keys that open a distribution or a list, as in { normal = [mean, sd] }.
var valueForms = []string{"normal", "lognormal", "uniform", "each"}

// value reads a number, a distribution or a list with one entry for each
// neuron. The origin is subtracted from all but a standard deviation.
func (s *section) value(key string, to converter, origin float64) Value {
	n := s.require(key)
	read := func(item *node) float64 { return s.convert(key, item, to) - origin }
	if n != nil && n.kind == listNode {
		s.fault(key, "a list needs its meaning: { normal = [mean, sd] }, { uniform = [low, high] } or { each = [...] }")
	}
	if s.failed[n] {
		return Value{Mean: math.NaN()}
	}
	if n == nil || n.kind != tableNode {
		return Value{Mean: read(n)}
	}
	inner := s.section(n, key)
	found := slices.IndexFunc(valueForms, inner.has)
	if found < 0 {
		// One message is enough: the other keys are most likely the parameters of the same distribution.
		keys := append([]string{"min", "max"}, valueForms...)
		for _, item := range n.items {
			if !slices.Contains(keys, strings.ToLower(item.key)) {
				_, advice := adviseOnKey(key, item, keys)
				s.fault(key, "%s: %s", item.key, advice)
				break
			}
		}
		s.fault(key, "expected normal, lognormal, uniform or each")
		return Value{Mean: math.NaN()}
	}
	form := valueForms[found]
	items := n.get(form).list()
	switch {
	case form == "each":
		inner.allow(form)
		v := Value{Kind: Each, Values: make([]float64, 0, len(items))}
		for item := range n.get(form).all() {
			x := read(item)
			if math.IsNaN(x) {
				return Value{Mean: x} // the rest most likely have the same fault
			}
			v.Values = append(v.Values, x)
		}
		return v
	case len(items) != 2:
		s.fault(key, "expected two values, as in { normal = [mean, sd] } or { uniform = [low, high] }")
		return Value{Mean: math.NaN()}
	case form == "lognormal" && s.isBareNumber(items[1]):
		s.fault(key, "lognormal takes the mean and the standard deviation of the value itself, with units, and not "+
			"those of its logarithm, μ and σ: the mean is exp(μ + σ²/2), "+
			"and the other is the mean times √(exp(σ²) − 1)")
		return Value{Mean: math.NaN()}
	case form == "uniform":
		inner.allow(form)
		v := Value{Kind: Uniform, Min: read(items[0]), Max: read(items[1])}
		if v.Min == v.Max {
			return Value{Mean: v.Min}
		}
		return v
	}

	optional := func(name string, otherwise float64) float64 {
		if !inner.has(name) {
			return otherwise
		}
		return read(n.get(name))
	}
	v := Value{Kind: Normal, Mean: read(items[0]), SD: s.convert(key, items[1], to)}
	if v.Mean < 0 && v.SD > 0 {
		// A current converts with the τ_s of its sign, and a spread belongs to the sign of its mean.
		v.SD = -s.convert(key, items[1], func(a amount) (float64, error) { return to(amount{-a.value, a.dim}) })
	}
	v.Min, v.Max = optional("min", math.Inf(-1)), optional("max", math.Inf(1))
	if form == "normal" {
		inner.allow(form, "min", "max")
	} else {
		inner.allow(form, "min", "max", "shift")
		s.needVersion(2)
		if v.Kind, v.Shift = LogNormal, optional("shift", 0-origin); v.Min == v.Max && v.SD != 0 {
			s.fault(key, "min must lie below max")
		}
	}
	if v.SD == 0 && v.Min <= v.Mean && v.Mean <= v.Max {
		return Value{Mean: v.Mean}
	}
	return v
}

// isBareNumber reports whether n is a number other than zero that has no unit.
func (s *section) isBareNumber(n *node) bool {
	a, err := s.scope.amount(n)
	return err == nil && a.dim == number && a.value != 0
}
