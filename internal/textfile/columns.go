package textfile

import (
	"bytes"
	"io"
	"slices"
	"unicode"
	"unicode/utf8"
)

// NewColumns finds the start of a table that [NewTable] cannot: one whose columns may have any names and unequal
// lengths, and of which there may be only one. The header is the line above the first row. That row is mostly
// numbers, or stands under a name that known accepts. With oneColumn, 0,5 is one number and not two.
func NewColumns(r io.Reader, name string, known func(column string) bool, oneColumn bool) (*Table, error) {
	t, err := newScanner(r, name, maxListLine)
	if err != nil {
		return nil, err
	}
	var above []byte
	for aboveLine := 0; t.scan(); {
		line := t.lines.Bytes()
		if len(bytes.Trim(trim(line), delimiters)) == 0 {
			continue
		}
		if !isComment(trim(line)) && t.takeColumns(line, above, known, oneColumn) {
			t.HeaderLine = aboveLine
			return t, nil
		}
		if t.Above = append(t.Above, string(trim(line))); len(t.Above) > maxPreamble {
			return nil, t.Errorf("found no row of numbers in the first %d lines", maxPreamble)
		}
		if !isComment(trim(line)) || !slices.ContainsFunc(keys(bytes.Fields(above)), known) {
			above, aboveLine = bytes.TrimLeft(slices.Clone(line), "#%"), t.line
		}
	}
	return t, t.err
}

// takeColumns reports whether a line is a row, and if so makes it the first, under the header above.
func (t *Table) takeColumns(line, above []byte, known func(string) bool, oneColumn bool) bool {
	alone := isNumber(trim(line)) &&
		(!bytes.ContainsAny(line, "\t,") || oneColumn && !bytes.Contains(above, []byte(",")))
	for _, delimiter := range []byte(delimiters + "\n") { // the last is for one column
		count := bytes.Count(line, []byte{delimiter})
		if delimiter != '\n' && (count == 0 || alone) {
			continue
		}
		fields, names := split(nil, line, delimiter), keys(split(nil, above, delimiter))
		if !isFirstRow(fields, split(nil, above, delimiter), known, delimiter != ' ') {
			continue
		}
		t.fields, t.delimiter, t.width, t.pending = fields, delimiter, len(fields), true
		if delimiter != ' ' {
			t.width = max(t.width, min(len(names), count+1))
		}
		if len(names) == t.width {
			t.Header = names
		}
		return true
	}
	return false
}

// isFirstRow tells a row from a header or a title. A faulty row must count, or it would pass for the header.
func isFirstRow(fields, above [][]byte, known func(string) bool, countsFields bool) bool {
	var numbers, gaps, likeNumbers int
	for _, field := range fields {
		switch {
		case isNumber(field):
			numbers++
		case IsGap(field):
			gaps++
		case startsWithDigit(field):
			likeNumbers++
		}
	}
	if numbers > 0 && numbers+gaps == len(fields) {
		return true
	} else if len(fields) > len(above) || slices.ContainsFunc(keys(fields), known) {
		return false
	}
	if slices.ContainsFunc(keys(above), known) {
		return numbers > 0 || countsFields && (len(fields) > 1 || len(above) == 1)
	}
	return countsFields && len(fields) > 2 && 2*(numbers+likeNumbers) >= len(fields) &&
		!slices.ContainsFunc(above, isNumber)
}

func startsWithDigit(field []byte) bool {
	r, _ := utf8.DecodeRune(field)
	return unicode.IsDigit(r)
}

// IsGap reports whether a field is empty, or holds what programs write for a missing number.
func IsGap(field []byte) bool {
	return len(field) == 0 || !isDigit(field[0]) && slices.ContainsFunc(gapMarks, func(mark string) bool {
		return bytes.EqualFold(field, []byte(mark))
	})
}

var gapMarks = []string{"nan", "na", "n/a", "null", "none", "-", "--"}

// HidesGaps reports whether the current row is short, with only spaces between its fields. Nothing then shows which
// columns they belong to.
func (t *Table) HidesGaps() bool { return t.delimiter == ' ' && len(t.fields) < t.width }
