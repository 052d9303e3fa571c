package chart

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
)

// Layer is something drawn in a panel. A slice of a layer that is shorter than
// the others counts as NaN from its end.
type Layer interface {
	// extent visits the points that the axes should take in. Either
	// coordinate may be NaN.
	extent(x, y *scale, visit func(x, y float64))
	draw(f *frame)
	keys() []key
	tabulate(t *sheet)
}

func valueOrNaN(values []float64, i int) float64 {
	if i < len(values) {
		return values[i]
	}
	return math.NaN()
}

// visitSeries visits the points of a series and the ends of their intervals.
// On a logarithmic axis a low end may be near 0, and does not count.
func visitSeries(x, y, low, high []float64, log bool, visit func(x, y float64)) {
	for i := range x {
		if math.IsNaN(valueOrNaN(y, i)) {
			continue
		}
		visit(x[i], y[i])
		if i < len(high) {
			visit(x[i], high[i])
		}
		if i < len(low) && !log {
			visit(x[i], low[i])
		}
	}
}

// forEachRange calls do for each longest range of indices below n that are ok.
func forEachRange(n int, ok func(i int) bool, do func(start, end int)) {
	for start := 0; start < n; start++ {
		end := start
		for end < n && ok(end) {
			end++
		}
		if end > start {
			do(start, end)
		}
		start = end
	}
}

// band shades the space between two curves.
func (f *frame) band(x, low, high []float64, c Color) {
	ok := func(i int) bool {
		return f.x.shows(x[i]) && !math.IsNaN(valueOrNaN(low, i)) && f.y.shows(valueOrNaN(high, i))
	}
	forEachRange(len(x), ok, func(start, end int) {
		var outline []vg.Point
		for i := start; i < end; i++ {
			outline = append(outline, f.at(x[i], high[i]))
		}
		for i := end - 1; i >= start; i-- {
			outline = append(outline, f.at(x[i], low[i]))
		}
		f.fillInside(outline, c)
	})
}

func (f *frame) errorBars(x, low, high []float64, c Color) {
	p := pen{color: c, width: 0.7}
	for i := range x {
		if !f.x.holds(x[i]) || math.IsNaN(valueOrNaN(low, i)) || math.IsNaN(valueOrNaN(high, i)) {
			continue
		}
		ends := []vg.Point{f.at(x[i], low[i]), f.at(x[i], high[i])}
		f.strokeInside(ends, p)
		for _, end := range ends {
			f.strokeInside([]vg.Point{end.Sub(pt(1.5, 0)), end.Add(pt(1.5, 0))}, p)
		}
	}
}

// Line is a curve, with a band from Low to High if they are given.
type Line struct {
	Name      string
	X, Y      []float64
	Low, High []float64
	Color     Color
	Width     float64 // 1 if 0
	Dashed    bool
	Unlisted  bool // named in the table only, and not in the legend
}

func (l Line) pen() pen { return pen{orBlack(l.Color), cmp.Or(l.Width, 1), l.Dashed} }

func (l Line) extent(_, y *scale, visit func(x, y float64)) {
	visitSeries(l.X, l.Y, l.Low, l.High, y.Log, visit)
}

func (l Line) draw(f *frame) {
	f.band(l.X, l.Low, l.High, translucent(l.Color))
	ok := func(i int) bool { return f.x.shows(l.X[i]) && f.y.shows(valueOrNaN(l.Y, i)) }
	forEachRange(len(l.X), ok, func(start, end int) {
		var line []vg.Point
		for i := start; i < end; i++ {
			line = append(line, f.at(l.X[i], l.Y[i]))
		}
		if len(line) == 1 && f.holds(l.X[start], l.Y[start]) {
			f.dots(line, l.pen().width, orBlack(l.Color))
		}
		f.strokeInside(line, l.pen())
	})
}

func (l Line) keys() []key {
	return legendKey(l.Name, l.Unlisted, func(s surface, at vg.Point) {
		if l.Low != nil {
			s.fill(corners(swatch(at)), translucent(l.Color))
		}
		s.stroke([]vg.Point{at.Sub(pt(keyWidth/2, 0)), at.Add(pt(keyWidth/2, 0))}, l.pen())
	})
}

func (l Line) tabulate(t *sheet) { t.addSeries(l.Name, l.X, l.Y, l.Low, l.High) }

// Rule is a straight line across the panel, such as the level of a Poisson
// train. It is not part of the panel's table.
type Rule struct {
	Name     string
	At       float64
	Vertical bool
	Color    Color   // grey if zero
	Width    float64 // 0.5 if 0
	Dashed   bool
}

func (r Rule) line() Line {
	return Line{Name: r.Name, Color: cmp.Or(r.Color, Gray), Width: cmp.Or(r.Width, 0.5), Dashed: r.Dashed}
}

func (r Rule) extent(x, y *scale, _ func(x, y float64)) {
	if r.Vertical {
		x.include(r.At)
	} else {
		y.include(r.At)
	}
}

func (r Rule) draw(f *frame) {
	a, b := f.area.Min, f.area.Max
	switch {
	case r.Vertical && f.x.holds(r.At):
		a.X = f.at(r.At, 1).X
		b.X = a.X
	case !r.Vertical && f.y.holds(r.At):
		a.Y = f.at(1, r.At).Y
		b.Y = a.Y
	default:
		return
	}
	f.stroke([]vg.Point{a, b}, r.line().pen())
}

func (r Rule) keys() []key   { return r.line().keys() }
func (Rule) tabulate(*sheet) {}

// Histogram is a filled step curve, with a darker band from Low to High if they
// are given. Edges has one entry more than Y.
type Histogram struct {
	Name      string
	Edges, Y  []float64
	Low, High []float64
	Color     Color
}

// steps returns both ends of each bin, and the bin's value at both.
func (h Histogram) steps(values []float64) (x, y []float64) {
	for i := 0; i+1 < len(h.Edges); i++ {
		x, y = append(x, h.Edges[i], h.Edges[i+1]), append(y, valueOrNaN(values, i), valueOrNaN(values, i))
	}
	return x, y
}

func (h Histogram) extent(_, y *scale, visit func(x, y float64)) {
	y.include(0)
	x, top := h.steps(h.Y)
	_, high := h.steps(h.High)
	visitSeries(x, top, nil, high, y.Log, visit)
}

func (h Histogram) draw(f *frame) {
	x, top := h.steps(h.Y)
	_, low := h.steps(h.Low)
	_, high := h.steps(h.High)
	f.band(x, make([]float64, len(x)), top, Tint(h.Color, 0.6))
	Line{X: x, Y: top, Low: low, High: high, Color: h.Color, Width: 0.5}.draw(f)
}

func (h Histogram) keys() []key { return filledKey(h.Name, Tint(h.Color, 0.6)) }

func (h Histogram) tabulate(t *sheet) {
	for i := 0; i+1 < len(h.Edges); i++ {
		t.add(record{series: h.Name, numbers: numbers{
			columnX: (h.Edges[i] + h.Edges[i+1]) / 2, columnBinStart: h.Edges[i], columnBinEnd: h.Edges[i+1],
			columnY: valueOrNaN(h.Y, i), columnLow: valueOrNaN(h.Low, i), columnHigh: valueOrNaN(h.High, i),
		}})
	}
}

// Bars rise from 0 and are 0.7 wide, with error bars from Low to High if they are given.
type Bars struct {
	Name      string
	X, Y      []float64
	Low, High []float64
	Color     Color
	Colors    []Color // of single bars, in place of Color
}

func (b Bars) extent(x, y *scale, visit func(x, y float64)) {
	y.include(0)
	for _, centre := range b.X {
		x.include(centre - 0.7)
		x.include(centre + 0.7)
	}
	visitSeries(b.X, b.Y, b.Low, b.High, y.Log, visit)
}

func (b Bars) draw(f *frame) {
	const half = 0.35
	for i, x := range b.X {
		c := b.Color
		if i < len(b.Colors) {
			c = b.Colors[i]
		}
		y := valueOrNaN(b.Y, i)
		f.band([]float64{x - half, x + half}, []float64{0, 0}, []float64{y, y}, orBlack(c))
	}
	f.errorBars(b.X, b.Low, b.High, mutedInk)
}

func (b Bars) keys() []key       { return filledKey(b.Name, orBlack(b.Color)) }
func (b Bars) tabulate(t *sheet) { t.addSeries(b.Name, b.X, b.Y, b.Low, b.High) }

// Marker is the shape of a point.
type Marker int

// The markers. Dot is plain and cheap, for rasters and clouds of points. The
// others have a white rim, which sets them off from any background.
const (
	Circle Marker = iota
	Dot
	Cross
	Square
	Triangle
)

// Points is a scatter plot or a raster, with error bars from Low to High if
// they are given.
type Points struct {
	Name      string
	X, Y      []float64
	Low, High []float64
	Color     Color
	Marker    Marker
	Radius    float64 // 2.5 if 0, or 0.5 for a Dot
	Unlisted  bool    // named in the table only, and not in the legend
}

func (p Points) extent(_, y *scale, visit func(x, y float64)) {
	visitSeries(p.X, p.Y, p.Low, p.High, y.Log, visit)
}

func (p Points) draw(f *frame) {
	f.errorBars(p.X, p.Low, p.High, orBlack(p.Color))
	var centres []vg.Point
	for i, x := range p.X {
		if f.holds(x, valueOrNaN(p.Y, i)) {
			centres = append(centres, f.at(x, p.Y[i]))
		}
	}
	if p.Marker == Dot {
		// Viewers slow down on paths with very many parts.
		for chunk := range slices.Chunk(centres, 1000) {
			f.dots(chunk, cmp.Or(p.Radius, 0.5), orBlack(p.Color))
		}
		return
	}
	for _, at := range centres {
		p.mark(f, at, cmp.Or(p.Radius, 2.5))
	}
}

func (p Points) mark(s surface, at vg.Point, radius float64) {
	const rim = 0.6
	for pass, c := range []Color{White, orBlack(p.Color)} {
		r := radius + rim*float64(1-pass)
		switch p.Marker {
		case Cross:
			stroke := pen{color: c, width: 1.2 + 2*(r-radius)}
			r = 0.7*r + 0.3*radius
			s.stroke([]vg.Point{at.Add(pt(-r, -r)), at.Add(pt(r, r))}, stroke)
			s.stroke([]vg.Point{at.Add(pt(-r, r)), at.Add(pt(r, -r))}, stroke)
		case Square:
			s.fill(corners(vg.Rectangle{Min: at.Sub(pt(0.9*r, 0.9*r)), Max: at.Add(pt(0.9*r, 0.9*r))}), c)
		case Triangle:
			s.fill(regularPolygon(at, 2*r-0.7*radius, 3), c)
		case Circle, Dot:
			s.dots([]vg.Point{at}, r, c)
		}
	}
}

func (p Points) keys() []key {
	return legendKey(p.Name, p.Unlisted, func(s surface, at vg.Point) { p.mark(s, at, 2.3) })
}

func (p Points) tabulate(t *sheet) { t.addSeries(p.Name, p.X, p.Y, p.Low, p.High) }

// Note is a few words at a place in the panel.
type Note struct {
	X, Y   float64 // of its centre
	Text   string
	Color  Color
	Ringed bool // one character on a white disc, which shows on any background
}

func (Note) extent(_, _ *scale, _ func(x, y float64)) {}
func (Note) keys() []key                              { return nil }
func (Note) tabulate(*sheet)                          {}

func (n Note) draw(f *frame) {
	if !f.holds(n.X, n.Y) {
		return
	}
	if n.Ringed {
		f.dots([]vg.Point{f.at(n.X, n.Y)}, 0.45*labelSize, White)
	}
	l := newLabel(n.Text, labelSize).anchored(0.5)
	l.color = orBlack(n.Color)
	f.text(f.at(n.X, n.Y).Sub(pt(0, capHeight*labelSize/2)), l)
}
