package main

import (
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestCasesAreChosenByNameOrByModel(t *testing.T) {
	for _, c := range []struct {
		pattern string
		models  []string
		want    []string
	}{
		{"^microcircuit/|wide", nil, []string{
			"wide-delays/grid", "microcircuit/grid", "microcircuit/exact", "microcircuit/predict",
			"microcircuit/monte-carlo", "microcircuit/analyze",
		}},
		{"", []string{"cuba"}, []string{"cuba/grid", "cuba/exact", "cuba/predict"}},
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

func TestAWholeCommandIsTimedFromOutside(t *testing.T) {
	b := &bench{binary: "go", threads: 3, repeats: 1}
	c := releaseCase{name: "cuba/predict", flags: []string{"predict", "cuba"}}.on(b, "release")
	if cmd, _ := c.command("cuba", 1, 1); strings.Join(cmd.Args, " ") != "go predict cuba --json --threads 3" {
		t.Errorf("the command is %v", cmd.Args)
	}
	c.command = func(string, float64, int) (*exec.Cmd, error) { return exec.Command("go", "version"), nil }
	records, err := b.contest("cuba", []contestant{c})
	if err != nil || records[0].failure != nil || !(records[0].wall() > 0) {
		t.Errorf("a command that prints no report gives %+v, %v", records, err)
	}
}
