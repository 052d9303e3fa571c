package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"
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
	decoded, err := decode(r)
	if err != nil {
		return nil, &Error{File: name, Message: err.Error()}
	}
	t := &Table{name: name, lines: bufio.NewScanner(decoded)}
	t.lines.Buffer(make([]byte, 64<<10), maxLine)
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
			return t, nil
		}
		if t.takeNumbers() {
			return t, nil
		}
		if t.Above = append(t.Above, string(line)); len(t.Above) > maxPreamble {
			return nil, t.Errorf("found neither a header nor a row of numbers in the first %d lines", maxPreamble)
		}
	}
	return t, t.err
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
		// A sentence may mention column names, so between spaces most words must be names.
		if count > best && (delimiter != ' ' || 3*count >= 2*len(names)) {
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

// takeNumbers reports whether the current line is a row of numbers, and if so
// makes it the first row.
func (t *Table) takeNumbers() bool {
	for _, delimiter := range []byte(delimiters) {
		fields := split(nil, t.lines.Bytes(), delimiter)
		if len(fields) >= 2 && !slices.ContainsFunc(fields, func(f []byte) bool { return !isNumber(f) }) {
			t.fields, t.delimiter, t.width, t.pending = fields, delimiter, len(fields), true
			return true
		}
	}
	return false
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
		t.err = &Error{t.name, t.line + 1, "this line is longer than 1 MB"}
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

// Key spells a column name in one way: in lower case, with one underscore for
// each run of other characters than letters and digits, u for µ and 2 for ².
// "Delay (µs)" becomes "delay_us".
func Key(name string) string {
	name = keyLetters.Replace(strings.ToLower(keyLetters.Replace(name)))
	return strings.Join(strings.FieldsFunc(name, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r)
	}), "_")
}

// The last pair is µ in Latin-1, which must not be dropped: µs would become s.
var keyLetters = strings.NewReplacer("µ", "u", "μ", "u", "²", "2", "\xb2", "2", "\xb5", "u")

func keys(fields [][]byte) []string {
	names := make([]string, len(fields))
	for i, field := range fields {
		names[i] = Key(string(field))
	}
	return names
}

// cellError matches what a spreadsheet saves for a failed formula, such as
// #DIV/0! or #N/A. It must not make a comment of its row.
var cellError = regexp.MustCompile(`^#(N/A|NV|[A-Z/0]+[!?]|#{3,})[\t;,|]\s*[^#\s]`)

func isComment(line []byte) bool {
	return len(line) > 0 && (line[0] == '#' && !cellError.Match(line) || line[0] == '%')
}

func isDigit(c byte) bool { return c-'0' < 10 }

// trim removes white space and stray marks from both ends.
func trim(field []byte) []byte {
	if n := len(field); n == 0 || field[0]-'!' < 94 && field[n-1]-'!' < 94 { // printable ASCII
		return field
	}
	return bytes.TrimFunc(field, func(r rune) bool {
		return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == rune(endOfFileMark[0])
	})
}

// split cuts a line into fields, reusing into, and drops empty fields at its
// end. A space as the delimiter stands for any run of spaces and tabs.
func split(into [][]byte, line []byte, delimiter byte) [][]byte {
	into = into[:0]
	for len(line) > 0 {
		start := 0
		for start < len(line) && (line[start] == ' ' || line[start] == '\t' && delimiter != '\t') {
			start++
		}
		end := start
		quoted := end < len(line) && line[end] == '"'
		if quoted {
			end = closingQuote(line, end)
		}
		for end < len(line) && line[end] != delimiter && (delimiter != ' ' || line[end] != '\t') {
			end++
		}
		field := trim(line[start:end])
		if n := len(field); quoted && n >= 2 && field[n-1] == '"' {
			if field = trim(field[1 : n-1]); bytes.IndexByte(field, '"') >= 0 {
				field = bytes.ReplaceAll(field, []byte(`""`), []byte(`"`))
			}
		}
		into = append(into, field)
		line = line[min(end+1, len(line)):]
	}
	for len(into) > 0 && len(into[len(into)-1]) == 0 {
		into = into[:len(into)-1]
	}
	return into
}

// closingQuote returns the index of the quote that closes the one at open, or
// open itself if there is none.
func closingQuote(line []byte, open int) int {
	for i := open + 1; i < len(line); i++ {
		if line[i] == '"' {
			if i+1 == len(line) || line[i+1] != '"' {
				return i
			}
			i++
		}
	}
	return open
}
