package chart

import (
	"slices"

	"gonum.org/v1/plot/vg"
)

// side tells how far a point lies on the inner side of one edge of a rectangle.
type side func(vg.Point) vg.Length

func sides(r vg.Rectangle) [4]side {
	const slack = 1e-6 // keeps what rounding has put just outside
	return [...]side{
		func(p vg.Point) vg.Length { return p.X - r.Min.X + slack },
		func(p vg.Point) vg.Length { return r.Max.X - p.X + slack },
		func(p vg.Point) vg.Length { return p.Y - r.Min.Y + slack },
		func(p vg.Point) vg.Length { return r.Max.Y - p.Y + slack },
	}
}

// cut returns the pieces of a line that lie on the inner side.
func (inside side) cut(line []vg.Point) (pieces [][]vg.Point) {
	var piece []vg.Point
	for i, p := range line {
		depth := inside(p)
		if before := line[max(i-1, 0)]; (inside(before) >= 0) != (depth >= 0) {
			near, far := p, before
			if !(depth >= 0) {
				near, far = before, p
			}
			piece = append(piece, near.Add(far.Sub(near).Scale(inside(near)/(inside(near)-inside(far)))))
		}
		if depth >= 0 {
			piece = append(piece, p)
		}
		if piece != nil && (!(depth >= 0) || i == len(line)-1) {
			pieces, piece = append(pieces, piece), nil
		}
	}
	return pieces
}

func (f *frame) strokeInside(line []vg.Point, p pen) {
	pieces := [][]vg.Point{line}
	for _, s := range sides(f.area) {
		var kept [][]vg.Point
		for _, piece := range pieces {
			kept = append(kept, s.cut(piece)...)
		}
		pieces = kept
	}
	for _, piece := range pieces {
		if len(piece) > 1 {
			f.stroke(piece, p)
		}
	}
}

// fillInside joins the pieces of the outline along each edge (Sutherland and Hodgman 1974).
func (f *frame) fillInside(polygon []vg.Point, c Color) {
	for _, s := range sides(f.area) {
		if slices.ContainsFunc(polygon, func(p vg.Point) bool { return s(p) < 0 }) {
			polygon = slices.Concat(s.cut(slices.Concat(polygon, polygon[:1]))...)
		}
	}
	if len(polygon) > 2 {
		f.fill(polygon, c)
	}
}
