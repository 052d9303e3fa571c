package textfile

import (
	"bytes"
	"io"
)

const maxListLine = 64 << 20 // bytes

// Lists streams a file in which each line is a list of numbers of any length, and a blank line an empty list. It
// skips comments, and text above the first number.
type Lists struct {
	// Unit is s, ms or us, once a line has had one of these after each number, as in "1.5 ms".
	Unit string

	*Table       // whose current row is the current list
	started bool // a number has been seen
}

// NewLists starts to read r. The name is for errors, which are of type [*Error].
func NewLists(r io.Reader, name string) (*Lists, error) {
	t, err := newScanner(r, name, maxListLine)
	return &Lists{Table: t}, err
}

// Next moves to the next list. When it returns false, [Table.Err] says whether the file has ended.
func (l *Lists) Next() bool {
	t := l.Table
	for t.scan() {
		line := withoutPadding(trim(t.lines.Bytes()))
		startsWithNumber := len(line) > 0 && bytes.ContainsAny(line[:1], `+-.0123456789"`)
		if startsWithNumber {
			if line = l.withoutUnit(line); t.err != nil {
				return false
			}
		}
		switch {
		case isComment(line):
			continue
		case len(bytes.Trim(line, delimiters)) == 0:
			t.fields = t.fields[:0]
		case t.delimiter != 0:
			t.fields = split(t.fields, line, t.delimiter)
		case t.takeNumbers(line, nil): // the first line with several numbers shows the delimiter
		default:
			t.fields = split(t.fields, line, ';')
			if !l.started && !startsWithNumber {
				continue
			}
		}
		l.started = l.started || len(t.fields) > 0
		return true
	}
	return false
}

// withoutPadding removes the NaNs with which a matrix fills its shorter rows.
func withoutPadding(line []byte) []byte {
	for {
		rest := bytes.TrimRight(line, delimiters)
		start := bytes.LastIndexAny(rest, delimiters) + 1
		if !bytes.EqualFold(rest[start:], []byte("nan")) {
			return line
		}
		line = bytes.TrimRight(rest[:start], delimiters)
	}
}

// withoutUnit removes the unit from the numbers of a line, and checks that all lines have the same.
func (l *Lists) withoutUnit(line []byte) []byte {
	unit, end := "", bytes.TrimRight(line, delimiters+`"`)
	for _, name := range []string{"s", "ms", "us"} {
		if start := len(end) - len(name) - 1; start > 0 && bytes.EqualFold(end[start:], []byte(" "+name)) {
			unit, line = name, bytes.ReplaceAll(line, end[start:], nil)
		}
	}
	if l.started && unit != l.Unit {
		l.err = l.Errorf("the unit after these numbers is not that of the lines above")
	}
	l.Unit = unit
	return line
}

// Len returns the length of the current list.
func (l *Lists) Len() int { return len(l.fields) }
