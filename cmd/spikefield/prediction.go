package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

func printPrediction(c *cli.Context, m *models.Model, p *theory.Prediction) {
	fmt.Fprintf(c.App.Writer, "%s: %s (%s)\n", printable(m.Name), p.Status, p.Closure)
	printCaveats(c, p)
	if p.Status != theory.Converged {
		printParagraph(c, "", "There is no prediction: "+p.Reason+".")
		return
	}
	var remarks []string
	rates := map[float64]bool{} // like populations share a row
	for i := range p.Populations {
		rates[p.Populations[i].Rate] = true
	}
	if needsOverview(c, len(rates)) {
		printPredictedOverview(c, p)
	} else {
		printPredictedTables(c, p)
		remarks = timescaleRemarks(p)
	}
	sources := statistic.Sources{Rhythm: p.Oscillation != nil}
	for i := range p.Populations {
		sources.Add(p.Populations[i].Name, statistic.SourceInWords(p.Populations[i].TimescaleSource()))
	}
	remarks = append(sources.Sentences(), remarks...)
	// If a mode grows, the first warning has said so.
	if s := p.Stability; s != nil && s.State != theory.Unstable && !(s.Growth > 0) {
		remarks = append(remarks, s.String())
	}
	if paradox := p.Paradox(); paradox != "" {
		remarks = append(remarks, paradox)
	}
	if p.Stimulus && c.String("output") == "" {
		remarks = append(remarks, "An input changes during the recording. With -o DIR you get the rate in time.")
	}
	if len(remarks) > 0 {
		fmt.Fprintln(c.App.Writer)
	}
	for _, remark := range remarks {
		printParagraph(c, "", remark)
	}
}

func printPredictedTables(c *cli.Context, p *theory.Prediction) {
	columns, header := printedColumns(statistic.Row.IsPredicted)
	marks := ""
	printPopulations(c, p, header, func(q *theory.Population) (cells []string) {
		doubts := statistic.Doubts(p.Doubted(q.Name))
		for _, column := range columns {
			n := 4
			if column.Rough {
				n = 3
			}
			mark := doubts.Mark(column.Key, column.Predict(q))
			cells = append(cells, digits.WithError(column.Predict(q), column.Predict(&q.StdErr), n)+mark)
			marks += mark
		}
		return cells
	})
	printLegend(c, marks)
	printPopulations(c, p, [][]string{
		{"", "rate SD between", "distance to", "neurons above", "largest", "smallest"},
		{"population", "wirings (Hz)", "threshold (σ_U)", "threshold (%)", "n₀η", "indegree"},
	}, func(q *theory.Population) []string {
		r := q.Regime
		return []string{
			digits.Significant(q.WiringSD.Rate, 2), fixed(r.ThresholdDistance, 2),
			fixed(100*r.ShareAboveThreshold, 1), fixed(r.N0Eta, 2), fixed(r.SmallestIndegree, 0),
		}
	})
	printStates(c, p)
}

// printLegend explains the marks of a table, if it has any.
func printLegend(c *cli.Context, marks string) {
	if marks != "" {
		printParagraph(c, "", statistic.Legend)
	}
}

// printCaveats writes what must be read before the numbers of a prediction.
func printCaveats(c *cli.Context, p *theory.Prediction) { printFirstCaveats(c, p, 6) }

func printFirstCaveats(c *cli.Context, p *theory.Prediction, most int) {
	for _, w := range p.Warnings[:min(len(p.Warnings), most)] {
		printParagraph(c, "", fmt.Sprintf("Warning (%s): %s", w.Kind, w.Text))
	}
	if rest := len(p.Warnings) - most; rest > 0 {
		fmt.Fprintf(c.App.Writer, "--json lists %s more.\n", counted(rest, "warning"))
	}
	if p.Oscillation != nil {
		printParagraph(c, "", p.Oscillation.String())
	}
	if p.Choice != "" {
		printParagraph(c, "", fmt.Sprintf("auto chose %s: %s.", p.Closure, p.Choice))
	}
}

// printPopulations writes a table with a row for each population. Where there are many, those with
// the same entries share a row.
func printPopulations(c *cli.Context, p *theory.Prediction, header [][]string,
	entries func(*theory.Population) []string) {
	var rows, names [][]string
	for i := range p.Populations {
		own := entries(&p.Populations[i])
		row := slices.IndexFunc(rows, func(other []string) bool { return slices.Equal(own, other) })
		if row < 0 || len(p.Populations) <= manyPopulations || c.Bool("all") {
			row, rows, names = len(rows), append(rows, own), append(names, nil)
		}
		names[row] = append(names[row], p.Populations[i].Name)
	}
	for i, all := range names {
		header = append(header, append([]string{labelOfAll(all)}, rows[i]...))
	}
	fmt.Fprintln(c.App.Writer)
	printTable(c, "l"+strings.Repeat("r", len(header[0])-1), header)
}

// manyPopulations is the number beyond which like populations are printed together.
const manyPopulations = 8

// labelOfAll names some populations in few words.
func labelOfAll(names []string) string {
	if len(names) > 2 {
		return fmt.Sprintf("%s … %s (%d)", names[0], names[len(names)-1], len(names))
	}
	return strings.Join(names, ", ")
}
