package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/explain"
	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/statistic"
)

func strictFlag() cli.Flag { return switchFlag("strict", "exit with status 3 if a check differs") }

// strictError returns errDiffers if the flags ask for it.
func strictError(c *cli.Context, comparison *compare.Comparison) error {
	if c.Bool("strict") && comparison.Count(compare.Differs) > 0 {
		return errDiffers
	}
	return nil
}

func statisticLabel(s compare.Statistic) string { return statistic.Find(s).WithUnit(s.Label()) }

// footnotes numbers distinct notes in the order of their first use.
type footnotes struct {
	numbers map[string]int
	notes   []string
}

func (f *footnotes) mark(note string) string {
	if note == "" {
		return ""
	}
	if f.numbers[note] == 0 {
		f.notes = append(f.notes, note)
		f.numbers[note] = len(f.notes)
	}
	return fmt.Sprintf(" [%d]", f.numbers[note])
}

func printComparison(c *cli.Context, name string, comparison *compare.Comparison) {
	out, statistics := c.App.Writer, comparison.Statistics
	fmt.Fprintf(out, "%s: %s against the theory (%s)\n",
		printable(name), describeRecordings(statistics, "network"), comparison.Basis().Closure)
	if sets := summarySets(c, comparison); sets != nil {
		printSummary(c, comparison, sets)
		return
	}
	printCaveats(c, comparison.Basis())
	notes := footnotes{numbers: map[string]int{}}
	header := []string{"theory", "simulation", "difference", "tolerance", "verdict"}
	if width := terminalWidth(out); width > 0 && width < 90 {
		header[2], header[3] = "diff.", "tol."
	}
	var rows [][]string
	marks := ""
	for i, check := range comparison.Checks {
		if i == 0 || check.Population != comparison.Checks[i-1].Population {
			rows = append(rows, nil, append([]string{check.Population}, header...))
		}
		doubts := statistic.Doubts(comparison.Prediction.Doubted(check.Population))
		mark := doubts.Mark(string(check.Statistic), check.Theory)
		marks += mark
		rows = append(rows, []string{
			statisticLabel(check.Statistic), digits.Significant(check.Theory, 4) + mark,
			withError(check.Simulation, check.StdErr), signed(check.Difference),
			digits.Significant(check.Tolerance, 2), string(check.Verdict) + notes.mark(check.Note),
		})
	}
	printTable(c, "lrrrrl", rows)
	printLegend(c, marks)
	if len(notes.notes) > 0 {
		fmt.Fprintln(out)
	}
	for i, note := range notes.notes {
		printParagraph(c, fmt.Sprintf("[%d] ", i+1), note)
	}
	printRemarks(c, slices.Concat(statistics.Notes, comparison.Notes))
	fmt.Fprintln(out)
	printParagraph(c, "", comparison.Summary())
}

// roundTime drops the rounding error of a difference of times.
func roundTime(seconds float64) float64 { return math.Round(seconds*1e9) / 1e9 }

func signed(x float64) string {
	if x > 0 {
		return "+" + digits.Significant(x, 2)
	}
	return digits.Significant(x, 2)
}

func printExplanation(c *cli.Context, e *explain.Explanation) {
	out := c.App.Writer
	fmt.Fprintf(out, "\nThe ladder of theories, for the network of seed %d\n\n", e.Seed)
	if needsOverview(c, len(e.Rows)/len(statistic.Where(statistic.Row.IsCheckedNumber))) {
		printParagraph(c, "", e.Sentence+" --all prints each population.")
		printRemarks(c, e.Notes)
		return
	}
	rungs := [][]string{{"", "", "closure", "Monte Carlo", "mesoscopic", "this wiring", "network"}}
	parts := [][]string{
		{"", "network − closure", "single neuron", "luck of wiring", "the rest", "of it, shared activity"},
	}
	for i, r := range e.Rows {
		population, label := "", statisticLabel(r.Statistic)
		if i == 0 || r.Population != e.Rows[i-1].Population {
			population = r.Population
		}
		rungs = append(rungs, []string{
			population, label, digits.Significant(r.Closure, 4), withError(r.MonteCarlo, r.MonteCarloStdErr),
			withError(r.Mesoscopic, r.MesoscopicStdErr), digits.Significant(r.Wiring, 4),
			withError(r.Network, r.NetworkStdErr),
		})
		parts = append(parts, []string{
			population, label, signed(r.NeuronPart), signed(r.WiringPart), signed(r.RestPart), signed(r.SharedActivity),
		})
	}
	printTable(c, "llrrrrr", rungs)
	fmt.Fprintln(out)
	printTable(c, "llrrrr", parts)
	var correlations []string
	for _, s := range e.Scatter {
		if !math.IsNaN(s.Correlation) {
			correlations = append(correlations, fixed(s.Correlation, 3)+" ("+s.Population+")")
		}
	}
	notes := e.Notes
	if correlations != nil {
		note := "Predicted and measured rates of single neurons correlate at " + strings.Join(correlations, ", ") + "."
		notes = append([]string{note}, notes...)
	}
	printRemarks(c, notes)
	fmt.Fprintln(out)
	printParagraph(c, "", e.Sentence)
}
