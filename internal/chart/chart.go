// Package chart draws the plots of the figures, the report and the sweeps.
//
// A [Figure] is plain data: rows of panels, each with two axes and a list of
// layers. It renders alike as PNG, SVG and PDF, and each panel gives its
// numbers as a table. Lengths are in points.
//
// Any data can be drawn. NaN, infinities and values that a logarithmic axis
// cannot show leave a gap, and a panel with nothing to show says so. Every
// string is plain text unless it went through [Math].
package chart

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/atomicfile"
)

// PageWidth is the width of a figure across both columns of a journal.
const PageWidth = 510.0

// Figure is a grid of panels. Its height follows from its rows.
type Figure struct {
	Width float64 // PageWidth if 0
	Title string  // above the panels
	Note  string  // in small type below the panels
	Rows  []Row
}

// Row is a line of panels.
type Row struct {
	Height float64 // of the area inside the axes; 120 if 0
	Panels []*Panel
}

// Panel is one pair of axes. A nil *Panel leaves its place in a row empty.
type Panel struct {
	Letter string
	Title  string
	Span   float64 // width, relative to the others in the row; 1 if 0
	X, Y   Axis
	// Layers are drawn in order. Those with a name are listed in a legend, which
	// goes where it covers no data.
	Layers   []Layer
	NoLegend bool
}

// Grid sets panels in rows of the given number of columns.
func Grid(columns int, height float64, panels ...*Panel) []Row {
	columns = max(columns, 1)
	var rows []Row
	for some := range slices.Chunk(panels, columns) {
		row := Row{Height: height, Panels: make([]*Panel, columns)}
		copy(row.Panels, some)
		rows = append(rows, row)
	}
	return rows
}

// Panels returns the panels in reading order.
func (f *Figure) Panels() []*Panel {
	var panels []*Panel
	for _, row := range f.Rows {
		panels = append(panels, row.Panels...)
	}
	return slices.DeleteFunc(panels, func(p *Panel) bool { return p == nil })
}

// AddLetters marks the panels a, b, c, … in reading order, or from a later letter.
func (f *Figure) AddLetters(first rune) {
	for i, p := range f.Panels() {
		p.Letter = string(first + rune(i))
	}
}

// Save writes the figure in the format that the path's extension names: .png
// (at 300 dots an inch), .svg or .pdf.
func (f *Figure) Save(path string) error {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".png":
		return atomicfile.Write(path, func(w io.Writer) error { return f.WritePNG(w, 300) })
	case ".svg":
		return atomicfile.Write(path, f.WriteSVG)
	case ".pdf":
		return atomicfile.Write(path, f.WritePDF)
	default:
		return fmt.Errorf("%s: the name of a plot must end in .png, .svg or .pdf", path)
	}
}
