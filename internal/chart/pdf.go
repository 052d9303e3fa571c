package chart

import (
	"bytes"
	"image"
	"image/png"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"codeberg.org/go-pdf/fpdf"
	"gonum.org/v1/plot/vg"
)

// WritePDF writes the figure as a PDF page with its fonts embedded.
func (f *Figure) WritePDF(w io.Writer) error {
	l := f.layOut()
	doc := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: l.width, Ht: l.height}})
	// With no date of its own, the same figure gives the same bytes.
	doc.SetCreationDate(time.Unix(0, 0).UTC())
	doc.SetModificationDate(time.Unix(0, 0).UTC())
	doc.SetCatalogSort(true)
	doc.AddPage()
	doc.SetLineJoinStyle("round")
	l.draw(&pdf{doc: doc, height: l.height})
	return doc.Output(w)
}

type pdf struct {
	doc      *fpdf.Fpdf
	height   float64
	widths   []int // of the images so far, in pixels
	embedded [len(fontFiles)]bool
}

func (p *pdf) flip(at vg.Point) (x, y float64) { return float64(at.X), p.height - float64(at.Y) }

func (p *pdf) setColor(c Color) {
	p.doc.SetDrawColor(int(c.R), int(c.G), int(c.B))
	p.doc.SetFillColor(int(c.R), int(c.G), int(c.B))
	p.doc.SetTextColor(int(c.R), int(c.G), int(c.B))
	p.doc.SetAlpha(float64(c.A)/255, "Normal")
}

func (p *pdf) setPen(with pen) {
	p.setColor(with.color)
	p.doc.SetLineWidth(with.width)
	p.doc.SetDashPattern(dashes(with), 0)
}

func (p *pdf) path(points ...vg.Point) {
	p.doc.MoveTo(p.flip(points[0]))
	for _, at := range points[1:] {
		p.doc.LineTo(p.flip(at))
	}
}

func (p *pdf) stroke(line []vg.Point, with pen) {
	p.setPen(with)
	p.path(line...)
	p.doc.DrawPath("D")
}

func (p *pdf) fill(polygon []vg.Point, c Color) {
	p.setColor(c)
	p.path(polygon...)
	p.doc.DrawPath("F")
}

func (p *pdf) dots(centres []vg.Point, radius float64, c Color) {
	p.setPen(pen{color: c, width: 2 * radius})
	p.doc.SetLineCapStyle("round")
	for _, at := range centres {
		p.path(at, at.Add(pt(0.01, 0)))
	}
	p.doc.DrawPath("D")
	p.doc.SetLineCapStyle("butt")
}

func (p *pdf) text(at vg.Point, l label) {
	x, y := p.flip(at)
	p.setColor(l.color)
	l.place(func(r run, along, above float64) {
		family := "sans" + strconv.Itoa(int(r.style))
		if !p.embedded[r.style] {
			p.embedded[r.style] = true
			p.doc.AddUTF8FontFromBytes(family, "", slices.Clone(fontFiles[r.style])) // fpdf writes into its copy
		}
		p.doc.SetFont(family, "", r.size(l.size))
		if l.vertical {
			p.doc.TransformBegin()
			defer p.doc.TransformEnd()
			p.doc.TransformRotate(90, x, y)
		}
		p.doc.Text(x+along, y-above, strings.Map(basicPlane, r.text))
	})
}

// basicPlane replaces the characters that fpdf cannot encode.
func basicPlane(r rune) rune {
	if r > 0xFFFF {
		return unicode.ReplacementChar
	}
	return r
}

func (p *pdf) image(r vg.Rectangle, img *image.NRGBA) {
	// fpdf stores images of equal width in a random order, so each is stretched to a width of its own.
	size, pixels := img.Rect.Size(), img.Rect.Dx()
	for slices.Contains(p.widths, pixels) {
		pixels++
	}
	p.widths = append(p.widths, pixels)
	stretched := newImage(pixels, size.Y, func(x, y int) Color { return img.NRGBAAt(x*size.X/pixels, y) })
	var data bytes.Buffer
	p.doc.SetError(png.Encode(&data, stretched))
	name, options := strconv.Itoa(pixels), fpdf.ImageOptions{ImageType: "png"}
	p.doc.RegisterImageOptionsReader(name, options, &data)
	p.setColor(Black)
	width, height := xy(r.Size())
	p.doc.ImageOptions(name, float64(r.Min.X), p.height-float64(r.Max.Y), width, height, false, options, 0, "")
}
