package chart

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"fmt"
	"html"
	"image"
	"image/png"
	"io"
	"math"
	"strconv"

	"gonum.org/v1/plot/vg"
)

// WriteSVG writes the figure as one svg element, which is both a whole file and
// fit to stand in an HTML page. Its text can be selected and edited.
func (f *Figure) WriteSVG(w io.Writer) error {
	l := f.layOut()
	s := &svg{height: l.height}
	fmt.Fprintf(s, `<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" `+
		`width="%[1]spt" height="%[2]spt" viewBox="0 0 %[1]s %[2]s" `+
		`font-family="'Liberation Sans', Arial, Helvetica, sans-serif" stroke-linejoin="round">`+"\n"+
		`<rect width="100%%" height="100%%" fill="#fff"/>`+"\n", svgNumber(l.width), svgNumber(l.height))
	l.draw(s)
	s.WriteString("</svg>\n")
	if s.err == nil {
		_, s.err = s.WriteTo(w)
	}
	return s.err
}

type svg struct {
	bytes.Buffer
	height float64
	err    error
}

func svgNumber(v float64) string { return strconv.FormatFloat(math.Round(v*100)/100, 'f', -1, 64) }

func (s *svg) point(p vg.Point) string {
	x, y := xy(p)
	return svgNumber(x) + " " + svgNumber(s.height-y)
}

// paint returns the attributes that give a fill or a stroke its colour.
func paint(kind string, c Color) string {
	text := fmt.Sprintf(`%s="#%02x%02x%02x"`, kind, c.R, c.G, c.B)
	if c.A < 255 {
		text += fmt.Sprintf(` %s-opacity="%.2f"`, kind, float64(c.A)/255)
	}
	return text
}

func (s *svg) path(points []vg.Point, attributes string) {
	s.WriteString(`<path ` + attributes + ` d="M`)
	for _, p := range points {
		s.WriteString(" " + s.point(p))
	}
	s.WriteString("\"/>\n")
}

func (s *svg) stroke(line []vg.Point, p pen) {
	attributes := fmt.Sprintf(`fill="none" %s stroke-width="%s"`, paint("stroke", p.color), svgNumber(p.width))
	if d := dashes(p); d != nil {
		attributes += fmt.Sprintf(` stroke-dasharray="%g %g"`, d[0], d[1])
	}
	s.path(line, attributes)
}

func (s *svg) fill(polygon []vg.Point, c Color) { s.path(polygon, paint("fill", c)) }

func (s *svg) dots(centres []vg.Point, radius float64, c Color) {
	fmt.Fprintf(s, `<path fill="none" %s stroke-width="%s" stroke-linecap="round" d="`, paint("stroke", c),
		svgNumber(2*radius))
	for _, p := range centres {
		s.WriteString("M" + s.point(p) + "h.01")
	}
	s.WriteString("\"/>\n")
}

func (s *svg) text(at vg.Point, l label) {
	if len(l.runs) == 0 {
		return
	}
	turn := ""
	if l.vertical {
		turn = " rotate(-90)"
	}
	fmt.Fprintf(s, `<text transform="translate(%s)%s" font-size="%s" text-anchor="%s" %s>`,
		s.point(at), turn, svgNumber(l.size), [...]string{"start", "middle", "end"}[int(2*l.anchor)],
		paint("fill", l.color))
	rise := 0.0
	for i, r := range l.runs {
		attributes := [...]string{
			italic: ` font-style="italic" font-family="'Liberation Serif', 'Times New Roman', Times, serif"`,
			bold:   ` font-weight="bold"`,
		}[r.style]
		if r.size(l.size) != l.size {
			attributes += ` font-size="` + svgNumber(r.size(l.size)) + `"`
		}
		if r.rise(l.size) != rise {
			attributes += ` dy="` + svgNumber(rise-r.rise(l.size)) + `"`
			rise = r.rise(l.size)
		}
		if back := l.backspace(i); back > 0 {
			attributes += ` dx="` + svgNumber(-back) + `"`
		}
		if attributes == "" {
			s.WriteString(html.EscapeString(r.text))
		} else {
			s.WriteString("<tspan" + attributes + ">" + html.EscapeString(r.text) + "</tspan>")
		}
	}
	s.WriteString("</text>\n")
}

func (s *svg) image(r vg.Rectangle, img *image.NRGBA) {
	var data bytes.Buffer
	s.err = cmp.Or(s.err, png.Encode(&data, img))
	width, height := xy(r.Size())
	fmt.Fprintf(s, `<image x="%s" y="%s" width="%s" height="%s" preserveAspectRatio="none" `+
		`xlink:href="data:image/png;base64,%s"/>`+"\n",
		svgNumber(float64(r.Min.X)), svgNumber(s.height-float64(r.Max.Y)), svgNumber(width), svgNumber(height),
		base64.StdEncoding.EncodeToString(data.Bytes()))
}
