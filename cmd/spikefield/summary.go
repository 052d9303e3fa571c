package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/statistic"
)

// summarySets returns the sets of populations that share the rows of a summary, or nil if each gets its own checks.
func summarySets(c *cli.Context, comparison *compare.Comparison) [][]string {
	const mostSets = 4 // that fit a screen
	sets, n := comparison.Prediction.Alike(), len(comparison.Statistics.Populations)
	switch {
	case c.Bool("all") || n <= manyPopulations || len(comparison.Checks) == 0:
		return nil
	case sets != nil && 2*len(sets) <= n && (len(sets) <= mostSets || !needsOverview(c, n)):
		return sets
	case needsOverview(c, n):
		var all []string
		for _, p := range comparison.Statistics.Populations {
			all = append(all, p.Name)
		}
		return [][]string{all}
	}
	return nil
}

// mostDiffering names the populations in which most checks differ.
func mostDiffering(comparison *compare.Comparison) string {
	const most = 5
	var names []string
	counts := map[string]int{}
	for _, check := range comparison.Checks {
		if check.Verdict == compare.Differs {
			if counts[check.Population]++; counts[check.Population] == 1 {
				names = append(names, check.Population)
			}
		}
	}
	if names == nil {
		return ""
	}
	slices.SortStableFunc(names, func(a, b string) int { return counts[b] - counts[a] })
	names = names[:min(len(names), most)]
	for i, name := range names {
		names[i] = fmt.Sprintf("%s (%d)", name, counts[name])
	}
	return "The most differ in " + strings.Join(names, ", ") + ". "
}

// printSummary writes the checks of many populations on one screen, with a row for each statistic and set of
// populations. Its numbers are means over the set.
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
		var doubts statistic.Doubts
		for _, name := range names {
			doubts = append(doubts, comparison.Prediction.Doubted(name)...)
		}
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
		"%sThe numbers are means over populations; --all, --json and the report have each check.",
		comparison.Count(compare.Agrees), len(comparison.Checks), comparison.Count(compare.Differs),
		mostDiffering(comparison)))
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
