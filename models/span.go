package models

import (
	"math"
	"slices"
)

// Span is the time during which an input or a source acts, counted from the start
// of the simulation. The zero Span is all time.
type Span struct {
	Start float64
	Stop  float64 // 0 for never
}

// End returns the time at which the span ends, which may be +Inf.
func (s Span) End() float64 {
	if s.Stop == 0 {
		return math.Inf(1)
	}
	return s.Stop
}

// Covers reports whether the span holds the whole window from start to end.
func (s Span) Covers(start, end float64) bool {
	slack := roundingSlack(end)
	return s.Start <= start+slack && s.End() >= end-slack
}

// SwitchesIn reports whether the span starts or stops inside the window.
func (s Span) SwitchesIn(start, end float64) bool {
	slack := roundingSlack(end)
	return !s.Covers(start, end) && s.Start < end-slack && s.End() > start+slack
}

// roundingSlack allows for the rounding in a time that is a sum, such as the
// warm-up plus the duration.
func roundingSlack(time float64) float64 { return 1e-12 * math.Abs(time) }

// ChangesIn reports whether an input or a source of m changes within a window in a way that is the same in
// every trial: by its start or stop, a sine, a table or replayed spikes. A random modulation is stationary.
func (m *Model) ChangesIn(start, end float64) bool {
	return slices.ContainsFunc(m.Inputs, func(in Input) bool { return in.ChangesIn(start, end) }) ||
		slices.ContainsFunc(m.Populations, func(p Population) bool { return p.Neuron.ChangesIn(start, end) })
}

// ChangesIn is [Model.ChangesIn] for one input.
func (in *Input) ChangesIn(start, end float64) bool {
	return in.Active.changesIn(in.Modulation, start, end)
}

// ChangesIn is [Model.ChangesIn] for one type of source. It is false for a neuron that takes input.
func (n *Neuron) ChangesIn(start, end float64) bool {
	if n.Spikes != nil {
		next, _ := slices.BinarySearch(n.Spikes.Times, start)
		return next < len(n.Spikes.Times) && n.Spikes.Times[next] < end
	}
	return n.isSource() && n.Active.changesIn(n.Modulation, start, end)
}

func (s Span) changesIn(m *Modulation, start, end float64) bool {
	low, high := m.Range(start+roundingSlack(end), end-roundingSlack(end))
	return s.SwitchesIn(start, end) && (low != 0 || high != 0) || s.Covers(start, end) && low != high
}
