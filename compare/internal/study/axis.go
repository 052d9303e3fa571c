package study

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/models"
)

// Axis is a parameter that varies.
type Axis struct {
	Name, Unit string
	Values     []float64 // of an open range: its two ends
	Log        bool
	Open       bool // a range without a count, which can only be sampled
}

const axisForms = "NAME=FIRST:LAST:COUNT, NAME=FIRST:LAST:COUNT:log or NAME=A,B,C"

// ParseAxis reads g=4:6:5, c1=1Hz:100Hz:9:log, J=0.1,0.2,0.4mV, or a range without
// a count. A number without a unit takes the last unit that is written.
func ParseAxis(text string) (Axis, error) {
	name, values, found := strings.Cut(text, "=")
	a := Axis{Name: strings.TrimSpace(name)}
	if !found || a.Name == "" {
		return a, errors.New("write " + axisForms)
	}
	parts := strings.Split(values, ":")
	if len(parts) == 1 {
		if err := a.parseValues(strings.Split(values, ",")); err != nil {
			return a, err
		}
		return a, a.checkDistinct()
	}
	if a.Log = strings.EqualFold(strings.TrimSpace(parts[len(parts)-1]), "log"); a.Log {
		parts = parts[:len(parts)-1]
	}
	if len(parts) < 2 || len(parts) > 3 {
		return a, errors.New("write " + axisForms)
	}
	if err := a.parseValues(parts[:2]); err != nil {
		return a, err
	}
	if a.Log && !(a.Values[1]/a.Values[0] > 0) || a.Log && a.Values[0] == 0 {
		return a, errors.New("a logarithmic range cannot touch or cross zero")
	}
	if a.Open = len(parts) == 2; a.Open {
		return a, a.checkDistinct()
	}
	count, err := strconv.Atoi(strings.TrimSpace(parts[2]))
	switch {
	case err != nil || count < 1 || count > MaxUnits:
		return a, fmt.Errorf("COUNT is the number of values, from 1 to %d, not %q; write %s", MaxUnits,
			parts[2], axisForms)
	case count == 1 && a.Values[0] != a.Values[1]:
		return a, errors.New("one value cannot span a range: COUNT is the number of values, not the step")
	}
	grid := make([]float64, count)
	for i := range grid {
		grid[i] = a.between(float64(i)/float64(max(count-1, 1)), 12)
	}
	grid[0], grid[count-1] = a.Values[0], a.Values[1]
	a.Values = grid
	return a, a.checkDistinct()
}

var leadingNumber = regexp.MustCompile(`^\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*`)

func (a *Axis) parseValues(texts []string) error {
	written := ""
	for _, text := range texts {
		if q, err := models.ParseQuantity(text); err == nil && q.Unit != "" {
			written, a.Unit = leadingNumber.ReplaceAllString(text, ""), q.Unit
		}
	}
	for _, text := range texts {
		if text != "" && leadingNumber.FindString(text) == text {
			text += " " + written
		}
		q, err := models.ParseQuantity(text)
		if err != nil {
			return err
		}
		if q.Unit != a.Unit {
			return fmt.Errorf("%s is not a value in %s, as the others are", q, a.Unit)
		}
		a.Values = append(a.Values, q.Value+0)
	}
	return nil
}

func (a *Axis) checkDistinct() error {
	if sorted := slices.Sorted(slices.Values(a.Values)); len(slices.Compact(sorted)) < len(a.Values) {
		return errors.New("a value occurs twice")
	}
	return nil
}

// between returns the value at a share of the way from the first end to the second.
// It is rounded to the decimal that a person would write, so that a point is the
// same whichever range leads to it.
func (a *Axis) between(share float64, digits int) float64 {
	first, last := a.Values[0], a.Values[1]
	x := float64(first*(1-share)) + float64(last*share)
	if a.Log {
		x = first * math.Pow(last/first, share)
	} else if math.Abs(x) < 1e-13*math.Abs(last-first) {
		return 0
	}
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	return min(max(x, min(first, last)), max(first, last))
}

// draw returns the axis's value in one random point. It depends neither on the
// other axes nor on the number of points.
func (a *Axis) draw(seed uint64, point int) float64 {
	share := float64(hash(fmt.Sprintf("draw %d %d %s", seed, point, a.Name))>>11) / (1 << 53)
	if a.Open {
		return a.between(share, 9)
	}
	return a.Values[int(share*float64(len(a.Values)))]
}

func hash(text string) uint64 {
	sum := sha256.Sum256([]byte(text))
	return binary.LittleEndian.Uint64(sum[:])
}

// setting returns NAME=VALUE as [models.File.Resolve] takes it.
func (a *Axis) setting(value float64) string {
	return a.Name + "=" + models.Quantity{Value: value, Unit: a.Unit}.String()
}
