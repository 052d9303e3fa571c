package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/urfave/cli/v2"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/statistic"
)

// printSummary writes the checks of many populations on one screen, with a row for each statistic and set of
// like populations.
func printSummary(c *cli.Context, comparison *compare.Comparison, sets [][]string) {
	const mostWarnings = 2
	printFirstCaveats(c, comparison.Basis(), mostWarnings)
	verdicts := []compare.Verdict{compare.Agrees, compare.Differs, compare.Inconclusive}
	var rows [][]string
	marks := ""
	for _, names := range sets {
		rows = append(rows, nil, []string{
			labelOfAll(names), "theory", "simulation", "from", "to", "agree", "differ", "inconclusive",
		})
		doubts := statistic.Doubts(comparison.Prediction.Doubted(names[0]))
		for _, s := range statistic.Where(statistic.Row.IsChecked) {
			part := compare.Comparison{Checks: slices.DeleteFunc(slices.Clone(comparison.Checks),
				func(k compare.Check) bool {
					return string(k.Statistic) != s.Key || !slices.Contains(names, k.Population)
				})}
			if len(part.Checks) == 0 {
				continue
			}
			predicted, _, _ := meanAndRange(part.Checks, func(k compare.Check) float64 { return k.Theory })
			mean, low, high := meanAndRange(part.Checks, func(k compare.Check) float64 { return k.Simulation })
			mark := doubts.Mark(s.Key, predicted)
			row := []string{
				s.WithUnit(s.Label), digits.Significant(predicted, 4) + mark, digits.Significant(mean, 4),
				digits.Significant(low, 3), digits.Significant(high, 3),
			}
			for _, v := range verdicts {
				row = append(row, fmt.Sprint(part.Count(v)))
			}
			rows, marks = append(rows, row), marks+mark
		}
	}
	printTable(c, "lrrrrrrr", rows)
	printLegend(c, marks)
	printRemarks(c, slices.Concat(comparison.Statistics.Notes, comparison.Notes))
	fmt.Fprintln(c.App.Writer)
	printParagraph(c, "", fmt.Sprintf("Theory and simulation agree in %d of %d checks, and differ in %d. "+
		"--json and the report have each check.",
		comparison.Count(compare.Agrees), len(comparison.Checks), comparison.Count(compare.Differs)))
}

// meanAndRange describes a number of some checks, where it is defined.
func meanAndRange(checks []compare.Check, number func(compare.Check) float64) (mean, low, high float64) {
	var values []float64
	for _, check := range checks {
		if x := number(check); !math.IsNaN(x) {
			values = append(values, x)
		}
	}
	if values == nil {
		return math.NaN(), math.NaN(), math.NaN()
	}
	return stat.Mean(values, nil), floats.Min(values), floats.Max(values)
}
