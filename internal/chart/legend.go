package chart

import (
	"image"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
)

// Measures of a legend.
const (
	keyWidth   = 13.0
	keyGap     = 3.5
	keySpacing = 9.0
	lineHeight = 10.0
)

// key is an entry of a legend.
type key struct {
	name string
	draw func(s surface, centre vg.Point)
}

func legendKey(name string, unlisted bool, draw func(s surface, centre vg.Point)) []key {
	if name == "" || unlisted {
		return nil
	}
	return []key{{name, draw}}
}

func swatch(centre vg.Point) vg.Rectangle {
	x, y := xy(centre)
	return box(x-keyWidth/2, y-3, keyWidth, 6)
}

func filledKey(name string, c Color) []key {
	return legendKey(name, false, func(s surface, at vg.Point) { s.fill(corners(swatch(at)), c) })
}

// legend is a block of keys.
type legend struct {
	keys          []key
	labels        []label
	places        []vg.Point // of each key's left end, from the block's top left
	width, height float64
}

// newLegend sets keys one below the other or, if flow is set, side by side in
// lines of at most the given width.
func newLegend(keys []key, width float64, flow bool) legend {
	l := legend{keys: keys}
	x := 0.0
	for i, k := range keys {
		text := newLabel(k.name, smallSize).within(width - keyWidth - keyGap)
		length := keyWidth + keyGap + text.width()
		if i == 0 || !flow || x+length > width {
			x, l.height = 0, l.height+lineHeight
		}
		l.labels, l.places = append(l.labels, text), append(l.places, pt(x, lineHeight/2-l.height))
		l.width = max(l.width, x+length)
		x += length + keySpacing
	}
	return l
}

func (l legend) draw(s surface, topLeft vg.Point) {
	for i, k := range l.keys {
		at := topLeft.Add(l.places[i])
		k.draw(s, at.Add(pt(keyWidth/2, 0)))
		s.text(at.Add(pt(keyWidth+keyGap, -capHeight*smallSize/2)), l.labels[i])
	}
}

// findRoom returns the top left corner of a place in the frame where the legend
// covers nothing that the layers draw.
func (l legend) findRoom(f frame, layers []Layer) (vg.Point, bool) {
	const margin = 3.0
	width, height := xy(f.area.Size())
	freeX, freeY := width-l.width-3*margin, height-l.height-margin
	if freeX < 0 || freeY < 0 {
		return vg.Point{}, false
	}
	var drawn footprint
	f.surface = &drawn
	for _, layer := range layers {
		layer.draw(&f)
	}
	for _, share := range [][2]float64{
		{1, 1}, {0, 1}, {1, 0}, {0, 0}, {1, 0.75}, {1, 0.5}, {1, 0.25}, {0.5, 1}, {0.5, 0}, {0, 0.5},
	} {
		x, y := 2*margin+share[0]*freeX, margin+share[1]*freeY
		room := box(x-margin, y-margin/2, l.width+2*margin, l.height+margin)
		if !slices.ContainsFunc(drawn, func(r vg.Rectangle) bool { return overlap(r, room) }) {
			return pt(x, y+l.height), true
		}
	}
	return vg.Point{}, false
}

func overlap(a, b vg.Rectangle) bool {
	return a.Min.X <= b.Max.X && b.Min.X <= a.Max.X && a.Min.Y <= b.Max.Y && b.Min.Y <= a.Max.Y
}

// footprint is a surface that keeps boxes around all that is drawn on it.
type footprint []vg.Rectangle

func (f *footprint) dots(centres []vg.Point, radius float64, _ Color) {
	for _, c := range centres {
		*f = append(*f, vg.Rectangle{Min: c.Sub(pt(radius, radius)), Max: c.Add(pt(radius, radius))})
	}
}

func (f *footprint) stroke(line []vg.Point, p pen) {
	for i := 1; i < len(line); i++ {
		span := line[i].Sub(line[i-1])
		steps := int(math.Hypot(xy(span))) + 1
		for k := range steps + 1 {
			f.dots([]vg.Point{line[i-1].Add(span.Scale(vg.Length(k) / vg.Length(steps)))}, max(p.width/2, 0.5), p.color)
		}
	}
}

// fill covers a polygon with narrow upright boxes, each from its lowest point to its highest.
func (f *footprint) fill(polygon []vg.Point, c Color) {
	var outline footprint
	outline.stroke(append(slices.Clip(polygon), polygon[0]), pen{color: c})
	strips := map[int]vg.Rectangle{}
	for _, r := range outline {
		if s, ok := strips[int(r.Min.X)]; ok {
			r.Min.Y, r.Max.Y = min(r.Min.Y, s.Min.Y), max(r.Max.Y, s.Max.Y)
		}
		strips[int(r.Min.X)] = r
	}
	for _, r := range strips {
		*f = append(*f, r)
	}
}

func (f *footprint) text(at vg.Point, l label) {
	x, y := xy(at)
	*f = append(*f, box(x-l.anchor*l.width(), y-0.3*l.size, l.width(), 1.2*l.size))
}

func (f *footprint) image(r vg.Rectangle, _ *image.NRGBA) { *f = append(*f, r) }
