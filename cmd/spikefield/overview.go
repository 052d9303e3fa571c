package main

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/parallel"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/theory"
)

// This file sums up populations that are too many for a row each.

func allFlag() cli.Flag {
	return switchFlag("all", fmt.Sprintf("print each population, even if there are over %d", statistic.MostListed))
}

// needsOverview reports whether so many rows are summed up.
func needsOverview(c *cli.Context, rows int) bool {
	return rows > statistic.MostListed && !c.Bool("all")
}

// overview is a table with a row for each statistic, which tells its range across the populations.
type overview struct {
	names []string
	rows  [][]string
}

// add appends a row, unless no population has a value. More cells may follow.
func (o *overview) add(label string, value func(population int) float64, more ...string) {
	var order []int
	values := parallel.Map(len(o.names), value)
	for i := range values {
		if !math.IsNaN(values[i]) {
			order = append(order, i)
		}
	}
	if order == nil {
		return
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(values[i], values[j]) })
	n := len(order)
	low, high := order[0], order[n-1]
	median := (values[order[(n-1)/2]] + values[order[n/2]]) / 2
	text := func(x float64) string {
		if math.Abs(x) >= 1000 && math.Abs(x) < 1e15 {
			return digits.Thousands(int64(math.Round(x)))
		}
		return digits.Significant(x, 3)
	}
	o.rows = append(o.rows, append([]string{
		label, fmt.Sprint(n), text(median), text(values[low]), o.names[low], text(values[high]), o.names[high],
	}, more...))
}

func (o *overview) print(c *cli.Context, more ...string) {
	header := append([]string{"", "populations", "median", "lowest", "in", "highest", "in"}, more...)
	printTable(c, "lrrrlrlr", append([][]string{header}, o.rows...))
	printParagraph(c, "", "--all prints each of the "+counted(len(o.names), "population")+", and so does --json.")
}

func printPredictedOverview(c *cli.Context, p *theory.Prediction) {
	var o overview
	doubts := map[string]int{}
	for _, q := range p.Populations {
		o.names = append(o.names, q.Name)
		for _, key := range p.Doubted(q.Name) {
			if !math.IsNaN(statistic.Find(key).Predict(&q)) {
				doubts[key]++
			}
		}
	}
	columns, _ := printedColumns(statistic.Row.IsPredicted)
	for _, s := range columns {
		value := func(i int) float64 { return s.Predict(&p.Populations[i]) }
		o.add(s.WithUnit(s.Label), value, fmt.Sprint(doubts[s.Key]))
	}
	for k, s := range p.States {
		label := fmt.Sprintf("rate in state %d (Hz)", k+1)
		if s.Rough {
			label = "rough " + label
		}
		if k+1 != p.State {
			o.add(label, func(i int) float64 { return s.Rates[i] })
		}
	}
	fmt.Fprintln(c.App.Writer)
	o.print(c, "in doubt")
}

func printMeasuredOverview(c *cli.Context, s *compare.Statistics) {
	var o overview
	for _, p := range s.Populations {
		o.names = append(o.names, p.Name)
	}
	o.add("recorded neurons", func(i int) float64 { return float64(s.Populations[i].Recorded) })
	o.add("spikes", func(i int) float64 { return float64(s.Populations[i].Spikes) })
	columns, _ := printedColumns(statistic.Row.IsMeasured)
	for _, row := range columns {
		o.add(row.WithUnit(row.Label), func(i int) float64 {
			return s.Populations[i].Number(compare.Statistic(row.Key)).Value
		})
	}
	o.print(c)
}

var numberInText = regexp.MustCompile(`[-−+]?\d[\d.,e+-]*`)

// populationNotes returns those of each population. In an overview, the first of those that differ only in their
// numbers stands for all.
func populationNotes(c *cli.Context, s *compare.Statistics) (notes []string) {
	var more []int
	first := map[string]int{}
	for _, p := range s.Populations {
		for _, note := range p.Notes {
			key := numberInText.ReplaceAllString(note, "")
			if i, known := first[key]; known && needsOverview(c, len(s.Populations)) {
				more[i]++
			} else {
				first[key], notes, more = len(notes), append(notes, p.Name+": "+note), append(more, 0)
			}
		}
	}
	for i, n := range more {
		if n > 0 {
			notes[i] += " (and " + digits.Thousands(n) + " more like it)"
		}
	}
	return notes
}
