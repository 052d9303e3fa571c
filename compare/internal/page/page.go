// Package page holds what the HTML report and the index of the figures share:
// the frame of a page that needs no other file, and the way numbers are set.
package page

import (
	_ "embed"
	"html/template"
	"strings"

	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/internal/digits"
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
func Number(x float64) string { return Minus(digits.Significant(x, 3)) }

// WithError returns x ± err, to two digits of the error.
func WithError(x, err float64) string { return Minus(digits.WithError(x, err, 3)) }

// Minus sets the hyphens of a number as minus signs.
func Minus(number string) string { return strings.ReplaceAll(number, "-", "−") }
