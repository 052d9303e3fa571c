package chart

import (
	"math"
	"testing"

	"gonum.org/v1/plot/vg"
)

// ink sums up the lengths of strokes and the signed areas of fills.
type ink struct {
	surface
	length, area float64
}

func (s *ink) stroke(line []vg.Point, _ pen) {
	for i, p := range line[1:] {
		s.length += math.Hypot(xy(p.Sub(line[i])))
	}
}

func (s *ink) fill(polygon []vg.Point, _ Color) {
	for i, p := range polygon {
		q := polygon[(i+1)%len(polygon)]
		s.area += float64(p.X*q.Y-q.X*p.Y) / 2
	}
}

func TestAFrameKeepsWhatLiesInside(t *testing.T) {
	for _, c := range []struct {
		polygon      []vg.Point
		length, area float64
	}{
		{corners(box(1, 1, 2, 1)), 6, 2},
		{corners(box(5, 1, 2, 1)), 0, 0},
		{corners(box(-1, -1, 6, 6)), 0, 16},
		{corners(box(3, -1, 2, 3)), 3, 2},
		{[]vg.Point{pt(2, -1), pt(5, 2), pt(2, 5), pt(-1, 2)}, 4 * math.Sqrt2, 14},
	} {
		var got ink
		f := frame{surface: &got, area: box(0, 0, 4, 4)}
		f.fillInside(c.polygon, Black)
		f.strokeInside(append(c.polygon, c.polygon[0]), pen{})
		if !(math.Abs(got.length-c.length) < 1e-4 && math.Abs(got.area-c.area) < 1e-4) {
			t.Errorf("%v: length %g and area %g, want %g and %g", c.polygon, got.length, got.area, c.length, c.area)
		}
	}
}
