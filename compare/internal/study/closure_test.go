package study

import (
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

func TestTheDefaultClosureFollowsTheSynapses(t *testing.T) {
	file, err := models.Open("lif-balanced")
	if err != nil {
		t.Fatal(err)
	}
	for vary, want := range map[string]theory.Closure{"g=4,5": theory.RescaledHertz, "tau_s=0,1ms": ""} {
		plan, err := NewPlan(file, nil, []string{vary}, 0, 1)
		if err != nil {
			t.Fatal(err)
		}
		if got := plan.DefaultClosure(); got != want {
			t.Errorf("%s: got %q, want %q", vary, got, want)
		}
	}
}
