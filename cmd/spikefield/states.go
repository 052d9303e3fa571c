package main

import (
	"slices"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/theory"
)

func stateFlag() cli.Flag {
	return countFlag("state", "describe state `N` of those that predict lists", "1", 1, 1000)
}

// printStates writes the rates in each state, if there are several.
func printStates(c *cli.Context, p *theory.Prediction) {
	if len(p.States) < 2 {
		return
	}
	header := [][]string{{"rate (Hz)"}, {"population"}}
	for i, s := range p.States {
		header[0], header[1] = append(header[0], "state "+strconv.Itoa(i+1)), append(header[1], string(s.Stability))
	}
	printPopulations(c, p, header, func(q *theory.Population) (cells []string) {
		at := slices.IndexFunc(p.Populations, func(other theory.Population) bool { return other.Name == q.Name })
		for _, s := range p.States {
			cell := digits.Significant(s.Rates[at], 3)
			if s.Rough {
				cell = "~" + cell
			}
			cells = append(cells, cell)
		}
		return cells
	})
	printParagraph(c, "", "All other numbers are those of state "+strconv.Itoa(p.State)+".")
	if slices.ContainsFunc(p.States, func(s theory.StationaryState) bool { return s.Rough }) {
		printParagraph(c, "", "~ marks a rough rate. --state solves that state with the closure.")
	}
}
