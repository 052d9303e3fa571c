package spikes

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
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
	case l.steps || len(in.Times) == 0:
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
		return unit, nil
	}
	if o.Expected != nil {
		if unit := unitThatFits(last, Span{o.Expected.Start, o.Expected.End}); unit > 0 {
			return inferred(unit, "the only unit that fits the model's window")
		}
	}
	switch l.convention {
	case nest:
		return inferred(1e-3, "as NEST writes them")
	case sonata:
		return inferred(1e-3, "as SONATA specifies")
	}
	if o.Window != nil {
		if unit := unitThatFits(last, *o.Window); unit > 0 {
			return inferred(unit, "the only unit that fits --window")
		}
	}
	// Brian's users often save t/ms. Read as seconds, that gives very low rates.
	const lowestLikelyRate = 0.2
	if l.convention == brian && o.Expected == nil &&
		float64(len(in.Times)) >= lowestLikelyRate*(last-first)*float64(len(distinct(in.Neurons))) {
		return inferred(1, "as Brian keeps them")
	}
	return 0, fmt.Errorf("the times run from %g to %g, in a unit that is not stated: give --time-unit s or --time-unit ms", first, last)
}

// unitThatFits returns the unit that puts the last spike near the end of the
// window, or 0. The units lie 1000 apart, so that at most one does.
func unitThatFits(last float64, window Span) float64 {
	for unit := range unitNames {
		if t := last * unit; t > window.End/20 && t < window.End*20 {
			return unit
		}
	}
	return 0
}

// settleWindow sets the window and drops the spikes outside it. They are sorted.
func (in *importer) settleWindow() error {
	o := &in.options
	if own := in.own; own != nil {
		c := newChecker(&Header{Populations: in.Populations, Start: own.Start, End: own.End})
		if n := len(in.Times); n > 0 && o.TimeUnit == 0 {
			if err := c.check([]float64{in.Times[0], in.Times[n-1]}, []uint32{0, 0}); err != nil {
				return fmt.Errorf("%w, which its metadata states", err)
			}
		}
		switch w := o.Window; {
		case w == nil && own.CutShort:
			in.notef("The run was stopped early: the recording ends at %.9g s.", own.End)
		case w == nil:
		case w.Start < own.Start-slack(own.Start) || w.End > own.End+slack(own.End):
			return fmt.Errorf("--window reaches outside the recording, which runs from %.9g s to %.9g s", own.Start, own.End)
		}
	}
	switch {
	case o.Window != nil:
		return in.crop(*o.Window, "--window")
	case in.own != nil && o.TimeUnit == 0:
		return nil
	case o.Expected != nil:
		return in.crop(Span{o.Expected.Start, o.Expected.End}, "the model's window")
	default:
		return in.inferWindow()
	}
}

func (in *importer) crop(w Span, source string) error {
	times := in.Times
	after := func(t float64) int { return sort.Search(len(times), func(i int) bool { return times[i] > t }) }
	from, to := after(w.Start-slack(w.Start)), after(w.End+slack(w.End))
	if from > 0 { // in a longer recording, a spike stamped Start belongs to the step before
		from = after(w.Start + slack(w.Start))
	}
	span := fmt.Sprintf("%s, %.9g s to %.9g s", source, w.Start, w.End)
	if n := len(times); from >= to && n > 0 {
		return fmt.Errorf("the spikes run from %.9g s to %.9g s, and none lies in %s: check --time-unit and --window", times[0], times[n-1], span)
	} else if to-from < n {
		in.notef("%d of %d spikes lie outside %s, and are left out.", n-(to-from), n, span)
	}
	in.Start, in.End, in.Times, in.Neurons = w.Start, w.End, times[from:to], in.Neurons[from:to]
	if from < to && in.own == nil {
		// A stretch that should hold dozens of spikes and holds none was hardly recorded.
		first, last := times[from], times[to-1]
		if empty := max(first-w.Start, w.End-last) / (w.End - w.Start); empty > 0.01 && empty*float64(to-from) > 30 {
			in.notef("The spikes cover only %.6g s to %.6g s of %s. If the recording was shorter, the rates are too low (--window).", first, last, span)
		}
	}
	return nil
}

// inferWindow takes the round times next to the first and the last spike.
func (in *importer) inferWindow() error {
	n := len(in.Times)
	if n < 2 || in.Times[n-1]-in.Times[0] < 1e-9 {
		return errors.New("there are too few spikes to tell how long the recording is: give --window START:END or --model")
	}
	first, last := in.Times[0], in.Times[n-1]
	gap := (last - first) / float64(n-1)
	perSecond := math.Pow(10, -math.Floor(math.Log10(3*gap)))
	in.Start = min(first, math.Floor(first*perSecond+1e-6)/perSecond)
	in.End = max(last, math.Ceil(last*perSecond-1e-6)/perSecond)
	if first >= 0 && first < max(5*gap, last/1000) {
		in.Start = 0
	}
	in.notef("The window is taken to be %.9g s to %.9g s, from the first and the last spike (--window).", in.Start, in.End)
	return nil
}
