package chart

import (
	"image"
	"math"

	"gonum.org/v1/plot/vg"
)

// surface is an output format. The origin is at the bottom left.
//
// The canvases of gonum/plot cannot serve here: its PDF has only the characters of
// Windows-1252, its SVG names a font without a fallback, and its PNG brings LaTeX into the build.
type surface interface {
	stroke(line []vg.Point, p pen)
	fill(polygon []vg.Point, c Color)
	dots(centres []vg.Point, radius float64, c Color)
	text(at vg.Point, l label)
	image(r vg.Rectangle, img *image.NRGBA)
}

type pen struct {
	color  Color
	width  float64
	dashed bool
}

var axisPen = pen{color: Black, width: 0.6}

// dashes returns the lengths of a dash and a gap, or nil for a solid line.
func dashes(p pen) []float64 {
	if !p.dashed {
		return nil
	}
	return []float64{3.5, 2}
}

func pt(x, y float64) vg.Point { return vg.Point{X: vg.Length(x), Y: vg.Length(y)} }

func xy(p vg.Point) (x, y float64) { return float64(p.X), float64(p.Y) }

func box(x, y, width, height float64) vg.Rectangle {
	return vg.Rectangle{Min: pt(x, y), Max: pt(x+width, y+height)}
}

func corners(r vg.Rectangle) []vg.Point {
	return []vg.Point{r.Min, {X: r.Max.X, Y: r.Min.Y}, r.Max, {X: r.Min.X, Y: r.Max.Y}}
}

func closed(polygon []vg.Point) []vg.Point { return append(polygon, polygon[0], polygon[1]) }

func regularPolygon(centre vg.Point, radius float64, sides int) []vg.Point {
	points := make([]vg.Point, sides)
	for i := range points {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(sides))
		points[i] = centre.Add(pt(radius*sin, radius*cos))
	}
	return points
}

// frame is the area inside a panel's axes, on which layers draw.
type frame struct {
	surface
	area vg.Rectangle
	x, y *scale
}

func (f *frame) at(x, y float64) vg.Point {
	width, height := xy(f.area.Size())
	return f.area.Min.Add(pt(f.x.share(x)*width, f.y.share(y)*height))
}

func (f *frame) holds(x, y float64) bool { return f.x.holds(x) && f.y.holds(y) }
