package main

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/models"
)

func TestCasesAreChosenByNameOrByModel(t *testing.T) {
	for _, c := range []struct {
		pattern string
		models  []string
		want    []string
	}{
		{"^microcircuit/|wide", nil, []string{"wide-delays/grid", "microcircuit/grid", "microcircuit/exact"}},
		{"", []string{"cuba"}, []string{"cuba/grid", "cuba/exact"}},
		{"no such case", nil, nil},
	} {
		b := &bench{cases: regexp.MustCompile(c.pattern), models: c.models, modelsChosen: c.models != nil}
		cases, err := b.releaseCases()
		var names []string
		for _, chosen := range cases {
			names = append(names, chosen.name)
		}
		if !slices.Equal(names, c.want) || (err == nil) != (c.want != nil) {
			t.Errorf("%q and %v give %v and the error %v", c.pattern, c.models, names, err)
		}
	}
}

func TestStandInsUseOnlyKeysOfTheRelease(t *testing.T) {
	later := regexp.MustCompile(`excitatory =|"white"|start =|tau_s = "?0( |\n)|kind = "poisson"\nrate`)
	var changed []string
	for _, name := range models.Builtins() {
		m, err := models.Load(name)
		if err != nil {
			t.Fatal(err)
		}
		needed := later.MatchString(m.Text())
		if putStandIns(m) {
			changed = append(changed, name)
		}
		if found := later.FindString(m.Text()); found != "" || needed != slices.Contains(changed, name) {
			t.Errorf("%s needs stand-ins: %v; with them it has %q", name, needed, found)
		}
		if err := m.Validate(); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	if got := strings.Join(changed, " "); !strings.Contains(got, "cuba") || strings.Contains(got, "glm") {
		t.Errorf("the models with stand-ins are %s", got)
	}
}
