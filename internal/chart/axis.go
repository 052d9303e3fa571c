package chart

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// Axis describes an axis or a colour bar.
type Axis struct {
	Label    string  // with its unit
	Column   string  // its name in the panel's table; the label if empty
	Min, Max float64 // the range follows the data unless Min < Max
	Zero     bool    // a range that follows the data includes 0
	Log      bool
	Ticks    []Tick // replace the automatic ones
}

// Tick is a labelled place on an axis.
type Tick struct {
	Value float64
	Label string
}

// Categories returns an axis with the names at 0, 1, 2, …
func Categories(column string, names []string) Axis {
	a := Axis{Column: column, Min: -0.6, Max: float64(len(names)) - 0.4}
	for i, name := range names {
		a.Ticks = append(a.Ticks, Tick{float64(i), name})
	}
	return a
}

// shows reports whether the axis has a place for v. The limits keep the
// arithmetic on ranges from overflowing.
func (a *Axis) shows(v float64) bool { return math.Abs(v) < 1e300 && (!a.Log || v > 1e-300) }

func (a *Axis) fixed() bool { return a.shows(a.Min) && a.shows(a.Max) && a.Min < a.Max }

// scale maps values to shares of an axis. lo and hi are logarithms if the
// axis is logarithmic.
type scale struct {
	*Axis
	lo, hi float64
	tight  bool // the data fill the range, with no margin
}

func newScale(a *Axis) *scale { return &scale{Axis: a, lo: math.Inf(1), hi: math.Inf(-1)} }

func (s *scale) forward(v float64) float64 {
	if s.Log {
		return math.Log10(max(v, 1e-300))
	}
	return v
}

func (s *scale) backward(u float64) float64 {
	if s.Log {
		return math.Pow(10, u)
	}
	return u
}

func (s *scale) include(v float64) {
	if s.shows(v) {
		s.lo, s.hi = min(s.lo, s.forward(v)), max(s.hi, s.forward(v))
	}
}

// finishRange ends the collection of values, and leaves a range of positive length
// with the given share of it as a margin.
func (s *scale) finishRange(margin float64) {
	switch {
	case s.fixed():
		s.lo, s.hi, s.tight = s.forward(s.Min), s.forward(s.Max), true
	case s.lo > s.hi:
		s.lo, s.hi, s.tight = 0, 1, true
	case s.Zero:
		s.include(0)
	}
	if size := max(math.Abs(s.lo), math.Abs(s.hi)); s.hi-s.lo <= 1e-9*size+1e-290 {
		half := 0.1 * size
		if s.Log || size < 1e-280 {
			half = 0.5
		}
		s.lo, s.hi = s.lo-half, s.hi+half
	} else if !s.tight {
		margin *= s.hi - s.lo
		if s.lo != 0 || s.Log {
			s.lo -= margin
		}
		s.hi += margin
	}
}

// share returns the position of v: 0 at the low end and 1 at the high end. It is
// capped far outside the axis, where rounding would spoil the clipping of lines.
func (s *scale) share(v float64) float64 {
	return max(-1e4, min(1e4, (s.forward(v)-s.lo)/(s.hi-s.lo)))
}

func (s *scale) holds(v float64) bool { return s.shows(v) && math.Abs(s.share(v)-0.5) <= 0.5+1e-9 }

// ticks returns at most about the given number of labelled ticks, and the
// values of the small ones between them.
func (s *scale) ticks(most int) (major []Tick, minor []float64) {
	most = max(most, 3)
	switch {
	case s.Ticks != nil:
		return slices.DeleteFunc(slices.Clone(s.Ticks), func(t Tick) bool { return !s.holds(t.Value) }), nil
	case s.Log && s.hi-s.lo >= 1:
		return s.logTicks(most)
	default:
		return linearTicks(s.backward(s.lo), s.backward(s.hi), most), nil
	}
}

func linearTicks(lo, hi float64, most int) []Tick {
	// From fine to coarse, the first step of 1, 2 or 5 that gives few enough.
	var ticks []Tick
	exponent := int(math.Floor(math.Log10((hi-lo)/float64(most)))) - 1
	for i := range 9 {
		e := exponent + i/3
		step := [...]float64{1, 2, 5}[i%3] * math.Pow10(e)
		first, last := math.Ceil(lo/step-1e-6), math.Floor(hi/step+1e-6)
		if !(last-first < 1000) {
			continue
		}
		if last <= first && ticks != nil {
			break
		}
		ticks = nil
		for k := range int(last-first) + 1 {
			v := (first + float64(k)) * step
			ticks = append(ticks, Tick{v, formatTick(v, e, max(math.Abs(lo), math.Abs(hi)))})
		}
		if len(ticks) <= most {
			break
		}
	}
	return ticks
}

// formatTick prints v down to the digit 10^last, on an axis that reaches size.
func formatTick(v float64, last int, size float64) string {
	var text string
	switch {
	case v == 0:
		return "0"
	case size < 1e6 && size > 1e-3:
		text = strconv.FormatFloat(v, 'f', max(0, -last), 64)
	default:
		e := int(math.Floor(math.Log10(size)))
		text = strconv.FormatFloat(v/math.Pow10(e), 'f', max(0, e-last), 64) + "×" + powerOfTen(e)
	}
	return strings.ReplaceAll(text, "-", "−")
}

func powerOfTen(e int) string {
	return Math("$10^{" + strings.ReplaceAll(strconv.Itoa(e), "-", "−") + "}$")
}

func (s *scale) logTicks(most int) (major []Tick, minor []float64) {
	decades := s.hi - s.lo
	stride := max(1, int(math.Ceil(decades/float64(most))))
	plain := s.lo > -3.5 && s.hi < 4.5
	digits := []int{1}
	if decades < 2.2 && 3*decades <= float64(most) {
		digits = []int{1, 2, 5}
	} else if decades < 2.7 && 2*decades <= float64(most)+1 {
		digits = []int{1, 3}
	}
	for e := int(math.Floor(s.lo)); float64(e) <= s.hi+1e-9; e++ {
		for digit := 1; digit <= 9; digit++ {
			v := float64(digit) * math.Pow10(e)
			labelled := e%stride == 0 && slices.Contains(digits, digit)
			switch {
			case !s.holds(v):
			case labelled && plain:
				major = append(major, Tick{v, strconv.FormatFloat(v, 'f', max(0, -e), 64)})
			case labelled && digit == 1:
				major = append(major, Tick{v, powerOfTen(e)})
			case labelled:
				major = append(major, Tick{v, strconv.Itoa(digit) + "×" + powerOfTen(e)})
			case decades <= 6 || digit == 1 && decades <= 40:
				minor = append(minor, v)
			}
		}
	}
	return major, minor
}
