package main

import (
	"os/exec"
	"testing"

	"github.com/spikefield/spikefield/models"
)

func TestReportsOfAllFormsGiveTheMeanRate(t *testing.T) {
	m := &models.Model{Populations: []models.Population{{Size: 3}, {Size: 1}}}
	for output, valid := range map[string]bool{
		`{"wall_per_model_s": 1, "rate": 3}`:                                                       true,
		"compiling {\n{\"wall_per_model_s\": 1, \"rates\": [2, 6]}\n":                              true,
		"{\n \"wall_per_model_s\": 1,\n \"populations\": [\n {\"rate_hz\": 2}, {\"rate_hz\": 6}]}": true,
		`{"wall_per_model_s": 1, "rates": [3]}`:                                                    false,
		`{"rate": 3}`:                                                                              false,
		"done":                                                                                     false,
	} {
		var o outcome
		err := o.parse([]byte(output))
		if err == nil {
			err = o.complete(m)
		}
		if (err == nil) != valid || valid && o.Rate != 3 {
			t.Errorf("%q gives the rate %v and the error %v", output, o.Rate, err)
		}
	}
}

func TestMissingPeerIsListedAndNotTriedAgain(t *testing.T) {
	missing, tries := peer("missing", []string{"no-such-simulator"}), 0
	counted := contestant{name: "missing", command: func(model string, seconds float64, seed int) (*exec.Cmd, error) {
		tries++
		return missing.command(model, seconds, seed)
	}}
	records, err := (&bench{repeats: 3, seconds: 1}).contest("glm-exp", []contestant{counted})
	if err != nil || records[0].failure == nil || tries != 1 {
		t.Errorf("after %d tries the records are %v, and the error is %v", tries, records, err)
	}
}

func TestSpread(t *testing.T) {
	if got := spread([]float64{12345, 0.012345, 3, 5}); got != "4 (0.0123–12300)" {
		t.Errorf("the spread is %q", got)
	}
}
