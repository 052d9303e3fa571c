package models

import "math"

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
