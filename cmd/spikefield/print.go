package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/internal/statistic"
)

// printJSON writes the one object that --json promises.
func printJSON(c *cli.Context, result any) error {
	encoder := json.NewEncoder(c.App.Writer)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(result)
}

// printJSONWith writes a result with some more keys.
func printJSONWith(c *cli.Context, result any, more jsonout.Object) error {
	object, err := json.Marshal(result)
	if err == nil {
		object, err = more.AppendTo(object)
	}
	if err != nil {
		return err
	}
	return printJSON(c, json.RawMessage(object))
}

// printNotes tells the user of caveats, on standard error.
func printNotes(c *cli.Context, notes []string) {
	for _, note := range notes {
		fmt.Fprintln(c.App.ErrWriter, "note:", printable(note))
	}
}

// printFiles says what was written, beside the table or away from the JSON.
func printFiles(c *cli.Context, dir string, paths []string) {
	if len(paths) == 0 {
		return
	}
	names := make([]string, len(paths))
	for i, path := range paths {
		names[i] = filepath.Base(path)
	}
	text := "Wrote to " + dir + ": " + strings.Join(names, ", ")
	if c.Bool("json") {
		fmt.Fprintln(c.App.ErrWriter, printable(text))
		return
	}
	fmt.Fprintln(c.App.Writer)
	printParagraph(c, "", text)
}

// printable keeps text from a file from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

// terminalWidth returns the columns of the terminal behind w, or 0 if there is none.
func terminalWidth(w io.Writer) int {
	if checked, ok := w.(*checkedWriter); ok {
		w = checked.Writer
	}
	if file, ok := w.(*os.File); ok && os.Getenv("TERM") != "dumb" {
		if width, _, err := term.GetSize(int(file.Fd())); err == nil {
			return width
		}
	}
	return 0
}

// printParagraph writes a line of prose, broken between words on a terminal.
func printParagraph(c *cli.Context, indent, text string) {
	width, line := terminalWidth(c.App.Writer), indent
	for i, word := range strings.Fields(printable(text)) {
		if i > 0 && width > 0 && utf8.RuneCountInString(line+word) >= width {
			fmt.Fprintln(c.App.Writer, line)
			line = strings.Repeat(" ", utf8.RuneCountInString(indent))
		} else if i > 0 {
			line += " "
		}
		line += word
	}
	fmt.Fprintln(c.App.Writer, line)
}

// printTable writes rows in columns. Align has an l or r for each column.
func printTable(c *cli.Context, align string, rows [][]string) { writeTable(c.App.Writer, align, rows) }

func writeTable(out io.Writer, align string, rows [][]string) {
	widths := make([]int, len(align))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	for _, row := range rows {
		var line strings.Builder
		for i, cell := range row {
			if align[i] == 'l' {
				fmt.Fprintf(&line, "%-*s  ", widths[i], printable(cell))
			} else {
				fmt.Fprintf(&line, "%*s  ", widths[i], printable(cell))
			}
		}
		fmt.Fprintln(out, strings.TrimRight(line.String(), " "))
	}
}

// printedColumns returns the statistics that a table of populations shows, of those that pass a test, and its header.
func printedColumns(test func(statistic.Row) bool) (columns []statistic.Row, header [][]string) {
	columns = statistic.Where(func(s statistic.Row) bool { return s.IsShown() && test(s) },
		statistic.Rate, statistic.RateSD, statistic.TauC, statistic.TauFit, statistic.TauInf) // timescales side by side
	header = [][]string{{""}, {"population"}}
	for _, s := range columns {
		lines := strings.Split("\n"+s.WithUnit(s.Heading), "\n")
		header[0], header[1] = append(header[0], lines[len(lines)-2]), append(header[1], lines[len(lines)-1])
	}
	if strings.Join(header[0], "") == "" {
		return columns, header[1:]
	}
	return columns, header
}

// withError formats x ± err, or x to four digits if it has no error.
func withError(x, err float64) string { return digits.WithError(x, err, 4) }

// counted returns "1 thread" or "2 threads".
func counted[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return digits.Thousands(n) + " " + noun
}

// fixed formats x with the given number of decimals.
func fixed(x float64, places int) string {
	if !(math.Abs(x) < 1e7) {
		return digits.Significant(x, 3)
	}
	return strconv.FormatFloat(x, 'f', places, 64)
}

// printRemarks lists the notes that belong to a result, under its table.
func printRemarks(c *cli.Context, notes []string) {
	if len(notes) > 0 {
		fmt.Fprintln(c.App.Writer)
	}
	for _, note := range notes {
		printParagraph(c, "- ", note)
	}
}
