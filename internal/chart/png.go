package chart

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/color"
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
	return encodePNG(w, pixels)
}

// encodePNG stores each row of an opaque image as its difference from the row above. The standard library tries five
// filters on every row, which takes four times as long and saves a chart less than a tenth of its size.
func encodePNG(w io.Writer, img *image.RGBA) error {
	const bitDepth, rgb, filterUp = 8, 2, 2
	var packed bytes.Buffer
	packer, _ := zlib.NewWriterLevel(&packed, zlib.BestSpeed) // the level is valid, and a buffer takes all
	width, height := img.Rect.Dx(), img.Rect.Dy()
	row, above := make([]byte, 1+3*width), make([]byte, 4*width)
	row[0] = filterUp
	for y := range height {
		line := img.Pix[y*img.Stride:]
		for x := range width {
			to, a, b := row[1+3*x:4+3*x], line[4*x:4*x+3], above[4*x:4*x+3]
			to[0], to[1], to[2] = a[0]-b[0], a[1]-b[1], a[2]-b[2]
		}
		_, _ = packer.Write(row)
		above = line
	}
	_ = packer.Close()
	order, file := binary.BigEndian, []byte("\x89PNG\r\n\x1a\n")
	header := order.AppendUint32(order.AppendUint32([]byte("IHDR"), uint32(width)), uint32(height))
	for _, chunk := range [][]byte{
		append(header, bitDepth, rgb, 0, 0, 0), append([]byte("IDAT"), packed.Bytes()...), []byte("IEND"),
	} {
		file = append(order.AppendUint32(file, uint32(len(chunk)-4)), chunk...)
		file = order.AppendUint32(file, crc32.ChecksumIEEE(chunk))
	}
	_, err := w.Write(file)
	return err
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
