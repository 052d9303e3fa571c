package main

import (
	"math"
	"testing"
)

func TestFitOfCosts(t *testing.T) {
	events, steps := []float64{1e9, 2e7, 3e8, 0}, []float64{5e7, 1e8, 7e7, 1e8}
	fit := func(wall func(events, steps float64) float64) costs {
		var e, s []float64
		for i := range events {
			time := wall(events[i], steps[i])
			e, s = append(e, events[i]/time), append(s, steps[i]/time)
		}
		return fitCosts(e, s)
	}
	got := fit(func(events, steps float64) float64 { return 0.3e-9*events + 0.5e-9*steps })
	if !(math.Abs(got.event/0.3e-9-1) <= 1e-9) || !(math.Abs(got.step/0.5e-9-1) <= 1e-9) {
		t.Errorf("0.3 ns an event and 0.5 ns a step are fitted as %+v", got)
	}
	got = fit(func(events, steps float64) float64 { return -0.01e-9*events + 0.5e-9*steps })
	if got.event != 0 || got.step < 0.3e-9 || got.step > 0.5e-9 {
		t.Errorf("times that fall with the events are fitted as %+v", got)
	}
}
