package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

const (
	maxLine     = 1 << 20 // bytes
	maxPreamble = 10000   // lines above the table
	delimiters  = "\t;,| "
)

// Table streams the rows of a file whose columns are separated by tabs,
// semicolons, commas, bars or spaces. It skips blank rows, comments (# or %),
// lines above the header and repeats of the header.
type Table struct {
	// Header holds the column names as [Key] spells them. It is nil for a
	// table that starts with numbers.
	Header []string
	// HeaderLine is the line number of the header, or 0.
	HeaderLine int
	// Above holds the lines above the table that are not blank, comments included.
	Above []string

	name      string
	lines     *bufio.Scanner
	lineLimit int // bytes
	line      int
	delimiter byte
	width     int
	fields    [][]byte
	pending   bool // fields holds a row that Next has yet to deliver
	err       error

	decimalMark byte // '.' or ',', once a number has shown it
	decimalLine int
	scratch     []byte
}

// NewTable finds the start of the table in r. The header is the first line, a
// comment too, in which known accepts at least two column names. If a row of
// two or more numbers comes first, the table has no header. The name is for
// errors, which are of type [*Error].
func NewTable(r io.Reader, name string, known func(column string) bool) (*Table, error) {
	return NewTableWithText(r, name, known, nil)
}

// NewTableWithText is [NewTable] for a table of len(text) columns, in which those marked true may hold text. Their
// fields need not be numbers for a line to be the first row.
func NewTableWithText(r io.Reader, name string, known func(column string) bool, text []bool) (*Table, error) {
	t, err := newScanner(r, name, maxLine)
	if err != nil {
		return nil, err
	}
	for t.scan() {
		line := trim(t.lines.Bytes())
		if len(line) == 0 {
			continue
		}
		if t.takeHeader(known) {
			continue // a comment may name the columns above the real header
		}
		if t.Header != nil {
			if t.skippable(line) {
				continue
			}
			t.takeFirstRow()
			t.joinHeaderWords(known)
			return t, nil
		}
		if !isComment(line) && t.takeNumbers(t.lines.Bytes(), text) {
			return t, nil
		}
		if t.Above = append(t.Above, string(line)); len(t.Above) > maxPreamble {
			return nil, t.Errorf("found neither a header nor a row of numbers in the first %d lines", maxPreamble)
		}
	}
	return t, t.err
}

func newScanner(r io.Reader, name string, lineLimit int) (*Table, error) {
	decoded, err := decode(r)
	if err != nil {
		return nil, &Error{File: name, Message: err.Error()}
	}
	t := &Table{name: name, lines: bufio.NewScanner(decoded), lineLimit: lineLimit}
	t.lines.Buffer(make([]byte, 64<<10), lineLimit)
	return t, nil
}

// takeHeader reports whether the current line is a header, and if so adopts it.
func (t *Table) takeHeader(known func(string) bool) bool {
	line := t.lines.Bytes()
	if isComment(trim(line)) {
		if t.Header != nil {
			return false
		}
		line = trim(bytes.TrimLeft(trim(line), "#%"))
	}
	best := 1
	for _, delimiter := range []byte(delimiters) {
		names := keys(split(nil, line, delimiter))
		count := 0
		for _, name := range names {
			if known(name) {
				count++
			}
		}
		// Spaces also stand within names, so they count only if no other delimiter does. And a sentence may
		// mention column names, so between spaces most words must be names.
		if count > best && (delimiter != ' ' || best == 1 && 3*count >= 2*len(names)) {
			best, t.Header, t.delimiter, t.width = count, names, delimiter, len(names)
			t.HeaderLine = t.line
		}
	}
	return best > 1
}

// takeFirstRow splits the row under the header. Its delimiter may differ from
// the header's, as it does in files from numpy.savetxt.
func (t *Table) takeFirstRow() {
	line := t.lines.Bytes()
	t.pending = true
	if t.fields = split(t.fields, line, t.delimiter); len(t.fields) > 1 {
		return
	}
	for _, delimiter := range []byte(delimiters) {
		if fields := split(nil, line, delimiter); len(fields) == t.width {
			t.fields, t.delimiter = fields, delimiter
			return
		}
	}
}

// joinHeaderWords mends a header such as "Time [ms] Neuron ID", which spaces cut into more names than the first
// row has fields.
func (t *Table) joinHeaderWords(known func(string) bool) {
	if t.delimiter != ' ' || len(t.fields) >= t.width {
		return
	}
	var names []string
	for _, word := range t.Header {
		if last := len(names) - 1; last >= 0 && known(names[last]+"_"+word) {
			names[last] += "_" + word
		} else {
			names = append(names, word)
		}
	}
	if len(names) == len(t.fields) {
		t.Header, t.width = names, len(names)
	}
}

// takeNumbers reports whether a line is a row of numbers, and if so
// makes it the first row.
func (t *Table) takeNumbers(line []byte, text []bool) bool {
	for _, delimiter := range []byte(delimiters) {
		fields := split(nil, line, delimiter)
		width := len(fields)
		for width < len(text) && text[width] { // empty fields at the end were dropped
			width++
		}
		if len(fields) >= 2 && allNumbers(fields, text) {
			t.fields, t.delimiter, t.width, t.pending = fields, delimiter, width, true
			return true
		}
	}
	return false
}

// allNumbers reports whether all fields are numbers, except those that are marked as text.
func allNumbers(fields [][]byte, text []bool) bool {
	for i, field := range fields {
		if (i >= len(text) || !text[i]) && !isNumber(field) {
			return false
		}
	}
	return true
}

// RowLikeTitle returns a line above a table without a header that may be a faulty row: it is no comment, and one of
// its fields is a number.
func (t *Table) RowLikeTitle() (line string, found bool) {
	for _, line := range slices.Backward(t.Above) {
		if !isComment([]byte(line)) && slices.ContainsFunc(split(nil, []byte(line), t.delimiter), isNumber) {
			return line, true
		}
	}
	return "", false
}

// Next moves to the next row. When it returns false, [Table.Err] says whether
// the file has ended.
func (t *Table) Next() bool {
	for t.err == nil {
		if t.pending {
			t.pending = false
		} else {
			if !t.scan() {
				return false
			}
			line := t.lines.Bytes()
			if len(line) == 0 || !isDigit(line[0]) && t.skippable(line) {
				continue
			}
			t.fields = split(t.fields, line, t.delimiter)
		}
		if len(t.fields) <= t.width {
			return true
		}
		hint := ""
		if t.delimiter == ',' {
			hint = "; numbers with a comma in them need semicolons between the columns"
		}
		t.err = t.Errorf("this row has %d fields, but the table has %d columns%s", len(t.fields), t.width, hint)
	}
	return false
}

// skippable reports whether a line is blank, a comment or the header again.
func (t *Table) skippable(line []byte) bool {
	if isComment(trim(line)) {
		return true
	}
	t.fields = split(t.fields, line, t.delimiter)
	if len(t.fields) == 0 {
		return true
	}
	numeric := func(field []byte) bool { return len(field) > 0 && isDigit(field[0]) }
	return !slices.ContainsFunc(t.fields, numeric) && slices.Equal(keys(t.fields), t.Header)
}

func (t *Table) scan() bool {
	if t.lines.Scan() {
		t.line++
		return true
	}
	if err := t.lines.Err(); errors.Is(err, bufio.ErrTooLong) {
		t.err = &Error{t.name, t.line + 1, fmt.Sprintf("this line is longer than %d MB", t.lineLimit>>20)}
	} else if err != nil {
		t.err = &Error{File: t.name, Message: err.Error()}
	}
	return false
}

// Err returns the fault that stopped [Table.Next], if any.
func (t *Table) Err() error { return t.err }

// Line returns the line number of the current row.
func (t *Table) Line() int { return t.line }

// Width returns the number of columns; it is 0 for a file with no table.
func (t *Table) Width() int { return t.width }

// Field returns a field of the current row without quotes and padding. It is
// empty if the row is shorter, and valid until the next call of [Table.Next].
func (t *Table) Field(column int) []byte {
	if column >= len(t.fields) {
		return nil
	}
	return t.fields[column]
}

// Errorf returns an [*Error] at the current line.
func (t *Table) Errorf(format string, args ...any) error {
	return &Error{t.name, t.line, fmt.Sprintf(format, args...)}
}
