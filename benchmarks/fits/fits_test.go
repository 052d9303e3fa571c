package main

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/models"
)

func TestEachHiddenParameterChangesItsNetwork(t *testing.T) {
	for seed := range uint64(40) {
		n, _ := draw(seed)
		file, err := models.Parse("network", n.text, "")
		if err != nil {
			t.Fatal(err)
		}
		truth, err := file.Resolve()
		if err != nil || len(n.free) < 2 || len(n.free) > 4 {
			t.Fatalf("seed %d hides %v, and has the error %v", seed, n.free, err)
		}
		for _, free := range n.free {
			name, _, _ := strings.Cut(free, "=")
			m, err := file.Resolve(name + "=1.1")
			if err != nil || reflect.DeepEqual([]any{m.Populations, m.Projections, m.Inputs},
				[]any{truth.Populations, truth.Projections, truth.Inputs}) {
				t.Errorf("seed %d: %s changes nothing, or gives the error %v", seed, name, err)
			}
		}
	}
}

func TestTheManualHasTheKeptOutcomes(t *testing.T) {
	file, err := os.Open("outcomes.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	outcomes, err := readOutcomes(file)
	if err != nil {
		t.Fatal(err)
	}
	page, err := os.ReadFile("../../docs/fitting.md")
	if want := table(outcomes); err != nil || !strings.Contains(strings.ReplaceAll(string(page), "\r", ""), want) {
		t.Errorf("docs/fitting.md lacks this table (%v):\n%s", err, want)
	}
}
