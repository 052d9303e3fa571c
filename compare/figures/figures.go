// Package figures makes the figures of van Meegen and van Albada, "A Microscopic
// Theory of Intrinsic Timescales in Spiking Neural Networks" (arXiv:1909.01908),
// from fresh simulation and theory, and tests the paper's claims on them.
//
// [Make] writes each figure as PNG, SVG and PDF, each panel's numbers as CSV, and
// an index page with a table of the claims. All data come from the exported API
// of packages models, sim, theory and compare, so each figure's source is also an
// example of their use.
//
// What is costly to compute is kept in a cache beside the figures, under a key
// made of the model, the seed and the program's source code. A run that was
// interrupted goes on where it was, and a repeated one only draws.
package figures

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/internal/version"
)

// Options are the settings of [Make].
type Options struct {
	Dir     string // where the figures go; it is made if missing
	Numbers []int  // of the figures, from 1 to 12; none for all
	Quick   bool   // shorter runs and coarser grids, which each figure then states
	Seed    uint64
	Threads int   // 0 for all; the results do not depend on it
	Memory  int64 // bytes to assume; 0 for what this computer has free
	Force   bool  // replace files in Dir that would be refused

	// Progress, if set, is told the stage in a few words and the share of the
	// whole job that is done, from 0 to 1. Calls do not overlap.
	Progress func(stage string, done float64)
}

// Result is the outcome of [Make].
type Result struct {
	Figures []Figure `json:"figures"` // those that were asked for, by number
	Index   string   `json:"index"`   // the path of the index page, which also has the folder's earlier figures
}

// Figure describes one figure and what was measured on it.
type Figure struct {
	Number  int      `json:"number"`
	Title   string   `json:"title"`
	Caption string   `json:"caption"`
	Quick   bool     `json:"quick"`
	Seed    uint64   `json:"seed"`
	Program string   `json:"program"`
	Files   []string `json:"files"` // names in the folder: the PNG, SVG and PDF, then a CSV for each panel
	Claims  []Claim  `json:"claims"`
}

// drawing is what a recipe makes. Text in it has formulas between dollar signs.
type drawing struct {
	rows    []chart.Row
	caption string
	claims  []Claim
}

type recipe struct {
	title string
	draw  func(*maker) (*drawing, error)
	steps int     // scans and simulations; a figure with none has no quick version
	cost  float64 // relative to the other figures, for the progress
}

// recipes has figure n at index n−1.
var recipes = []recipe{
	{"What the timescales mean", definitions, 1, 15},
	{"Balanced network of GLM neurons with an exponential nonlinearity", exponentialNetwork, 1, 10},
	{"Exponential nonlinearity: rate and timescale across parameters", exponentialScans, 2, 8},
	{"Error-function nonlinearity: rate and timescale across parameters", errorFunctionScans, 2, 8},
	{"Balanced networks of GLM neurons with an error-function nonlinearity", errorFunctionNetworks, realizations, 140},
	{"What shapes the asymptotic timescale", mechanism, 2, 4},
	{"An external input with a timescale of its own", externalTimescale, 1, 4},
	{"LIF neurons with Gaussian input: theory against simulation", drivenNeurons, 1, 120},
	{"Balanced network of LIF neurons: rate and timescale across parameters", lifScan, 1, 90},
	{"Balanced network of LIF neurons", lifNetwork, 1, 1},
	{"Cortical microcircuit", microcircuit, 1, 110},
	{"The full Stratonovich closure against the rescaled Hertz closure", closures, 0, 4},
}

// Make makes figures. A number that no figure has, or a folder that cannot be
// made or belongs to another command, is a [compare.ErrInput]. If ctx ends, the
// figures that are finished stay, and so does the cache.
func Make(ctx context.Context, o Options) (*Result, error) {
	numbers, err := selection(o.Numbers)
	if err != nil {
		return nil, err
	}
	o.Dir, o.Threads = cmp.Or(o.Dir, "."), cmp.Or(max(o.Threads, 0), runtime.GOMAXPROCS(0))
	names := []string{indexName}
	for _, n := range numbers {
		names = append(append(names, imageNames(n)...), entryName(n))
	}
	folder, err := outdir.Open(o.Dir, outdir.Request{Command: outdir.Figures, Names: names, Force: o.Force})
	if err != nil {
		return nil, study.RefusalAsInput(err)
	}
	defer folder.Close()
	s := &maker{ctx: ctx, Options: o, size: fullSize, folder: folder, cache: filepath.Join(o.Dir, "cache")}
	s.meter.report = progress.FromShare(o.Progress)
	if o.Quick {
		s.size = quickSize
	}
	if err := os.MkdirAll(s.cache, 0o777); err != nil {
		return nil, fmt.Errorf("%w: %w", compare.ErrInput, err)
	}
	for _, n := range numbers {
		s.meter.total += recipes[n-1].cost
	}

	result := &Result{Index: filepath.Join(o.Dir, indexName)}
	for _, n := range numbers {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		f, err := s.makeFigure(n)
		if err != nil {
			return nil, fmt.Errorf("figure %d: %w", n, err)
		}
		if err := s.publish(f); err != nil {
			return nil, study.RefusalAsInput(err)
		}
		result.Figures = append(result.Figures, f.plain())
	}
	return result, nil
}

// selection returns the numbers in order and once each, or all if there are none.
func selection(numbers []int) ([]int, error) {
	var chosen []int
	for _, n := range numbers {
		if n < 1 || n > len(recipes) {
			return nil, fmt.Errorf("%w: there is no figure %d; the numbers run from 1 to %d",
				compare.ErrInput, n, len(recipes))
		}
	}
	for n := 1; n <= len(recipes); n++ {
		if len(numbers) == 0 || slices.Contains(numbers, n) {
			chosen = append(chosen, n)
		}
	}
	return chosen, nil
}

func stem(number int) string { return fmt.Sprintf("fig%02d", number) }

func imageNames(number int) []string {
	return []string{stem(number) + ".png", stem(number) + ".svg", stem(number) + ".pdf"}
}

// makeFigure writes the images and tables of a figure into the staging folder.
func (s *maker) makeFigure(number int) (*Figure, error) {
	r := recipes[number-1]
	s.meter.begin(fmt.Sprintf("Fig. %d", number), r.cost, r.steps)
	d, err := r.draw(s)
	if err != nil {
		return nil, err
	}
	f := &Figure{
		Number: number, Title: r.title, Caption: d.caption, Quick: s.Quick && r.steps > 0,
		Seed: s.Seed, Program: version.Program, Files: imageNames(number), Claims: d.claims,
	}
	figure := &chart.Figure{Rows: d.rows}
	if figure.Panels()[0].Letter == "" {
		figure.AddLetters('a')
	}
	if f.Quick {
		figure.Note = "Quick version: shorter runs and coarser grids than the paper's."
	}

	dir := s.folder.Staging()
	save := func(i int) error { return figure.Save(filepath.Join(dir, f.Files[i])) }
	if err := s.each(len(f.Files), save); err != nil {
		return nil, err
	}
	for _, p := range figure.Panels() {
		name := stem(number) + p.Letter + ".csv"
		if err := table.Save(filepath.Join(dir, name), p.Table()); err != nil {
			return nil, err
		}
		f.Files = append(f.Files, name)
	}
	s.meter.end()
	return f, nil
}

// plain returns the figure with the markup taken out of its text.
func (f Figure) plain() Figure {
	strip := func(s string) string { return chart.Plain(chart.Math(s)) }
	f.Caption, f.Claims = strip(f.Caption), append([]Claim{}, f.Claims...)
	for i, c := range f.Claims {
		f.Claims[i] = Claim{strip(c.Statement), strip(c.Test), strip(c.Measured), c.Outcome}
	}
	return f
}
