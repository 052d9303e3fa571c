package chart

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/vg"
	"pgregory.net/rapid"

	"github.com/spikefield/spikefield/internal/table"
)

func single(p *Panel) *Figure { return &Figure{Width: PageWidth / 2, Rows: Grid(1, 100, p)} }

// svgText parses a figure's SVG as XML and returns its text.
func svgText(t interface{ Fatal(...any) }, f *Figure) string {
	var b bytes.Buffer
	if err := f.WriteSVG(&b); err != nil {
		t.Fatal(err)
	}
	text := ""
	for d := xml.NewDecoder(&b); ; {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return text
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.CharData:
			text += string(token)
		case xml.StartElement:
			for _, a := range token.Attr {
				if a.Name.Local != "href" && (strings.Contains(a.Value, "NaN") || strings.Contains(a.Value, "Inf")) {
					t.Fatal("not a number in ", a)
				}
			}
		}
	}
}

func TestAnyDataCanBeDrawn(t *testing.T) {
	number := rapid.OneOf(rapid.Float64(), rapid.Float64Range(-3, 3),
		rapid.SampledFrom([]float64{0, 1, 1 + 1e-15, 1 + 1e-8, math.NaN(), math.Inf(1), math.Inf(-1), math.MaxFloat64,
			9e299, 5e-324}))
	numbers := filepath.Join(t.TempDir(), "panel.csv")
	rapid.Check(t, func(t *rapid.T) {
		values := func() []float64 { return rapid.SliceOfN(number, 0, 5).Draw(t, "values") }
		axis := func() Axis {
			a := Axis{Label: rapid.String().Draw(t, "label"), Log: rapid.Bool().Draw(t, "log"),
				Zero: rapid.Bool().Draw(t, "zero")}
			if rapid.Bool().Draw(t, "fixed") {
				a.Min, a.Max = number.Draw(t, "min"), number.Draw(t, "max")
			}
			return a
		}
		layers := []Layer{
			HeatMap{X: values(), Y: values(), Z: values(), Bar: axis()},
			Line{Name: "line", X: values(), Y: values(), Low: values(), High: values()},
			Histogram{Name: "histogram", Edges: values(), Y: values(), Low: values(), High: values()},
			Bars{X: values(), Y: values(), Low: values(), High: values()},
			Points{X: values(), Y: values(), Low: values(), High: values(),
				Marker: Marker(rapid.IntRange(0, 4).Draw(t, "marker"))},
			Rule{At: number.Draw(t, "at")},
		}
		first := rapid.IntRange(0, len(layers)).Draw(t, "first")
		p := &Panel{X: axis(), Y: axis(), Layers: layers[first:]}
		f := &Figure{Width: 130, Rows: Grid(1, 30, p)}
		svgText(t, f)
		if err := errors.Join(f.WritePNG(io.Discard, 36), table.Save(numbers, p.Table())); err != nil {
			t.Fatal(err)
		}
	})
}

func TestEmptyPanelSaysSo(t *testing.T) {
	f := single(&Panel{Layers: []Layer{Rule{At: 1}, Line{X: []float64{1}, Y: []float64{math.NaN()}}}})
	if text := svgText(t, f); !strings.Contains(text, "no data") {
		t.Errorf("the panel reads %q", text)
	}
}

func TestUsersTextStaysText(t *testing.T) {
	const name = `<b>$a_1$ & "x" \(`
	f := single(&Panel{Title: name + Math(" $τ_{ext}$"), X: Axis{Label: "\x00\xff 😀"}})
	if text := svgText(t, f); !strings.Contains(text, name+" τext") {
		t.Errorf("the SVG reads %q", text)
	}
	got := HTML("<$a_1$>" + Math("$CV^2 τ_c$"))
	if want := "&lt;$a_1$&gt;CV<sup>2</sup> <i>τ</i><sub>c</sub>"; got != want {
		t.Errorf("HTML gives %q, want %q", got, want)
	}
	if err := f.WritePDF(io.Discard); err != nil {
		t.Error(err)
	}
}

func TestAPDFWithSeveralImagesHasTheSameBytesEachTime(t *testing.T) {
	var panels []*Panel
	for z := range 4 {
		heat := HeatMap{X: []float64{0, 1, 2}, Y: []float64{0}, Z: []float64{0, float64(z), 3}}
		panels = append(panels, &Panel{Layers: []Layer{heat}})
	}
	var files [4]bytes.Buffer
	for i := range files {
		if err := (&Figure{Width: 100, Rows: Grid(1, 20, panels...)}).WritePDF(&files[i]); err != nil {
			t.Fatal(err)
		} else if !bytes.Equal(files[i].Bytes(), files[0].Bytes()) {
			t.Fatal("the bytes differ")
		}
	}
}

func TestPDFKeepsGreekLetters(t *testing.T) {
	if _, err := exec.LookPath("pdftotext"); err != nil {
		t.Skip("needs pdftotext")
	}
	path := filepath.Join(t.TempDir(), "plot.pdf")
	if err := single(&Panel{Title: Math("$τ_∞$ $σ_ν$ ≈ $Ĉ$")}).Save(path); err != nil {
		t.Fatal(err)
	}
	text, err := exec.Command("pdftotext", path, "-").Output()
	if got := strings.Join(strings.Fields(string(text)), ""); err != nil || !strings.Contains(got, "τ∞σν≈Ĉ") {
		t.Errorf("pdftotext reads %q, %v", got, err)
	}
}

func TestTicks(t *testing.T) {
	for _, c := range []struct {
		axis Axis
		want string
	}{
		{Axis{Min: 0, Max: 1}, "0 0.2 0.4 0.6 0.8 1.0"},
		{Axis{Min: -12, Max: 31}, "−10 0 10 20 30"},
		{Axis{Min: 1e7, Max: 3e7}, "1.0×10^7 1.5×10^7 2.0×10^7 2.5×10^7 3.0×10^7"},
		{Axis{Min: 0.1, Max: 500, Log: true}, "0.1 1 10 100"},
		{Axis{Min: 8, Max: 120, Log: true}, "10 20 50 100"},
		{Axis{Min: 20, Max: 60, Log: true}, "20 30 40 50 60"},
		{Axis{Min: 1e-8, Max: 1, Log: true}, "10^−8 10^−6 10^−4 10^−2 10^0"},
	} {
		s := newScale(&c.axis)
		s.finishRange(0)
		ticks, _ := s.ticks(6)
		var labels []string
		for _, tick := range ticks {
			labels = append(labels, Plain(tick.Label))
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("%+v has the ticks %q, want %q", c.axis, got, c.want)
		}
	}
}

func TestLegendCoversNoData(t *testing.T) {
	x := floats.Span(make([]float64, 50), 0, 1)
	falling := slices.Clone(x)
	slices.Reverse(falling)
	for _, y := range [][]float64{x, falling} {
		q := single(&Panel{Layers: []Layer{Line{Name: "a curve", X: x, Y: y}}}).layOut().rows[0].panels[0]
		room := box(float64(q.area.Min.X+q.legendAt.X), float64(q.legendAt.Y)-q.legend.height, q.legend.width,
			q.legend.height)
		for i := range x {
			if at := q.at(x[i], y[i]); !q.legendInside || overlap(room, vg.Rectangle{Min: at, Max: at}) {
				t.Fatalf("the legend at %v is outside, or covers %v", room, at)
			}
		}
	}
	full := &Panel{Layers: []Layer{Histogram{Name: "all", Edges: []float64{0, 1}, Y: []float64{1}}}}
	if single(full).layOut().rows[0].panels[0].legendInside {
		t.Error("the legend lies on a histogram that fills the panel")
	}
}

func TestHeatMapPutsCellsInPlace(t *testing.T) {
	p := &Panel{X: Axis{Column: "g"}, Y: Axis{Column: "c", Log: true}, Layers: []Layer{HeatMap{
		X: []float64{2, 1}, Y: []float64{1, 100}, Z: []float64{0, 5, 10, 7}, Bar: Axis{Column: "rate"},
		Mask: []string{3: "diverged"}, MaskColors: map[string]Color{"diverged": Red},
	}}}
	var b bytes.Buffer
	if err := single(p).WritePNG(&b, 72); err != nil {
		t.Fatal(err)
	}
	img, err := png.Decode(&b)
	if err != nil {
		t.Fatal(err)
	}
	l := single(p).layOut()
	l.draw(new(footprint))
	for i, want := range []Color{Ramp(0), Ramp(0.5), Ramp(1), Red} {
		x, y := xy(l.rows[0].panels[0].at([]float64{2, 1}[i%2], []float64{1, 100}[i/2]))
		r, g, b, _ := img.At(int(x), int(l.height-y)).RGBA()
		if got := (Color{R: uint8(r >> 8), G: uint8(g >> 8), B: uint8(b >> 8), A: 255}); got != want {
			t.Errorf("cell %d is %v, want %v", i, got, want)
		}
	}

	numbers := filepath.Join(t.TempDir(), "panel.csv")
	if err := table.Save(numbers, p.Table()); err != nil {
		t.Fatal(err)
	}
	got, err := os.ReadFile(numbers)
	const want = "series,g,c,rate,masked\ngrid,2,1,0,\ngrid,1,1,5,\ngrid,2,100,10,\ngrid,1,100,,diverged\n"
	if err != nil || string(got) != want {
		t.Errorf("the table is\n%swant\n%s(%v)", got, want, err)
	}
}
