package models

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// dimension holds the powers of seconds, millivolts and picoamperes.
type dimension struct{ time, voltage, current int }

var (
	number      = dimension{}
	duration    = dimension{time: 1}
	frequency   = dimension{time: -1}
	voltage     = dimension{voltage: 1}
	perVoltage  = dimension{voltage: -1}
	current     = dimension{current: 1}
	capacitance = dimension{time: 1, voltage: -1, current: 1}
	conductance = dimension{voltage: -1, current: 1}
	density     = dimension{time: 1, voltage: 2}
	gain        = dimension{time: 2, voltage: 2}
)

// plus returns d + n·other.
func (d dimension) plus(n int, other dimension) dimension {
	return dimension{d.time + n*other.time, d.voltage + n*other.voltage, d.current + n*other.current}
}

// unit is factor × 10^shift in seconds, millivolts and picoamperes.
type unit struct {
	dim    dimension
	shift  int
	factor float64
}

// units is keyed in lower case. Only the [conductances] differ from others in case alone.
var units = map[string]unit{
	"s": {duration, 0, 1}, "sec": {duration, 0, 1}, "second": {duration, 0, 1}, "seconds": {duration, 0, 1},
	"ms": {duration, -3, 1}, "msec": {duration, -3, 1}, "us": {duration, -6, 1}, "ns": {duration, -9, 1},
	"min": {duration, 0, 60}, "h": {duration, 0, 3600},
	"hz": {frequency, 0, 1}, "khz": {frequency, 3, 1},
	"v": {voltage, 3, 1}, "mv": {voltage, 0, 1}, "uv": {voltage, -3, 1},
	"a": {current, 12, 1}, "ua": {current, 6, 1}, "na": {current, 3, 1}, "pa": {current, 0, 1},
	"f": {capacitance, 9, 1}, "uf": {capacitance, 3, 1}, "nf": {capacitance, 0, 1}, "pf": {capacitance, -3, 1},
}

// conductances holds the shift of each unit of conductance.
var conductances = map[string]int{
	"pS": -3, "nS": 0, "uS": 3, "psiemens": -3, "nsiemens": 0, "usiemens": 3, "msiemens": 6, "siemens": 9,
}

func lookUpUnit(name string) (unit, bool) {
	for _, micro := range []string{"µ", "μ"} {
		if rest, ok := strings.CutPrefix(name, micro); ok {
			name = "u" + rest
		}
	}
	if shift, ok := conductances[name]; ok {
		return unit{conductance, shift, 1}, true
	}
	u, ok := units[strings.ToLower(name)]
	return u, ok
}

// customary is the unit in which a dimension is shown: 10^shift of the inner unit.
type customary struct {
	noun, symbol string
	shift        int
}

var customaryUnits = map[dimension]customary{
	number:      {"a plain number", "", 0},
	duration:    {"a time", "ms", -3},
	frequency:   {"a rate", "Hz", 0},
	voltage:     {"a voltage", "mV", 0},
	perVoltage:  {"an inverse voltage", "/mV", 0},
	current:     {"a current", "pA", 0},
	capacitance: {"a capacitance", "pF", -3},
	conductance: {"a conductance", "nS", 0},
	density:     {"a spectral density", "mV^2/Hz", 0},
}

func (d dimension) customary() customary {
	if c, ok := customaryUnits[d]; ok {
		return c
	}
	symbol := ""
	for _, part := range []struct {
		symbol string
		power  int
	}{{"mV", d.voltage}, {"pA", d.current}, {"Hz", -d.time}} {
		if part.power != 0 {
			symbol += fmt.Sprintf("*%s^%d", part.symbol, part.power)
		}
	}
	return customary{"a quantity in " + symbol[1:], symbol[1:], 0}
}

// amount is a value in seconds, millivolts and picoamperes.
type amount struct {
	value float64
	dim   dimension
}

// String writes a in its customary unit, so that it parses to the same bits.
func (a amount) String() string {
	c := a.dim.customary()
	if a.dim == duration && math.Abs(a.value) >= 1 {
		c = customary{symbol: "s"}
	}
	return strings.TrimSpace(formatShifted(a.value, -c.shift) + " " + c.symbol)
}

// as returns the value of a if it has the dimension want. Zero needs no unit.
func (a amount) as(want dimension) (float64, error) {
	if a.dim == want || a.dim == number && a.value == 0 {
		return a.value, nil
	}
	c := want.customary()
	switch {
	case a.dim == number && want == duration:
		return 0, fmt.Errorf("%s has no unit; expected a time, such as \"%[1]s ms\" or \"%[1]s s\"", a)
	case a.dim == number:
		return 0, fmt.Errorf("%s has no unit; expected %s, such as \"%[1]s %[3]s\"", a, c.noun, c.symbol)
	case want == number:
		return 0, fmt.Errorf("%s has a unit; expected a plain number", a)
	}
	return 0, fmt.Errorf("%s is %s; expected %s (%s)", a, a.dim.customary().noun, c.noun, c.symbol)
}

// asOr is [amount.as] for a key that also takes a second dimension. If offered is set, a
// number without a unit is told of both.
func (a amount) asOr(want, second dimension, offered bool) (float64, error) {
	x, err := a.as(want)
	if err != nil && a.dim == number && offered && second != want {
		c := second.customary()
		err = fmt.Errorf("%w, or %s, such as \"%s %s\"", err, c.noun, a, c.symbol)
	}
	return x, err
}

func (a amount) quantity() Quantity {
	c := a.dim.customary()
	return Quantity{shifted(a.value, -c.shift), c.symbol}
}

// formatShifted writes x × 10^shift by moving the decimal point of x.
func formatShifted(x float64, shift int) string {
	if x == 0 || math.IsNaN(x) || math.IsInf(x, 0) {
		return strconv.FormatFloat(x+0, 'g', -1, 64)
	}
	mantissa, power, _ := strings.Cut(strconv.FormatFloat(math.Abs(x), 'e', -1, 64), "e")
	exponent, _ := strconv.Atoi(power)
	exponent += shift
	digits, text := strings.Replace(mantissa, ".", "", 1), ""
	switch {
	case exponent < -6 || exponent > 15:
		text = mantissa + "e" + strconv.Itoa(exponent)
	case exponent < 0:
		text = "0." + strings.Repeat("0", -exponent-1) + digits
	case exponent+1 >= len(digits):
		text = digits + strings.Repeat("0", exponent+1-len(digits))
	default:
		text = digits[:exponent+1] + "." + digits[exponent+1:]
	}
	if x < 0 {
		return "-" + text
	}
	return text
}

// shifted returns x × 10^shift as the decimal that a person would write.
func shifted(x float64, shift int) float64 {
	if shift == 0 {
		return x
	}
	y, _ := strconv.ParseFloat(formatShifted(x, shift), 64) // out of range gives ±Inf, which callers refuse
	return y
}

// Quantity is a number with a unit.
type Quantity struct {
	Value float64
	Unit  string // empty for a plain number
}

// ParseQuantity reads text such as "25mV", "0.02 s" or "4.5". The result is in
// the customary unit of its kind: ms, Hz, mV, /mV, pA, pF or nS.
func ParseQuantity(text string) (Quantity, error) {
	a, err := evaluate(text, nil)
	if err != nil {
		return Quantity{}, &Error{[]Problem{{Message: err.Error()}}}
	}
	return a.quantity(), nil
}

// String writes q as a model file or a setting takes it.
func (q Quantity) String() string {
	return strings.TrimSpace(formatShifted(q.Value, 0) + " " + q.Unit)
}

// In returns the value of q in another unit of the same kind, such as "s" for
// a time or "" for a plain number. A plain zero fits every unit.
func (q Quantity) In(unit string) (float64, error) {
	a, err := evaluate(q.String(), nil)
	one, unitErr := evaluate("1 "+unit, nil)
	if err = cmp.Or(err, unitErr); err == nil {
		_, err = a.as(one.dim)
	}
	if err != nil {
		return 0, &Error{[]Problem{{Message: err.Error()}}}
	}
	if shift := int(math.Round(math.Log10(one.value))); shifted(1, shift) == one.value {
		return shifted(a.value, -shift), nil
	}
	return a.value / one.value, nil
}
