package fit

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/internal/suggest"
	"github.com/spikefield/spikefield/models"
)

// space holds the free parameters. A point has a coordinate from 0 to 1 for each.
type space []axis

// axis is the range of a parameter. It is logarithmic, unless it touches or crosses zero.
type axis struct {
	name, unit string
	low, high  float64
	start      float64 // the model's own value
	whole      bool    // the model takes only whole numbers
}

func (a axis) isLog() bool { return a.low*a.high > 0 }

func (a axis) value(u float64) float64 {
	x := a.low + u*(a.high-a.low)
	if a.isLog() {
		x = a.low * math.Pow(a.high/a.low, u)
	}
	if a.whole {
		x = math.Round(x)
	}
	return min(max(x, a.low), a.high)
}

func (a axis) coordinate(x float64) float64 {
	if x = min(max(x, a.low), a.high); a.isLog() {
		return math.Log(x/a.low) / math.Log(a.high/a.low)
	}
	return (x - a.low) / (a.high - a.low)
}

// slope is the change of the value for a unit change of the coordinate.
func (a axis) slope(u float64) float64 {
	if a.isLog() {
		return a.value(u) * math.Log(a.high/a.low)
	}
	return a.high - a.low
}

// decimal returns the value at a coordinate, with no more digits than resolve the given change of that coordinate.
func (a axis) decimal(u, resolution float64) float64 {
	x := a.value(u)
	if u <= 0 || u >= 1 {
		return []float64{a.low, a.high}[int(min(max(u, 0), 1))]
	}
	exponent := int(math.Floor(math.Log10(a.slope(u) * resolution)))
	text := strconv.FormatFloat(math.Round(x/math.Pow10(exponent)), 'f', 0, 64) + "e" + strconv.Itoa(exponent)
	x, _ = strconv.ParseFloat(text, 64)
	return min(max(x+0, a.low), a.high)
}

func (a axis) text(x float64) string { return models.Quantity{Value: x, Unit: a.unit}.String() }

// The resolutions of a coordinate.
const (
	searched = 1e-12
	written  = 1e-4
)

// rounded returns the point whose values are those that are written.
func (s space) rounded(u []float64) []float64 {
	u = slices.Clone(u)
	for k, a := range s {
		u[k] = a.coordinate(a.decimal(u[k], written))
	}
	return u
}

// moved returns a point moved along one axis, by at least 1 if that is whole, and no further than its limit.
func (s space) moved(u []float64, k int, by float64) []float64 {
	u, a := slices.Clone(u), s[k]
	if a.whole {
		by = math.Copysign(max(math.Abs(by), 1/a.slope(u[k])), by)
	}
	u[k] = a.coordinate(a.value(u[k] + by))
	return u
}

// model returns the model at a point.
func (j *job) model(u []float64, resolution float64) (*models.Model, error) {
	settings := slices.Clone(j.Settings)
	for k, a := range j.space {
		settings = append(settings, a.name+"="+a.text(a.decimal(u[k], resolution)))
	}
	return j.file.Resolve(settings...)
}

func (j *job) readSpace() error {
	if len(j.Free) == 0 {
		return study.Inputf("no parameter is free: name one with its range, as in --free g=4:7")
	}
	for _, text := range j.Free {
		a, err := j.readAxis(text)
		if err != nil {
			return study.Inputf("--free %s: %w", text, err)
		}
		j.space = append(j.space, a)
	}
	return nil
}

func (j *job) readAxis(text string) (axis, error) {
	name, ends, _ := strings.Cut(text, "=")
	if strings.Count(ends, ":") != 1 {
		return axis{}, study.Inputf("write NAME=LOW:HIGH, as in g=4:7 or tau_m=10ms:200ms")
	}
	var names []string
	for _, p := range j.base.Parameters() {
		names = append(names, p.Name)
	}
	a := axis{name: strings.TrimSpace(name)}
	at := slices.Index(names, a.name)
	switch {
	case names == nil:
		return a, study.Inputf("%s has no [parameters]; add %s there, and use it in the model", j.base.Name, a.name)
	case at < 0:
		return a, study.Inputf("%s has no such parameter; %s", j.base.Name, suggest.Hint(a.name, names))
	case slices.ContainsFunc(j.space, func(other axis) bool { return other.name == a.name }):
		return a, study.Inputf("%s is free already", a.name)
	}
	parsed, err := study.ParseAxis(text)
	if len(parsed.Values) == 2 && !(parsed.Values[0] < parsed.Values[1]) {
		return a, study.Inputf("the range is empty: LOW must lie below HIGH")
	} else if err != nil {
		return a, err
	}
	a.low, a.high, a.unit, a.start = parsed.Values[0], parsed.Values[1], parsed.Unit, j.base.Parameters()[at].Value
	fault := func(x float64) error {
		_, err := j.file.Resolve(append(slices.Clone(j.Settings), a.name+"="+a.text(x))...)
		return err
	}
	// Both ends must fit the model. If only fractions do not, the parameter counts something.
	const irrational = math.Phi - 1
	if err := cmp.Or(fault(a.low), fault(a.high)); err != nil {
		return a, err
	}
	a.whole = fault(a.value(irrational)) != nil
	return a, fault(a.value(irrational))
}
