// Package page holds what the HTML report and the index of the figures share:
// the frame of a page that needs no other file, and the way numbers are set.
package page

import (
	_ "embed"
	"fmt"
	"html/template"
	"math"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/internal/version"
)

//go:embed frame.html
var frame string

// New returns the template of a whole page. The text defines the templates
// "title" and "body", and may call number, withError, formulas and svg.
func New(text string) *template.Template {
	t := template.New("page").Funcs(template.FuncMap{
		"number":    Number,
		"withError": WithError,
		"program":   func() string { return version.Program },
		"formulas":  func(s string) template.HTML { return template.HTML(chart.HTML(s)) },
		"svg": func(f *chart.Figure) (template.HTML, error) {
			var b strings.Builder
			err := f.WriteSVG(&b)
			return template.HTML(b.String()), err
		},
	})
	return template.Must(template.Must(t.Parse(frame)).Parse(text))
}

// Number returns x to three digits, or a dash if it is undefined.
func Number(x float64) string {
	switch size := math.Abs(x); {
	case math.IsNaN(x) || math.IsInf(x, 0):
		return "–"
	case x == 0:
		return "0"
	case size < 1e-4 || size >= 1e7:
		return minus(strconv.FormatFloat(x, 'e', 2, 64))
	}
	return minus(strconv.FormatFloat(x, 'f', decimals(x, 3), 64))
}

// WithError returns x ± err, to two digits of the error.
func WithError(x, err float64) string {
	if !(err >= 1e-6 && err < 1e7) || math.IsNaN(x) {
		return Number(x)
	}
	return minus(fmt.Sprintf("%.[1]*[2]f ± %.[1]*[3]f", decimals(err, 2), x, err))
}

func decimals(x float64, digits int) int {
	return max(0, digits-1-int(math.Floor(math.Log10(math.Abs(x)))))
}

func minus(number string) string { return strings.ReplaceAll(number, "-", "−") }
