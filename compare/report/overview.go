package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/theory"
)

// overview takes the place of the matrix of verdicts where the populations are too many for a column each.
type overview struct {
	Tallies    []tally
	Statistics []compare.Statistic // of the columns
	Rows       []overviewRow
}

// tally counts the verdicts on one statistic.
type tally struct {
	Label                       string
	Agree, Differ, Inconclusive int
}

type overviewRow struct {
	*population
	tally
	Cells []overviewCell
}

type overviewCell struct {
	Theory, Measured float64
	Mark, Tone       string // the latter is empty without a check
	Verdict          compare.Verdict
}

func (t *tally) count(v compare.Verdict) {
	switch v {
	case compare.Agrees:
		t.Agree++
	case compare.Differs:
		t.Differ++
	case compare.Inconclusive:
		t.Inconclusive++
	}
}

func newOverview(populations []population, matrix []matrixRow, stationary bool) *overview {
	o := &overview{Statistics: []compare.Statistic{compare.ResponseDistance}}
	if stationary {
		o.Statistics = []compare.Statistic{
			statistic.Rate, statistic.RateSD, statistic.TauC, statistic.S0OverRate, statistic.MeanCV,
		}
	}
	for _, row := range matrix {
		t := tally{Label: row.Label}
		for _, c := range row.Checks {
			if c != nil {
				t.count(c.Verdict)
			}
		}
		o.Tallies = append(o.Tallies, t)
	}
	for i := range populations {
		p := &populations[i]
		row := overviewRow{population: p, tally: p.tally()}
		for _, s := range o.Statistics {
			row.Cells = append(row.Cells, p.cell(s))
		}
		o.Rows = append(o.Rows, row)
	}
	return o
}

func (p *population) tally() (t tally) {
	for _, c := range p.Checks {
		t.count(c.Verdict)
	}
	return t
}

func (p *population) cell(s compare.Statistic) overviewCell {
	cell := overviewCell{Theory: math.NaN(), Measured: math.NaN()}
	for _, n := range p.Others {
		if n.Statistic == s {
			cell.Theory, cell.Measured = n.Predicted, n.Measured.Value
		}
	}
	for _, c := range p.Checks {
		if c.Statistic == s {
			cell = overviewCell{Theory: c.Theory, Measured: c.Simulation, Tone: c.Tone(), Verdict: c.Verdict}
		}
	}
	cell.Mark = p.Mark(s, cell.Theory)
	return cell
}

// plotted tells which populations get plots. Of very many, those do in which most checks differ.
func plotted(populations []population, evenSilent bool) (indices []int) {
	for i := range populations {
		if populations[i].Spikes > 0 || evenSilent {
			indices = append(indices, i)
		}
	}
	if len(populations) <= allPlotted {
		return indices
	}
	slices.SortStableFunc(indices, func(i, j int) int {
		return populations[j].tally().Differ - populations[i].tally().Differ
	})
	return indices[:min(len(indices), fewPlotted)]
}

// projection is one entry of a table of pairs.
type projection struct {
	From, To string
	pairCell
	size float64
}

// strongest returns the largest entries of a table that is too large to show.
func strongest(populations []theory.Population, values [][]float64) (list []projection) {
	const most = 12
	for to, row := range values[:min(len(values), len(populations))] {
		for from, x := range row[:min(len(row), len(populations))] {
			if x != 0 && !math.IsNaN(x-x) {
				list = append(list, projection{From: populations[from].Name, To: populations[to].Name, size: x})
			}
		}
	}
	slices.SortStableFunc(list, func(a, b projection) int { return cmp.Compare(math.Abs(b.size), math.Abs(a.size)) })
	list = list[:min(len(list), most)]
	for i := range list {
		list[i].pairCell = newPairCell(list[i].size, math.Abs(list[0].size))
	}
	return list
}
