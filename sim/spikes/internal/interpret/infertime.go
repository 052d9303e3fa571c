package interpret

import (
	"fmt"
	"math"
	"slices"
)

// settleUnit turns the times into seconds.
func (in *importer) settleUnit() error {
	unit, err := in.timeUnit()
	if err != nil || unit == 1 {
		return err
	}
	factor, divisor := unit, 1.0
	if perSecond := math.Round(1 / unit); math.Abs(perSecond*unit-1) < 1e-12 {
		factor, divisor = 1, perSecond
	}
	for i, t := range in.Times {
		// A short decimal is rounded only once, so that 1001.2 ms becomes 1.0012 s.
		if whole := math.Round(t * 1e6); whole/1e6 == t {
			in.Times[i] = whole * factor / (1e6 * divisor)
		} else {
			in.Times[i] = t * factor / divisor
		}
	}
	return nil
}

var unitNames = map[float64]string{1: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds"}

func (in *importer) timeUnit() (float64, error) {
	o, l := &in.options, in.layout
	switch {
	case l.step > 0 || len(in.Times) == 0:
		return 1, nil
	case o.TimeUnit > 0:
		if l.unit > 0 && math.Abs(o.TimeUnit/l.unit-1) > 1e-9 {
			in.notef("--time-unit overrides the unit of %g s that the file states.", l.unit)
		}
		return o.TimeUnit, nil
	case l.unit > 0:
		return l.unit, nil
	}
	first, last := slices.Min(in.Times), slices.Max(in.Times)
	inferred := func(unit float64, reason string) (float64, error) {
		in.notef("Times are taken to be in %s, %s (--time-unit).", unitNames[unit], reason)
		in.inferredUnit = unit
		return unit, nil
	}
	// Whole numbers may be steps or samples, which are only some ten times shorter than a unit. So they must fit a
	// window closely.
	whole, leeway := in.timesAreMultiplesOf(1), 20.0
	if whole && len(in.Times) >= enoughSpikes {
		leeway = 2
	}
	if l.convention == nest && whole {
		if o.Resolution > 0 && (in.integerTimes || len(in.Times) >= enoughSpikes) {
			in.notef("The times are whole numbers, and are taken to be steps of --resolution.")
			return o.Resolution, nil
		}
		if err := in.checkNotSteps(first, last); err != nil {
			return 0, err
		}
		if len(in.Times) >= enoughSpikes && o.window() == nil {
			in.notef("All times are whole numbers. If they are NEST's steps, give --resolution.")
		}
	}
	if o.Expected != nil && o.Events == nil {
		if unit := unitThatFits(last, o.Expected.End, leeway); unit > 0 {
			return inferred(unit, "the only unit that fits the model's window")
		}
	}
	switch l.convention {
	case nest:
		return inferred(1e-3, "as NEST writes them")
	case sonata:
		return inferred(1e-3, "as SONATA specifies")
	case milliseconds:
		return inferred(1e-3, "as in a .gdf file and in CoreNEURON's out.dat")
	case generic, spikefield, brian, sorted, indexed: // these have no fixed unit
	}
	if o.Window != nil {
		if unit := unitThatFits(last, o.Window.End, leeway); unit > 0 {
			return inferred(unit, "the only unit that fits --window")
		}
	}
	// Brian's users often save t/ms. Read as seconds, that gives very low rates, and a time step of 10 ms or more.
	const lowestLikelyRate, unlikelyStep = 0.2, 0.01
	if l.convention == brian && o.Expected == nil && in.spikesPerTrain() >= lowestLikelyRate*(last-first) &&
		(len(in.Times) < enoughSpikes || !in.timesAreMultiplesOf(unlikelyStep)) {
		return inferred(1, "as Brian keeps them")
	}
	remedy := "give --time-unit s or --time-unit ms"
	if whole {
		remedy += ", or the length of a step or sample, such as --time-unit 0.1ms or --time-unit 1s/30000"
	}
	return 0, fmt.Errorf("the times run from %.7g to %.7g, in a unit that is not stated: %s", first, last, remedy)
}

func (in *importer) timesAreMultiplesOf(step float64) bool {
	return !slices.ContainsFunc(in.Times, func(t float64) bool { return math.Abs(t/step-math.Round(t/step)) > 1e-6 })
}

// spikesPerTrain is the mean number of spikes of a neuron that has any, in one trial.
func (in *importer) spikesPerTrain() float64 {
	return float64(len(in.Times)) / float64(len(distinct(in.Neurons))*max(len(in.trialNames), 1))
}

// unitThatFits returns the unit that puts the last spike within a factor of the window's end, or 0. The units lie
// 1000 apart, so that at most one does.
func unitThatFits(last, end, factor float64) float64 {
	for unit := range unitNames {
		if t := last * unit; t > end/factor && t < end*factor {
			return unit
		}
	}
	return 0
}
