package study

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/models"
)

func TestParseAxis(t *testing.T) {
	for text, want := range map[string]string{
		"g=0.1:0.4:4":             "[0.1 0.2 0.3 0.4]",
		"g=0.2:-0.1:4":            "[0.2 0.1 0 -0.1]",
		"g=5":                     "[5]",
		"g=5:5:1":                 "[5]",
		" g = 6, 4 ,5":            "[6 4 5]",
		"tau=5ms:0.015 s:3":       "[5 10 15] ms",
		"tau=1:2s:2":              "[1000 2000] ms",
		"tau=500µs,1ms":           "[0.5 1] ms",
		"c1=1Hz:1kHz:4:LOG":       "[1 10 100 1000] Hz",
		"c2=0.01:0.03/mV:3":       "[0.01 0.02 0.03] /mV",
		"J=-1mV:-100mV:3:log":     "[-1 -10 -100] mV",
		"theta=0:1e1mV:3":         "[0 5 10] mV",
		"g":                       "write NAME=",
		"g=1:2:3:4":               "write NAME=",
		"g=1:2:0.1":               "COUNT is the number of values",
		"g=1:2:1":                 "not the step",
		"g=1:2:99999999999999999": "from 1 to 1000000",
		"g=0:1:3:log":             "zero",
		"g=-1:1:3:log":            "zero",
		"g=1,2,1":                 "twice",
		"g=1ms:2mV:3":             "is not a value in mV",
		"g=NaN:1:3":               "NaN",
	} {
		a, err := ParseAxis(text)
		if got := strings.TrimSpace(fmt.Sprint(a.Values, " ", a.Unit)); err == nil && got != want ||
			err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %s, %v; want %s", text, got, err, want)
		}
	}
}

func FuzzParseAxis(f *testing.F) {
	for _, text := range []string{
		"g=4:6:5", "c1=1Hz:1kHz:4:log", "J=0.1,0.2mV", "g=1e-300:1e300:log", "g=-1e308:1e308:3",
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if a, err := ParseAxis(text); err == nil {
			for _, x := range append(a.Values, a.draw(1, 2)) {
				if math.IsNaN(x) || math.IsInf(x, 0) {
					t.Fatalf("%q has the value %g", text, x)
				}
			}
		}
	})
}

func plan(t *testing.T, samples int, vary ...string) *Plan {
	file, _ := models.Open("glm-erf")
	p, err := NewPlan(file, nil, vary, samples, 1)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestSeedsFollowTheValuesAndNotTheOrder(t *testing.T) {
	a, b := plan(t, 0, "g=4:6:3", "J=0.1,0.2mV"), plan(t, 0, "J=200uV,100uV", "g=6,5,4,3")
	if got := a.Values(3); !slices.Equal(got, []float64{5, 0.2}) || a.Seed(3, 1) != b.Seed(1, 1) {
		t.Errorf("point %v has the seeds %d and %d", got, a.Seed(3, 1), b.Seed(1, 1))
	}
	seeds := map[uint64]bool{}
	for unit := range 12 {
		seeds[a.Seed(unit/2, unit%2)] = true
	}
	if len(seeds) != 12 {
		t.Errorf("12 networks have %d seeds", len(seeds))
	}
}

func TestRandomPointsAreEvenAndIndependent(t *testing.T) {
	const n = 8000
	p := plan(t, n, "g=4:6", "c1=1Hz:100Hz:log", "N_E=10,20")
	counts := map[[3]bool]float64{}
	for point := range n {
		v := p.Values(point)
		counts[[3]bool{v[0] < 5, v[1] < 10, v[2] == 10}]++
	}
	for octant, count := range counts {
		if sd := math.Sqrt(n * 7.0 / 64); !(math.Abs(count-n/8) <= 4*sd) {
			t.Errorf("%v holds %g of %d points", octant, count, n)
		}
	}
	if got := plan(t, 5, "c1=1Hz:100Hz:log").Values(4)[0]; got != p.Values(4)[1] {
		t.Errorf("a smaller sample starts with other points: %g", got)
	}
	if _, err := NewPlan(p.file, nil, []string{"g=4:6"}, 0, 1); !errors.Is(err, compare.ErrInput) {
		t.Errorf("a grid without a count: %v", err)
	}
}

func TestParameterNamedLikeAColumn(t *testing.T) {
	row := &batch.Row{}
	(&Plan{Axes: []Axis{{Name: "status", Values: []float64{1}}}}).AddParameters(row, 0)
	row.Text("status", "converged", "")
	if f := Distinct(row.Fields); f[0].Name != "parameter_status" || f[1].Name != "status" {
		t.Errorf("got %v", f)
	}
}
