package chart

import (
	"html"
	"strings"
	"sync"
	"unicode"

	"codeberg.org/go-fonts/liberation/liberationsansbold"
	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-fonts/liberation/liberationserifitalic"
	"golang.org/x/image/font/opentype"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// mathMark brackets a formula. It is a Unicode noncharacter, which no text is
// meant to hold, so a user's dollar signs and underscores are never markup.
const mathMark = "\uFDD0"

// Math turns the parts of s between dollar signs into formulas. There, a letter
// that stands alone is italic, a word is upright, and _ and ^ lower and raise
// the next character or {group}: Math("timescale $τ_c$ (ms)"). Join users' text
// to the result, and do not pass it through Math.
func Math(s string) string { return strings.ReplaceAll(s, "$", mathMark) }

// Plain returns s as text without markup, with formulas as they were typed.
func Plain(s string) string {
	parts := strings.Split(s, mathMark)
	for i := 1; i < len(parts); i += 2 {
		parts[i] = strings.NewReplacer("{", "", "}", "").Replace(parts[i])
	}
	return strings.Join(parts, "")
}

// HTML returns s as escaped HTML, with its formulas set in i, sub and sup.
func HTML(s string) string {
	var b strings.Builder
	for _, r := range parse(s, regular) {
		text := html.EscapeString(r.text)
		switch {
		case r.level < 0:
			text = "<sub>" + text + "</sub>"
		case r.level > 0:
			text = "<sup>" + text + "</sup>"
		case r.style == italic:
			text = "<i>" + text + "</i>"
		}
		b.WriteString(text)
	}
	return b.String()
}

type fontStyle int

const (
	regular fontStyle = iota
	italic
	bold
)

// fontFiles have the metrics of Arial and Times, which stand in for them where
// an SVG is viewed without them. The italic has serifs, or ν would look like v.
var fontFiles = [...][]byte{
	regular: liberationsansregular.TTF, italic: liberationserifitalic.TTF, bold: liberationsansbold.TTF,
}

var fonts = sync.OnceValue(func() (parsed [len(fontFiles)]*opentype.Font) {
	for i, file := range fontFiles {
		var err error
		if parsed[i], err = opentype.Parse(file); err != nil {
			panic("chart: an embedded font is damaged: " + err.Error())
		}
	}
	return parsed
})

// Sizes of type.
const (
	labelSize = 8.5
	smallSize = 7.5
	capHeight = 0.69 // of the size
)

// run is a piece of text in one font.
type run struct {
	text  string
	style fontStyle
	level int // −1 for a subscript, +1 for a superscript
}

func (r run) size(base float64) float64 {
	if r.level != 0 {
		base *= 0.75
	}
	if r.style == italic { // to the height of the upright letters
		base *= 1.15
	}
	return base
}

// rise is the height of the run's baseline above the line's.
func (r run) rise(base float64) float64 {
	return [...]float64{-0.22, 0, 0.38}[r.level+1] * base
}

func (r run) face(base float64) font.Face {
	return font.Face{Font: font.Font{Size: vg.Length(r.size(base))}, Face: fonts()[r.style]}
}

func (r run) width(base float64) float64 {
	face := r.face(base)
	return float64(face.Width(r.text))
}

func parse(s string, style fontStyle) []run {
	var runs []run
	add := func(r run) {
		if n := len(runs) - 1; n >= 0 && runs[n].style == r.style && runs[n].level == r.level {
			runs[n].text += r.text
		} else if r.text != "" {
			runs = append(runs, r)
		}
	}
	for i, part := range strings.Split(s, mathMark) {
		part = strings.Map(printable, part)
		if i%2 == 0 {
			add(run{text: part, style: style})
			continue
		}
		for rest := []rune(part); len(rest) > 0; {
			var r run
			r, rest = nextSymbol(rest)
			add(r)
		}
	}
	return runs
}

// printable replaces what XML forbids or a line of text cannot hold.
func printable(r rune) rune {
	if unicode.IsControl(r) || r == 0xFFFE || r == 0xFFFF {
		return ' '
	}
	return r
}

// nextSymbol splits the first symbol, word or script off a formula.
func nextSymbol(s []rune) (run, []rune) {
	if level := map[rune]int{'_': -1, '^': 1}[s[0]]; level != 0 && len(s) > 1 {
		if unicode.Is(unicode.Greek, s[1]) {
			return run{text: string(s[1]), style: italic, level: level}, s[2:]
		}
		if s[1] != '{' {
			return run{text: string(s[1]), level: level}, s[2:]
		}
		group, rest, _ := strings.Cut(string(s[2:]), "}")
		return run{text: group, level: level}, []rune(rest)
	}
	n := 0
	for n < len(s) && unicode.Is(unicode.Latin, s[n]) {
		n++
	}
	if n > 1 {
		return run{text: string(s[:n])}, s[n:]
	}
	if n == 1 || unicode.IsLower(s[0]) {
		return run{text: string(s[0]), style: italic}, s[1:]
	}
	return run{text: string(s[0])}, s[1:]
}

// label is a line of text, ready to be placed.
type label struct {
	runs     []run
	size     float64
	color    Color
	anchor   float64 // the share of the width that lies before the given point
	vertical bool    // reads from the bottom up
}

func newLabel(s string, size float64) label {
	return label{runs: parse(s, regular), size: size, color: Black}
}

func (l label) anchored(share float64) label {
	l.anchor = share
	return l
}

func (l label) width() float64 {
	total := 0.0
	for i, r := range l.runs {
		total += r.width(l.size) - l.backspace(i)
	}
	return total
}

// backspace is how far run i moves back: a subscript that follows a superscript
// stands below it.
func (l label) backspace(i int) float64 {
	if i > 0 && l.runs[i].level < 0 && l.runs[i-1].level > 0 {
		return l.runs[i-1].width(l.size)
	}
	return 0
}

// within makes the label fit a width: by smaller type, and then by cutting it.
func (l label) within(width float64) label {
	if l.width() <= width {
		return l
	}
	l.size *= max(0.8, 0.999*width/l.width())
	if l.width() <= width {
		return l
	}
	room := width - l.size
	var kept []run
	for _, r := range l.runs {
		for i, c := range r.text {
			if room -= (run{string(c), r.style, r.level}).width(l.size); room < 0 {
				r.text = r.text[:i]
				l.runs = append(kept, r, run{text: "…"})
				return l
			}
		}
		kept = append(kept, r)
	}
	return l
}

// place calls draw for each run, with its offset along and above the baseline.
func (l label) place(draw func(r run, along, above float64)) {
	along := -l.anchor * l.width()
	for i, r := range l.runs {
		along -= l.backspace(i)
		draw(r, along, r.rise(l.size))
		along += r.width(l.size)
	}
}

// wrap breaks s into lines at spaces outside formulas.
func wrap(s string, size, width float64) []label {
	var lines []label
	line := ""
	for _, word := range strings.Fields(s) {
		inFormula := strings.Count(line, mathMark)%2 == 1
		if line == "" {
			line = word
		} else if inFormula || newLabel(line+" "+word, size).width() <= width {
			line += " " + word
		} else {
			lines, line = append(lines, newLabel(line, size).within(width)), word
		}
	}
	if line != "" {
		lines = append(lines, newLabel(line, size).within(width))
	}
	return lines
}
