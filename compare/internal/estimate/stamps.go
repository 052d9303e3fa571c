package estimate

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/sim/spikes"
)

// The resolution is looked for in this many stretches of a recording, each with
// this many gaps between successive distinct times.
const (
	stampStretches = 64
	stampGaps      = 40
)

// stamps describe the resolution of a recording's spike times.
type stamps struct {
	step    float64 // of the coarsest grid on which times lie; 0 if there is none
	rounded bool    // the times may be rounded ones, which those of a simulation's grid are not

	// Times printed to a fixed number of digits, or stored as float32, get
	// coarser as they grow. Then uneven is set, and all are rounded to the step.
	uneven bool
	finest float64 // the finest step of uneven times; 0 if some lie on no grid
	point  float64 // the earliest time that was seen to lie on the coarsest grid
}

// findStamps takes the step of our own simulations from their header, and looks
// at the times of all others.
func findStamps(trials []*spikes.Trains) stamps {
	h := &trials[0].Header
	stated := stamps{step: h.Step, rounded: h.Model == ""}
	if h.Model != "" && h.Step > 0 || h.Timing == "exact" || isPeriodic(trials[0]) {
		return stated
	}
	total := 0
	for _, t := range trials {
		total += len(t.Times)
	}
	found := stamps{rounded: true, finest: math.Inf(1)}
	var coarsest *spikes.Trains
	for i := range stampStretches + 1 {
		gaps, trial, point := gapsBefore(trials, i*(total-1)/stampStretches)
		if len(gaps) < stampGaps && (i < stampStretches || len(gaps) < stampGaps/2) {
			continue
		}
		step := findStep(gaps)
		if found.finest = min(found.finest, step); step > 1.1*found.step {
			found.step, found.point, coarsest = step, point, trial
		}
	}
	if found.step <= 1.1*h.Step {
		return stated
	}
	// A grid far finer than the bins does no harm where it holds only in places.
	if found.uneven = found.finest < found.step/1.1; found.uneven && found.step < binWidth/64 {
		return stated
	}
	if !found.uneven && !slices.Contains(usualSteps, found.step) {
		found.step = refineStep(coarsest.Times, found.step)
	}
	return found
}

// gapsBefore returns the gaps between distinct times that lead up to a spike,
// which is counted through all trials, and that spike's trial and time.
func gapsBefore(trials []*spikes.Trains, spike int) (gaps []float64, trial *spikes.Trains, time float64) {
	k := 0
	for ; k < len(trials) && spike >= len(trials[k].Times); k++ {
		spike -= len(trials[k].Times)
	}
	if k == len(trials) || spike < 0 {
		return nil, nil, 0
	}
	trial, time = trials[k], trials[k].Times[spike]
	for len(gaps) < stampGaps {
		if spike > 0 {
			if gap := trials[k].Times[spike] - trials[k].Times[spike-1]; gap > 1e-7 {
				gaps = append(gaps, gap)
			}
			spike--
		} else if k--; k >= 0 {
			spike = len(trials[k].Times) - 1
		} else {
			break
		}
	}
	return gaps, trial, time
}

// isPeriodic reports whether the first neuron to fire does so like a clock. Its
// period would pass for a grid.
func isPeriodic(t *spikes.Trains) bool {
	var own []float64
	for i := 0; i < len(t.Times) && len(own) < 20; i++ {
		if t.Neurons[i] == t.Neurons[0] {
			own = append(own, t.Times[i])
		}
	}
	for i := 2; i < len(own); i++ {
		if period := own[1] - own[0]; !(math.Abs(own[i]-own[i-1]-period) < 0.01*period) {
			return false
		}
	}
	return len(own) == 20
}

// usualSteps lists, from the coarsest down, the steps of simulators, amplifiers
// and printed decimals, and those of float32 times in seconds and milliseconds.
var usualSteps = func() (steps []float64) {
	for _, perSecond := range []float64{
		1, 10, 20, 50, 100, 200, 500, 1e3, 2e3, 4e3, 5e3, 8e3, 1e4, 2e4, 24414.0625, 25e3, 3e4, 32e3, 4e4, 5e4, 1e5,
	} {
		steps = append(steps, 1/perSecond)
	}
	for exponent := range 11 {
		steps = append(steps, math.Ldexp(1, -6-exponent), math.Ldexp(1e-3, 4-exponent))
	}
	slices.Sort(steps)
	slices.Reverse(steps)
	return steps
}()

// findStep returns the grid that the gaps are multiples of, or 0 if it finds
// none. It tries the usual steps and the smallest gap.
func findStep(gaps []float64) float64 {
	fits := func(step, tolerance float64) bool {
		return !slices.ContainsFunc(gaps, func(gap float64) bool {
			steps := gap / step
			return steps < 0.5 || math.Abs(steps-math.Round(steps)) > tolerance
		})
	}
	found, smallest := 0.0, slices.Min(gaps)
	// An exact fit goes first: where spikes fill every step, 1 ms is close to 2⁻¹⁰ s.
	for _, tolerance := range []float64{1e-4, 0.02} {
		at := slices.IndexFunc(usualSteps, func(step float64) bool { return fits(step, tolerance) })
		if at >= 0 && usualSteps[at] > 1.1*found && (tolerance < 0.01 || usualSteps[at] <= 1e-3) {
			found = usualSteps[at]
		}
	}
	if smallest > 1.1*found && smallest <= 0.1 && fits(smallest, 0.02) {
		return smallest
	}
	return found
}

// refineStep measures a step over ever longer spans, so that the grid does not
// drift against the times.
func refineStep(times []float64, step float64) float64 {
	for i := 1; i < len(times); i += 1 + i/2 {
		if span := times[i] - times[0]; span > step/2 {
			step = span / math.Round(span/step)
		}
	}
	return step
}

// notes says what was found, unless the file stated it.
func (s stamps) notes(stated float64) []string {
	switch {
	case s.uneven:
		finest := "finer"
		if s.finest > 0 {
			finest = "in steps of " + milliseconds(s.finest)
		}
		return []string{fmt.Sprintf("The spike times are of uneven resolution: in steps of %s near %.6g s, and %s "+
			"elsewhere. All were rounded to %[1]s, since the change would pass for a correlation. "+
			"For finer results, save the times with more digits, or choose a --window without the coarse part.",
			milliseconds(s.step), s.point, finest)}
	case s.step != stated:
		return []string{fmt.Sprintf("The spike times have a resolution of %s.", milliseconds(s.step))}
	default:
		return nil
	}
}

func milliseconds(seconds float64) string { return fmt.Sprintf("%.4g ms", 1e3*seconds) }
