package chart

import (
	"image"
	"image/png"
	"io"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
)

// WritePNG writes the figure as a PNG image with the given dots an inch.
func (f *Figure) WritePNG(w io.Writer, dpi int) error {
	l := f.layOut()
	canvas := vgimg.NewWith(vgimg.UseWH(vg.Length(l.width), vg.Length(l.height)), vgimg.UseDPI(dpi))
	l.draw(bitmap{canvas})
	return png.Encode(w, canvas.Image())
}

type bitmap struct{ *vgimg.Canvas }

func appendPath(path vg.Path, points []vg.Point) vg.Path {
	path.Move(points[0])
	for _, p := range points[1:] {
		path.Line(p)
	}
	return path
}

func (b bitmap) stroke(line []vg.Point, p pen) {
	b.SetColor(p.color)
	b.SetLineWidth(vg.Length(p.width))
	b.SetLineDash(dashes[vg.Length](p), 0)
	b.Stroke(appendPath(nil, line))
}

func (b bitmap) fill(polygon []vg.Point, c Color) {
	b.SetColor(c)
	b.Fill(appendPath(nil, polygon))
}

func (b bitmap) dots(centres []vg.Point, radius float64, c Color) {
	var path vg.Path
	for _, centre := range centres {
		path = appendPath(path, regularPolygon(centre, radius, 8+int(8*radius)))
		path.Close()
	}
	b.SetColor(c)
	b.Fill(path)
}

func (b bitmap) text(at vg.Point, l label) {
	b.Push()
	defer b.Pop()
	b.SetColor(l.color)
	if l.vertical {
		b.Translate(at)
		b.Rotate(math.Pi / 2)
		at = vg.Point{}
	}
	l.place(func(r run, along, above float64) { b.FillString(r.face(l.size), at.Add(pt(along, above)), r.text) })
}

func (b bitmap) image(r vg.Rectangle, img *image.NRGBA) { b.DrawImage(r, img) }
