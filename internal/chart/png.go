package chart

import (
	"image"
	"image/color"
	"image/png"
	"io"
	"math"

	"git.sr.ht/~sbinet/gg"
	"gonum.org/v1/plot/vg"
)

// WritePNG writes the figure as a PNG image with the given dots an inch.
func (f *Figure) WritePNG(w io.Writer, dpi int) error {
	l, scale := f.layOut(), float64(dpi)/72
	pixels := image.NewRGBA(image.Rect(0, 0, int(l.width*scale+0.5), int(l.height*scale+0.5)))
	b := bitmap{gg.NewContextForRGBA(pixels), pixels, scale}
	b.SetColor(White)
	b.Clear()
	b.SetLineCapButt()
	l.draw(b)
	return png.Encode(w, pixels)
}

type bitmap struct {
	*gg.Context
	pixels *image.RGBA
	scale  float64 // pixels a point
}

// pixel returns the place of a point, from the top left.
func (b bitmap) pixel(at vg.Point) (x, y float64) {
	return float64(at.X) * b.scale, float64(b.Height()) - float64(at.Y)*b.scale
}

func (b bitmap) path(points []vg.Point) {
	b.MoveTo(b.pixel(points[0]))
	for _, p := range points[1:] {
		b.LineTo(b.pixel(p))
	}
}

func (b bitmap) stroke(line []vg.Point, p pen) {
	if p.width <= 0 {
		return
	}
	lengths := dashes(p)
	for i := range lengths {
		lengths[i] *= b.scale
	}
	b.SetColor(p.color)
	b.SetLineWidth(p.width * b.scale)
	b.SetDash(lengths...)
	b.path(line)
	b.Stroke()
}

func (b bitmap) fill(polygon []vg.Point, c Color) {
	b.SetColor(c)
	b.path(polygon)
	b.Fill()
}

func (b bitmap) dots(centres []vg.Point, radius float64, c Color) {
	for _, centre := range centres {
		b.path(regularPolygon(centre, radius, 8+int(8*radius)))
		b.ClosePath()
	}
	b.SetColor(c)
	b.Fill()
}

func (b bitmap) text(at vg.Point, l label) {
	b.Push()
	defer b.Pop()
	b.SetColor(l.color)
	x, y := b.pixel(at)
	if l.vertical {
		b.RotateAbout(-math.Pi/2, x, y)
	}
	l.place(func(r run, along, above float64) {
		face := r.face(l.size)
		b.SetFontFace(face.FontFace(72 * b.scale))
		b.DrawString(r.text, x+along*b.scale, y-above*b.scale)
	})
}

// image gives each pixel the colour under its middle. All our images are opaque.
func (b bitmap) image(r vg.Rectangle, img *image.NRGBA) {
	left, bottom := b.pixel(r.Min)
	right, top := b.pixel(r.Max)
	under := func(pixel int, from, to float64, n int) int {
		return min(n-1, max(0, int((float64(pixel)+0.5-from)/(to-from)*float64(n))))
	}
	area := image.Rect(int(left+0.5), int(top+0.5), int(right+0.5), int(bottom+0.5)).Intersect(b.pixels.Rect)
	for y := area.Min.Y; y < area.Max.Y; y++ {
		row := under(y, top, bottom, img.Rect.Dy())
		for x := area.Min.X; x < area.Max.X; x++ {
			b.pixels.SetRGBA(x, y, color.RGBA(img.NRGBAAt(under(x, left, right, img.Rect.Dx()), row)))
		}
	}
}
