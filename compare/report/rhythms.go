package report

import (
	"fmt"
	"html/template"
	"math"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/compare/internal/page"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/theory"
)

const (
	mostWarningsShown = 4  // the others are folded away
	mostWithNumbers   = 12 // populations in a table of pairs; a larger one has colours only
)

// caveats are what must be read before the numbers of a prediction.
type caveats struct {
	Stability         string // in words; empty without a solution
	Tone              string // the class of the stability
	Warnings, Further []theory.Warning
}

func newCaveats(p *theory.Prediction) (c caveats) {
	warnings := p.Warnings
	if s := p.Stability; s != nil {
		tones := map[theory.State]string{theory.Stable: "good", theory.Marginal: "open", theory.Unstable: "bad"}
		c.Stability, c.Tone = s.String(), tones[s.State]
		if len(warnings) > 0 && strings.HasPrefix(warnings[0].Text, "The asynchronous state ") {
			c.Stability, warnings = warnings[0].Text, warnings[1:] // it says the same, and what follows from it
		}
	}
	shown := min(len(warnings), mostWarningsShown)
	c.Warnings, c.Further = warnings[:shown], warnings[shown:]
	return c
}

// A pairTable has a signed number for each pair of populations.
type pairTable struct {
	Corner  string // says what rows and columns are
	Names   []string
	Rows    [][]pairCell
	Dense   bool   // too large for numbers
	Largest string // the size of the entry with the deepest colour
}

type pairCell struct {
	Text  string
	Color template.CSS
}

// newPairTable returns nil unless there is a number to show, and a row and a column for each population.
func newPairTable(corner string, populations []theory.Population, values [][]float64) *pairTable {
	n, largest := len(populations), 0.0
	if len(values) != n || slices.ContainsFunc(values, func(row []float64) bool { return len(row) != n }) {
		return nil
	}
	for _, x := range slices.Concat(values...) {
		if math.Abs(x) > largest && !math.IsInf(x, 0) {
			largest = math.Abs(x)
		}
	}
	if largest < 1e-12 { // rounding errors, as between unconnected neurons
		return nil
	}
	t := &pairTable{Corner: corner, Dense: n > mostWithNumbers, Largest: page.Number(largest)}
	for i, row := range values {
		cells := make([]pairCell, n)
		for j, x := range row {
			cells[j] = newPairCell(x, largest)
		}
		t.Names, t.Rows = append(t.Names, populations[i].Name), append(t.Rows, cells)
	}
	return t
}

// newPairCell colours a positive number orange and a negative one blue.
func newPairCell(x, largest float64) pairCell {
	color := chart.White
	if share := 0.6 * math.Sqrt(min(1, math.Abs(x)/largest)); x > 0 {
		color = chart.Tint(chart.Red, 1-share)
	} else if x < 0 {
		color = chart.Tint(chart.Blue, 1-share)
	}
	if math.Abs(x) < 1e-4*largest {
		x = 0
	}
	css := template.CSS(fmt.Sprintf("#%02x%02x%02x", color.R, color.G, color.B))
	return pairCell{page.Minus(digits.Significant(x, 2)), css}
}

// rhythms is the section on the fluctuations of whole populations.
type rhythms struct {
	Stability                 *theory.Stability
	Sensitivity, Correlations *pairTable
	Strongest                 []projection // of the sensitivity, if its table is too large
	CountWindow               float64      // in ms
}

// newRhythms returns nil if there is nothing to show.
func newRhythms(p *theory.Prediction) *rhythms {
	if p.Stability == nil {
		return nil
	}
	if len(p.Populations) > allPlotted {
		if list := strongest(p.Populations, p.Stability.Sensitivity); list != nil {
			return &rhythms{Stability: p.Stability, Strongest: list}
		}
		return nil
	}
	r := &rhythms{
		Stability: p.Stability, CountWindow: 1e3 * theory.CountWindow,
		Sensitivity:  newPairTable("to ↓ from →", p.Populations, p.Stability.Sensitivity),
		Correlations: newPairTable("", p.Populations, p.CountCorrelations(theory.CountWindow)),
	}
	if r.Sensitivity == nil && r.Correlations == nil {
		return nil
	}
	return r
}
