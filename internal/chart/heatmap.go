package chart

import (
	"image"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/plot/vg"
)

// HeatMap colours the cells of a grid, and gives its panel a colour bar. A
// panel has at most one, as its first layer.
type HeatMap struct {
	X, Y []float64 // the centres of the cells, in any order and at any spacing
	Z    []float64 // Z[j*len(X)+i] belongs to X[i] and Y[j]
	// Bar describes the colour bar. Values beyond a fixed range take the colour
	// of its end, which is then drawn as a point.
	Bar Axis

	// Mask names, for each cell, the reason why it has no value, or is "". Masked
	// cells are hatched and named in the legend; a NaN is masked as "undefined".
	Mask []string
	// MaskColors gives named regions a plain colour in place of the hatching,
	// which makes a map of categories. If all cells are masked there is no bar.
	MaskColors map[string]Color
}

func (h HeatMap) cells() int { return len(h.X) * len(h.Y) }

func (h HeatMap) mask(cell int) string {
	if cell < len(h.Mask) && h.Mask[cell] != "" {
		return h.Mask[cell]
	}
	if z := valueOrNaN(h.Z, cell); math.IsNaN(z) || math.IsInf(z, 0) {
		return "undefined"
	}
	return ""
}

// regions returns the names of the masked regions, sorted.
func (h HeatMap) regions() []string {
	var names []string
	for cell := range h.cells() {
		if name := h.mask(cell); name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// colorScale is the scale of a colour bar.
type colorScale struct {
	*scale
	below, above bool // some values lie beyond the range
}

// colors returns nil if no cell has a value.
func (h HeatMap) colors() *colorScale {
	var values []float64
	s := newScale(&h.Bar)
	for cell := range h.cells() {
		if h.mask(cell) == "" {
			values = append(values, h.Z[cell])
			s.include(h.Z[cell])
		}
	}
	if values == nil {
		return nil
	}
	s.finishRange(0)
	return &colorScale{s, s.share(slices.Min(values)) < -1e-3, s.share(slices.Max(values)) > 1+1e-3}
}

// cellEdges returns the indices of the centres that s can show, in the order of
// their values, and the edges of their cells in the coordinates of s.
func cellEdges(centres []float64, s *scale) (order []int, edges []float64) {
	for i, v := range centres {
		if s.shows(v) {
			order = append(order, i)
		}
	}
	if order == nil {
		return nil, nil
	}
	sort.SliceStable(order, func(a, b int) bool { return centres[order[a]] < centres[order[b]] })
	n := len(order)
	centre := func(k int) float64 { return s.forward(centres[order[k]]) }
	if centre(0) == centre(n-1) {
		half := max(0.5, 0.1*math.Abs(centre(0)))
		return order[:1], []float64{centre(0) - half, centre(0) + half}
	}
	edges = make([]float64, n+1)
	for k := 1; k < n; k++ {
		edges[k] = (centre(k-1) + centre(k)) / 2
	}
	edges[0], edges[n] = 2*centre(0)-edges[1], 2*centre(n-1)-edges[n-1]
	return order, edges
}

func (h HeatMap) extent(x, y *scale, visit func(x, y float64)) {
	_, across := cellEdges(h.X, x)
	_, up := cellEdges(h.Y, y)
	if across == nil || up == nil {
		return
	}
	x.tight, y.tight = true, true
	for _, u := range across {
		visit(x.backward(u), y.backward(up[0]))
		visit(x.backward(u), y.backward(up[len(up)-1]))
	}
}

// pixelsPerPoint is the resolution of a heat map. It is an image in the vector
// formats too, where viewers would show seams between rectangles.
const pixelsPerPoint = 300.0 / 72

// cellsOfPixels returns the index of the centre under each pixel along an axis,
// or −1.
func cellsOfPixels(centres []float64, s *scale, length vg.Length) []int {
	order, edges := cellEdges(centres, s)
	cells := make([]int, max(1, int(float64(length)*pixelsPerPoint)))
	for p := range cells {
		k := sort.SearchFloat64s(edges, s.lo+(s.hi-s.lo)*(float64(p)+0.5)/float64(len(cells))) - 1
		if cells[p] = -1; k >= 0 && k < len(order) {
			cells[p] = order[k]
		}
	}
	return cells
}

// maskColor returns the colour of a pixel in the masked region of the given
// name and number.
func (h HeatMap) maskColor(name string, number, x, y int) Color {
	if c, ok := h.MaskColors[name]; ok {
		return orBlack(c)
	}
	const period = 16
	rising, falling := (x+y)%period < 2, (x+y*(period-1))%period < 2
	if [...]bool{rising, falling, rising || falling, y%period < 2}[number%4] {
		return Tint(Gray, 0.25)
	}
	return Tint(Gray, 0.88)
}

func newImage(width, height int, pixel func(x, y int) Color) *image.NRGBA {
	img := image.NewNRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			img.SetNRGBA(x, y, pixel(x, y))
		}
	}
	return img
}

func (h HeatMap) draw(f *frame) {
	columns, rows := cellsOfPixels(h.X, f.x, f.area.Size().X), cellsOfPixels(h.Y, f.y, f.area.Size().Y)
	slices.Reverse(rows)
	colors, regions := h.colors(), h.regions()
	masks, shades := make([]string, h.cells()), make([]Color, h.cells())
	for cell := range masks {
		if masks[cell] = h.mask(cell); masks[cell] == "" {
			shades[cell] = Ramp(colors.share(h.Z[cell]))
		}
	}
	f.image(f.area, newImage(len(columns), len(rows), func(x, y int) Color {
		cell := rows[y]*len(h.X) + columns[x]
		if columns[x] < 0 || rows[y] < 0 {
			return White
		} else if name := masks[cell]; name != "" {
			return h.maskColor(name, slices.Index(regions, name), x, y)
		}
		return shades[cell]
	}))
}

func (h HeatMap) keys() []key {
	var keys []key
	for number, name := range h.regions() {
		keys = append(keys, key{name, func(s surface, at vg.Point) {
			width, height := xy(swatch(at).Size().Scale(pixelsPerPoint))
			pixel := func(x, y int) Color { return h.maskColor(name, number, x, y) }
			s.image(swatch(at), newImage(int(width), int(height), pixel))
			s.stroke(closed(corners(swatch(at))), pen{color: Gray, width: 0.4})
		}})
	}
	return keys
}

func (h HeatMap) tabulate(t *sheet) {
	t.z = columnName(h.Bar, "value")
	for cell := range h.cells() {
		r := record{series: "grid", mask: h.mask(cell),
			numbers: numbers{columnX: h.X[cell%len(h.X)], columnY: h.Y[cell/len(h.X)]}}
		if r.mask == "" {
			r.numbers[columnZ] = h.Z[cell]
		}
		t.add(r)
	}
}

// Measures of a colour bar.
const (
	barGap   = 5.0
	barWidth = 7.0
	barTip   = 6.0
)

func (c *colorScale) draw(s surface, area vg.Rectangle, ticks []Tick, minor []float64) {
	left, right := float64(area.Max.X)+barGap, float64(area.Max.X)+barGap+barWidth
	bottom, top := float64(area.Min.Y), float64(area.Max.Y)
	if c.below {
		bottom += barTip
	}
	if c.above {
		top -= barTip
	}
	img := newImage(32, 256, func(_, y int) Color { return Ramp(1 - float64(y)/255) })
	s.image(box(left, bottom, barWidth, top-bottom), img)
	low := []vg.Point{pt(left, bottom), pt(left+barWidth/2, float64(area.Min.Y)), pt(right, bottom)}
	high := []vg.Point{pt(right, top), pt(left+barWidth/2, float64(area.Max.Y)), pt(left, top)}
	s.fill(low, Ramp(0))
	s.fill(high, Ramp(1))
	s.stroke(closed(append(low, high...)), axisPen)

	place := func(v float64) vg.Point { return pt(right, bottom+c.share(v)*(top-bottom)) }
	drawTicks(s, ticks, minor, place, pt(1, 0), func(at vg.Point, l label) {
		s.text(at.Add(pt(tickGap, -capHeight*l.size/2)), l.within(longestTick))
	})
	l := newLabel(c.Label, labelSize).within(float64(area.Size().Y) + 20).anchored(0.5)
	l.vertical = true
	s.text(pt(right+tickGap+widest(ticks)+labelSize+1.5, float64(area.Min.Y+area.Max.Y)/2), l)
}
