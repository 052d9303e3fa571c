package study

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/models"
)

func listed(t *testing.T, text string, vary ...string) (*Plan, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "prior.csv")
	file, err := models.Open("glm-erf")
	if err := errors.Join(err, os.WriteFile(path, []byte(text), 0o666)); err != nil {
		t.Fatal(err)
	}
	p, err := NewPlan(file, []string{"p=0.2"}, vary, 0, 1)
	if err != nil {
		t.Fatal(err)
	}
	if text == "" && vary != nil {
		return p, nil
	}
	return p, p.AddPoints(path)
}

func TestPointsAreReadAsProgramsSaveThem(t *testing.T) {
	for _, text := range []string{
		"g,tau_m\n4.5,10\n5,20.5\n",
		"\ufeffg;tau_m\r\n4,5;10\r\n5;20,5\r\n;\r\n",
		",g,tau_m\n0,4.5,10\n1,5,20.5",
		"\"\",\"g\",\"tau_m\"\n\"1\",4.5,10\n\"2\",5,20.5",
		"# g tau_m\n4.5e+00 1.0e+01\n5 20.5\n",
		"# g,tau_m\n4.5e+00 1.0e+01\n5 20.5\n",
		"# draws of g from a prior\n\ng\ttau_m\n4.5\t0.01 s\n# more\n5\t20.5ms\n",
		"point, g, tau_m, tau_m_unit\n0, 4.5, 10, ms\n1, 5, 0.0205, s\n",
	} {
		if p, err := listed(t, text); err != nil || string(p.PointsText()) != "g,tau_m\n4.5,10\n5,20.5\n" {
			t.Errorf("%q gives %q: %v", text, p.PointsText(), err)
		}
	}
}

func TestOneColumnMayHaveDecimalCommas(t *testing.T) {
	if p, err := listed(t, "J\n0,25\n2 mV\n"); err != nil || string(p.PointsText()) != "J\n0.25\n2\n" {
		t.Errorf("got %q: %v", p.PointsText(), err)
	}
}

func TestABadTableOfPointsIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"g,J\n4,0.1\n\n5,\n":   `prior.csv, line 4: J is "", and must be a number in mV`,
		"g\n4\nnan\n":          `line 3: g is "nan"`,
		"g\n4\n4 5\n":          `line 3: g is "4 5"`,
		"J\n2 ms\n":            `line 2: J is "2 ms"`,
		"g,J\n4\n":             "line 2: there are 1 values for 2 columns",
		"g,tau_n\n4,5\n":       `the model has none called "tau_n"`,
		"4,5\n6,7\n":           "line 1: the first line must name the parameters",
		"g,g\n4,5\n":           "two columns g",
		"g,p\n4,0.1\n":         "p, which is set or varied already",
		"g\n":                  "has no points",
		"\x00\x01\x02\xff\xfe": "prior.csv",
	} {
		if _, err := listed(t, text); !errors.Is(err, compare.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestRowsJoinTheGridAndRepeatsHaveTheirOwnNetworks(t *testing.T) {
	p, err := listed(t, "g\n4\n5\n4\n", "J=0.1,0.2mV")
	grid, _ := listed(t, "", "g=4,5", "J=0.1,0.2mV")
	if err != nil || p.Points != 6 {
		t.Fatal(err, p.Points)
	}
	for point := range p.Points {
		if !slices.Equal(p.Values(point), grid.Values(point%4)) ||
			(p.Seed(point, 0) == grid.Seed(point%4, 0)) != (point < 4) {
			t.Errorf("point %d is %v, with the seed %d", point, p.Values(point), p.Seed(point, 0))
		}
	}
}
